"""The breathing rate's gate and `confidence`, each tried on a radar that had no say in it."""

from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from vitalradar.config import Config
from vitalradar.dsp import Reals
from vitalradar.events import Rate
from vitalradar.processor import Processor
from vitalradar.subject import breathing

from .scoring import RATES, recordings

RADARS = ("real-cw", "real-60ghz", "real-uwb")
GATES = np.arange(30, 100, 5) / 100
MOST_WRONG = 0.015
"""Of the published rates, on each radar."""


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


def readings(folder: Path) -> Readings:
    rows = []
    with patch.multiple(breathing, GATE=GATES[0], CALIBRATION=(0, 1)):
        for source, truth in recordings(folder):
            processor = Processor(source.info, Config(profile=truth["profile"]))
            expected = dict(truth.get("respiration_bpm", []))
            for event in (event for block in source.blocks() for event in processor.push(block)):
                if isinstance(event, Rate) and event.type == "respiration":
                    if true_bpm := expected.get(event.t):
                        error = abs((event.rate_bpm or np.inf) - true_bpm)
                        rows.append((event.confidence, error <= RATES["respiration"][1]))
    return Readings(*np.array(rows).T)


def choose(radars: list[Readings]) -> tuple[float, Reals]:
    """The lowest gate that keeps to MOST_WRONG, and the logistic map for what passes it."""
    gate = next((g for g in GATES if all(own.wrong(g) <= MOST_WRONG for own in radars)), GATES[-1])
    shown = [own.published(gate) for own in radars]

    def loss(line: Reals) -> float:
        """Each radar counts alike. A weak prior holds the map near the model's own chances."""
        odds = [(line[0] + line[1] * logit(own.share)) * (2 * own.is_right - 1) for own in shown]
        prior = 1e-3 * (line[0] ** 2 + (line[1] - 1) ** 2)
        return float(np.mean([np.logaddexp(0, -own).mean() for own in odds]) + prior)

    return float(gate), minimize(loss, [0.0, 1.0]).x


def breathing_gate(corpus: Path, pool: Executor) -> None:
    radars = dict(zip(RADARS, pool.map(readings, [corpus / name for name in RADARS]), strict=True))
    print("| left out | gate | right | wrong | mean confidence | share right |")
    for name, own in radars.items():
        gate, line = choose([other for other in radars.values() if other is not own])
        shown = own.published(gate)
        stated = expit(line[0] + line[1] * logit(shown.share)).mean()
        cells = own.right(gate), own.wrong(gate), stated, shown.is_right.mean()
        print(f"| {name} | {gate} | {' | '.join(f'{cell:.3f}' for cell in cells)} |")
    gate, line = choose(list(radars.values()))
    print(f"on all three: GATE = {gate}, CALIBRATION = ({line[0]:.2f}, {line[1]:.2f})")
