"""Smooth random functions of time, which need no state and so never depend on the block size."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]


class Wander:
    """`count` independent signals of unit RMS, each a sum of sines between two frequencies."""

    def __init__(
        self, rng: np.random.Generator, low_hz: float, high_hz: float, count: int, sines: int = 12
    ) -> None:
        self._step_s = 1 / (16 * high_hz)
        self._omega = 2 * np.pi * low_hz * (high_hz / low_hz) ** rng.random((count, sines, 1))
        self._phase = 2 * np.pi * rng.random((count, sines, 1))

    def at(self, t: Floats) -> Floats:
        """(count, len(t)), for ascending times."""
        step_s = min(self._step_s, 0.1)
        first, last = np.floor(t[0] / step_s), np.ceil(t[-1] / step_s)
        grid = t if last - first >= len(t) else np.arange(first, last + 1) * step_s
        sines = np.sin(self._omega * grid + self._phase)
        coarse = sines.sum(axis=1) * np.sqrt(2 / sines.shape[1])
        return np.array([np.interp(t, grid, row) for row in coarse])


def ramp(t: Floats, start_s: float, duration_s: float) -> Floats:
    """0 before the start, 1 after the duration, and half a cosine between."""
    result: Floats = 0.5 - 0.5 * np.cos(np.pi * np.clip((t - start_s) / duration_s, 0, 1))
    return result
