"""Uneven heart rhythms. Each is an endless series of beat lengths, as shares of the usual one."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

Shares = Iterator[float]


def _early_beats(rng: np.random.Generator, gap: int | None, longest: int) -> Shares:
    """Up to `longest` early beats follow each `gap` normal ones, or come at random."""
    coupling, spread = rng.uniform(0.5, 0.82), rng.uniform(0.01, 0.09)
    # A ventricular beat leaves the sinus node's clock running; an atrial one resets it.
    repaid = 1.0 if rng.random() < 0.6 else rng.uniform(0.1, 0.9)
    mean_gap, lapses = np.exp(rng.uniform(0.5, 3.2)), rng.uniform(0, 0.3)
    while True:
        count = gap or int(rng.geometric(1 / mean_gap))
        if gap and rng.random() < lapses:
            count += int(rng.geometric(0.2))
        yield from [1.0] * (count - 1)
        for _ in range(min(rng.geometric(0.6), longest)):
            yield (early := coupling * np.exp(spread * rng.normal()))
        yield 1 + repaid * (1 - early)


def _pauses(rng: np.random.Generator) -> Shares:
    """A sick sinus node, or a block that drops beats."""
    mean_gap, is_dropped = np.exp(rng.uniform(0.8, 2.8)), rng.random() < 0.4
    pause = rng.uniform(1.5, 2.8)
    while True:
        yield from [1.0] * int(rng.geometric(1 / mean_gap))
        yield 2.0 if is_dropped else pause * np.exp(0.12 * rng.normal())


def _flutter(rng: np.random.Generator) -> Shares:
    """Every second, third or fourth atrial wave is passed on."""
    chances = rng.dirichlet([3, 2, 2])
    while True:
        waves = 2 + rng.choice(3, p=chances)
        yield from [float(waves / (2 + chances @ np.arange(3)))] * int(rng.geometric(0.5))


def fibrillation(rng: np.random.Generator) -> Shares:
    """The atrioventricular node's refractory time, and then a wait for the next impulse."""
    spread, shape = rng.uniform(0.09, 0.3), np.exp(rng.uniform(0.6, 3.5))
    while True:
        yield max(1 + spread * (rng.gamma(shape) - shape) / np.sqrt(shape), 0.45)


ARRHYTHMIAS: dict[str, Callable[[np.random.Generator], Shares]] = {
    "bigeminy": partial(_early_beats, gap=1, longest=1),
    "trigeminy": partial(_early_beats, gap=2, longest=1),
    "salvos": partial(_early_beats, gap=None, longest=4),
    "pauses": _pauses,
    "flutter": _flutter,
}
