"""Fills gaps with straight lines, so that the far side of a gap does not look like a movement."""

import numpy as np
from numpy.typing import NDArray

from ..dsp import Values


class Bridge:
    def __init__(self) -> None:
        self._last: Values | None = None
        self._held = 0

    def push(self, z: Values, missing: NDArray[np.bool_] | None) -> Values:
        """`z` is (frames, cells). A gap that is still open at the end holds the last value."""
        if missing is None and not self._held:
            self._last = z[-1:]
            return z
        missing = np.zeros(len(z), bool) if missing is None else missing.copy()
        # The held frames are past mending, so the line takes as many of the new ones instead.
        missing[: min(self._held + int(missing.argmin()), len(z) // 2)] = True
        start = z[missing.argmin()][None] if self._last is None else self._last
        rows, known = np.vstack([start, z]), np.flatnonzero(np.r_[True, ~missing])
        place = np.interp(np.arange(1, len(rows)), known, np.arange(len(known)))
        before = place.astype(np.intp)
        first, second = rows[known[before]], rows[known[np.minimum(before + 1, len(known) - 1)]]
        filled: Values = first + (second - first) * (place - before)[:, None]
        self._last, self._held = filled[-1:], len(z) - int(known[-1])
        return filled
