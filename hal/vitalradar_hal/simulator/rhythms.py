"""When a simulated person breathes and when the heart beats: endless, seeded sequences."""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from .arrhythmias import ARRHYTHMIAS
from .scene import Action, Person

START_S = -20.0
SINUS_ARRHYTHMIA = 0.03
ECTOPIC_SHARE = 0.08
FIBRILLATION_SPREAD = 0.2
SHORTEST_S = 0.27


class Cycle(NamedTuple):
    start_s: float
    length_s: float
    size: float


def breaths(person: Person, seed: list[int]) -> Iterator[Cycle]:
    rng = np.random.default_rng([*seed, 1])
    t = START_S - 4 * rng.random()
    while True:
        length, size = np.exp(person.unevenness * rng.normal(size=2) * (1, 2))
        length *= 60 / _rate_bpm(person, "breathing_bpm", t)
        yield Cycle(t, length, size)
        t += length


def beats(person: Person, seed: list[int]) -> Iterator[Cycle]:
    rng = np.random.default_rng([*seed, 2])
    breathing = breaths(person, seed)
    breath = next(breathing)
    t, wander, size, owed_s = START_S + rng.random(), 0.0, 1.0, 0.0
    odd = ARRHYTHMIAS[person.rhythm](rng) if person.rhythm in ARRHYTHMIAS else None
    recorded = cycle(person.intervals_s)
    while True:
        while breath.start_s + breath.length_s < t:
            breath = next(breathing)
        wander = 0.95 * wander + 0.006 * rng.normal()
        swing = SINUS_ARRHYTHMIA * np.sin(2 * np.pi * (t - breath.start_s) / breath.length_s)
        usual = 60 / _rate_bpm(person, "heart_bpm", t)
        length = usual * (1 + wander - swing + 0.01 * rng.normal())
        if person.intervals_s:
            length = next(recorded)
        elif odd:
            length = max(length * next(odd), SHORTEST_S)
        elif person.rhythm == "fibrillation":
            length = max(usual * np.exp(FIBRILLATION_SPREAD * rng.normal()), SHORTEST_S)
        elif owed_s:
            length, owed_s = length + owed_s, 0.0
        elif person.rhythm == "ectopic" and rng.random() < ECTOPIC_SHARE:
            length, owed_s = 0.65 * length, 0.35 * length
        yield Cycle(t, length, size)
        size = min(length / usual, 1.2)  # a heart that had less time to fill beats more weakly
        t += length


def _rate_bpm(person: Person, which: Action, t: float) -> float:
    rate: float = getattr(person, which)
    for step in person.script:
        if step.action == which and t > step.at_s:
            rate += (step.value - rate) * min((t - step.at_s) / step.duration_s, 1)
    return rate
