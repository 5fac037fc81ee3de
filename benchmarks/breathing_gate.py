"""The breathing rate's gate and `confidence`, each tried on a radar that had no say in it."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from vitalradar.config import Config
from vitalradar.dsp import Reals
from vitalradar.events import Event, Rate
from vitalradar.processor import Processor
from vitalradar.subject import breathing
from vitalradar_hal import Block
from vitalradar_hal.simulator.generator import Cast, generate

from .scoring import RATES, recordings

RADARS = ("real-cw", "real-60ghz", "real-uwb")
GATES = np.arange(30, 100, 5) / 100
MOST_WRONG = 0.04
"""Of the published rates, on generated scenes. No real radar has a say in the gate."""
SEED, SCENES, SECONDS = 2500, 300, 120


class Readings(NamedTuple):
    """One value for each scored second. Where there is no rate, the share is 0."""

    share: Reals
    """Of the posterior, about its best rate."""
    is_right: Reals

    def right(self, gate: float) -> float:
        return float(np.mean(self.is_right * (self.share >= gate)))

    def wrong(self, gate: float) -> float:
        return float(1 - self.is_right[self.share >= gate].mean())

    def published(self, gate: float) -> "Readings":
        return Readings(*(own[self.share >= gate] for own in self))


def _scored(events: Iterable[Event], expected: dict[float, float]) -> Iterator[tuple[float, bool]]:
    for event in events:
        if not isinstance(event, Rate) or event.type != "respiration":
            continue
        if true_bpm := expected.get(event.t):
            error = abs((event.rate_bpm or np.inf) - true_bpm)
            yield event.confidence, error <= RATES["respiration"][1]


def _ungated() -> AbstractContextManager[object]:
    return patch.multiple(breathing, GATE=GATES[0], CALIBRATION=(0, 1))


def real(folder: Path) -> Readings:
    rows: list[tuple[float, bool]] = []
    with _ungated():
        for source, truth in recordings(folder):
            processor = Processor(source.info, Config(profile=truth["profile"]))
            events = (event for block in source.blocks() for event in processor.push(block))
            rows += _scored(events, dict(truth.get("respiration_bpm", [])))
    return Readings(*np.array(rows).T)


def generated(number: int) -> list[tuple[float, bool]]:
    scene = generate([SEED, number], SECONDS, Cast(has_person=True, fate="stays", cells=1))
    with _ungated():
        events = Processor(scene.info, Config(profile="room")).push(Block(scene.z[:1].T))
        return list(_scored(events, dict(list(enumerate(scene.rate_bpm, 1))[30:])))


def calibration(sets: list[Readings]) -> Reals:
    """The logistic map from a published reading's share to its chance. Each set counts alike."""

    def loss(line: Reals) -> float:
        odds = [(line[0] + line[1] * logit(own.share)) * (2 * own.is_right - 1) for own in sets]
        return float(np.mean([np.logaddexp(0, -own).mean() for own in odds]))

    return minimize(loss, [0.0, 1.0]).x


def breathing_gate(corpus: Path, pool: Executor) -> None:
    made = Readings(*np.array(list(chain.from_iterable(pool.map(generated, range(SCENES))))).T)
    gate = next(g for g in GATES if made.wrong(g) <= MOST_WRONG)
    radars = dict(zip(RADARS, pool.map(real, [corpus / name for name in RADARS]), strict=True))
    shown = {name: own.published(gate) for name, own in {"generated": made, **radars}.items()}
    line = calibration(list(shown.values()))
    print(f"GATE = {gate}, CALIBRATION = ({line[0]:.2f}, {line[1]:.2f})")
    print(f"generated: right {made.right(gate):.3f}, wrong {made.wrong(gate):.3f}")
    print("| left out | right | wrong | mean confidence | share right |")
    for name, own in radars.items():
        line = calibration([other for key, other in shown.items() if key != name])
        stated = expit(line[0] + line[1] * logit(shown[name].share))
        cells = own.right(gate), own.wrong(gate), stated.mean(), shown[name].is_right.mean()
        print(f"| {name} | {' | '.join(f'{cell:.3f}' for cell in cells)} |")
