"""Puts samples that were taken at measured times on an exact grid of the monotonic clock.

That removes at once the jitter of a paced loop, the skew between multiplexed channels, and the
error of a converter's own clock, which would otherwise be the same error in every rate.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..source import Block

# A straight line bridges this much of a heartbeat well enough; a longer hole is a gap.
MAX_HOLE_S = 0.06


class Retimer:
    def __init__(self, rate_hz: float, is_complex: bool, hole_s: float = MAX_HOLE_S) -> None:
        self._rate_hz, self._is_complex, self._hole_s = rate_hz, is_complex, hole_s
        self._last: NDArray[np.float64] | None = None
        self._next: int | None = None

    def push(self, readings: NDArray[np.float64]) -> Iterator[Block]:
        """`readings` is (count, parts, 2): the time and the value. I and Q are two parts."""
        if self._last is not None:
            readings = np.concatenate([self._last, readings])
        self._last = readings[-2:]
        holes = np.flatnonzero(np.diff(readings[:, :, 0], axis=0).max(axis=1) > self._hole_s)
        for run in np.split(readings, holes + 1):
            first = math.ceil(run[0, :, 0].max() * self._rate_hz)
            end = math.floor(run[-1, :, 0].min() * self._rate_hz + 1e-6) + 1
            expected = first if self._next is None else self._next
            start = max(expected, first)
            if end > start:
                grid = np.arange(start, end) / self._rate_hz
                parts = [np.interp(grid, *channel) for channel in run.transpose(1, 2, 0)]
                samples = np.stack(parts, axis=1)
                self._next = end
                yield Block(
                    samples.view(complex) if self._is_complex else samples, start - expected
                )
