"""The heart rate's gates and `confidence`, each tried on people and a radar that had no say."""

import json
from concurrent.futures import Executor
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.special import expit, logit

from vitalradar.config import Config
from vitalradar.dsp import Reals
from vitalradar.events import Rate, Reason
from vitalradar.evidence import Reading
from vitalradar.processor import Processor
from vitalradar.subject.heart import gate, reader
from vitalradar.subject.heart.model.model import TOLERANCE_BPM, Posterior
from vitalradar_hal import Source
from vitalradar_hal.files import open_recording
from vitalradar_hal.simulator import Simulator

from .breathing_gate import Readings, calibration
from .scenes import random_scene
from .scoring import Truth

RADARS = ("phase", "bgt60", "ltr11")
"""No person was recorded by two of them."""
GATES = np.arange(50, 100) / 100
MOST_WRONG, MOST_WRONG_UNEVEN = 0.003, 0.075
"""Of the published rates: on real people at rest, and on simulated fibrillation."""
SEEDS = range(2500, 2530)


def _seconds(source: Source, truth: Truth) -> Reals:
    """For each scored second: the posterior's share, whether it is right, and whether uneven."""
    behind: dict[float | None, tuple[float, bool]] = {}

    def ungated(posterior: Posterior, otherwise: Reason) -> Reading:
        rate_bpm, share = posterior.best()
        behind[round(rate_bpm, 1)] = min(share, 0.999), gate.is_uneven(posterior)
        return Reading(rate_bpm, share) if share >= GATES[0] else Reading.none(otherwise)

    expected, rows = dict(truth["heart_rate_bpm"]), []
    processor = Processor(source.info, Config(profile=truth["profile"]))
    with patch.object(reader, "reading", ungated):
        for event in (event for block in source.blocks() for event in processor.push(block)):
            if isinstance(event, Rate) and event.type == "heart_rate" and expected.get(event.t):
                share, is_uneven = behind.get(event.rate_bpm, (0, False))
                error = abs((event.rate_bpm or np.inf) - expected[event.t])
                rows.append((share, error <= TOLERANCE_BPM, is_uneven))
    return np.array(rows).reshape(-1, 3)


def real(path: Path) -> Reals:
    source = open_recording(str(path).removesuffix(".truth.json"))
    return _seconds(source, json.loads(path.read_text()))


def simulated(seed: int) -> Reals:
    scene, truth = random_scene("fibrillation", seed)
    return _seconds(Simulator(scene), truth)


def published(seconds: Reals, even: float, uneven: float) -> Readings:
    """A second that its gate holds back gets a share of 0."""
    share, is_right, is_uneven = seconds.T
    return Readings(share * (share >= np.where(is_uneven, uneven, even)), is_right)


def lowest_gate(seconds: Reals, most_wrong: float) -> float:
    readings = Readings(*seconds.T[:2])
    return float(next((g for g in GATES if readings.wrong(g) <= most_wrong), GATES[-1]))


def heart_gate(corpus: Path, pool: Executor) -> None:
    made = np.vstack(list(pool.map(simulated, SEEDS)))
    made = made[made[:, 2] > 0]
    uneven = lowest_gate(made, MOST_WRONG_UNEVEN)

    def heard(pattern: str) -> Reals:
        return np.vstack(list(pool.map(real, sorted(corpus.glob(f"{pattern}*.truth.json")))))

    radars = {name: heard(f"real-heart*/**/{name}") for name in RADARS}

    def chosen(sets: list[Reals]) -> tuple[float, Reals]:
        even = lowest_gate(np.vstack([own[own[:, 2] == 0] for own in sets]), MOST_WRONG)
        shown = [published(own, even, uneven).published(GATES[0]) for own in (*sets, made)]
        return even, calibration(shown)

    even, line = chosen(list(radars.values()))
    print(f"GATE, UNEVEN_GATE = {even}, {uneven}; CALIBRATION = ({line[0]:.2f}, {line[1]:.2f})")
    print("| left out | gate | right | wrong | mean confidence | share right |")
    for name, own in (radars | {"patients' rhythms": heard("real-rhythms/")}).items():
        even, line = chosen([other for key, other in radars.items() if key != name])
        readings = published(own, even, uneven)
        shown = readings.published(GATES[0])
        stated = np.minimum(expit(line[0] + line[1] * logit(shown.share)), gate.MOST_CONFIDENCE)
        cells = readings.right(GATES[0]), readings.wrong(GATES[0]), stated.mean()
        row = " | ".join(f"{cell:.3f}" for cell in (*cells, shown.is_right.mean()))
        print(f"| {name} | {even} | {row} |")
