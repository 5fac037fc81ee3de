"""What a column of time stamps means: its unit and its start, and its values once they are mended.

Loggers write bad stamps, counters that wrap, and clocks that are set while they run.
"""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from ..errors import InputError
from ..source import Samples
from .datatypes import BLOCK_VALUES
from .matrix import Matrix, Store

log = logging.getLogger(__name__)

# Unix time from 2001 to 2096, in seconds; and a spreadsheet's day numbers from 1954 to 2119.
EPOCH_S, DAY_NUMBERS, DAY_ZERO = (1e9, 4e9), (20_000, 80_000), datetime(1899, 12, 30)
DAY_S = 86400.0
# Counters of 8 to 32 bits, and clocks that show only seconds, minutes or the time of day.
MODULI = (
    *(2.0**bits for bits in (8, 12, 15, 16, 24, 31, 32)),
    *(s * k for s in (1, 60, 3600, DAY_S) for k in (1, 1e3)),
)
LONGEST_LAG = 400
MAX_MENDED, MAX_MENDED_SHARE = 10, 0.02
USE_RATE = "pass --rate HZ, which takes the rows as they come"


def usual_step(times: Samples) -> float:
    """The mean step over spans of many rows, which no hole, burst or bad stamp changes."""
    lag = int(np.clip(len(times) // 8, 1, LONGEST_LAG))
    with np.errstate(invalid="ignore", over="ignore"):
        spans = times[lag:] - times[:-lag]
    spans = spans[np.isfinite(spans)]
    if len(spans) and np.mean(spans < 0) > 0.9:
        raise InputError("its time runs backwards; sort the rows with the oldest first")
    if not (spans > 0).any():
        raise InputError(f"the time stamps do not advance; {USE_RATE}")
    middle = np.median(spans[spans > 0])
    return float(spans[abs(spans / middle - 1) <= 0.6].mean() if len(spans) > 2 else middle) / lag


def origin(first: float, step: float, longest_step_s: float) -> tuple[float, datetime] | None:
    """The unit in seconds and the clock time, if the stamps are Unix time or day numbers."""
    for unit_s in (1, 1e-3, 1e-6, 1e-9):
        if EPOCH_S[0] < first * unit_s < EPOCH_S[1] and step * unit_s <= longest_step_s:
            return unit_s, datetime.fromtimestamp(first * unit_s, UTC)
    if DAY_NUMBERS[0] < first < DAY_NUMBERS[1] and step * DAY_S <= longest_step_s:
        return DAY_S, DAY_ZERO + timedelta(days=first)
    return None


class Mender:
    """`step` is the usual one. A jump forward by more than `longest_gap` is a clock being set."""

    def __init__(self, column: Matrix, step: float, longest_gap: float) -> None:
        self._column, self._step, self._longest_gap = column, step, longest_gap
        self._bad: list[int] = []
        self._set: list[int] = []

    def mended(self) -> Matrix:
        """Times since the first, which never fall."""
        store, count = Store(), self._column.shape[0]
        store.append(times.tobytes() for times in self._times())
        for rows, what in ((self._bad, "is bad or missing"), (self._set, "steps")):
            if rows:
                shown = ", ".join(map(str, rows[:8])) + ", ..." * (len(rows) > 8)
                log.warning("the time %s at sample %s; the usual step is taken there", what, shown)
        return store.matrix(0, np.dtype(float), (count, 1))

    def _times(self) -> Iterator[Samples]:
        count, total = self._column.shape[0], 0.0
        yield np.zeros(1)
        for start in range(0, count - 1, BLOCK_VALUES):
            # A margin, so that a stamp at the chunk's edge has both its neighbours.
            first = max(start - 2, 0)
            raw = self._column.rows(first, start + BLOCK_VALUES + 3)[:, 0]
            steps, is_bad = self._steps(raw)
            own = slice(start - first, start - first + BLOCK_VALUES)
            steps, is_bad = steps[own], is_bad[1:][own]
            is_set = ~((steps >= 0) & (steps <= self._longest_gap))
            steps[is_set] = self._step
            self._bad += (np.flatnonzero(is_bad) + start + 2).tolist()
            self._set += (np.flatnonzero(is_set & ~is_bad) + start + 2).tolist()
            if len(self._bad) + len(self._set) > MAX_MENDED + MAX_MENDED_SHARE * (
                start + len(steps)
            ):
                row = min(self._bad + self._set)
                raise InputError(
                    f"the time often goes back or is missing, from sample {row} on; {USE_RATE}"
                )
            times = total + steps.cumsum()
            total = float(times[-1])
            yield times

    def _steps(self, raw: Samples) -> tuple[Samples, Samples]:
        t = np.where(abs(raw) < 1e30, raw, np.nan)
        before, after = t[1:-1] - t[:-2], t[2:] - t[1:-1]
        across, is_bad = before + after, np.isnan(t)
        is_back = (before < 0) | (after < 0)
        is_bad[1:-1] |= is_back & (across >= 0) & (across < 4 * self._step)
        if is_bad.all():
            return np.full(len(t) - 1, np.nan), is_bad
        rows = np.arange(len(t))
        drift = self._step * rows
        t[is_bad] = np.interp(rows[is_bad], rows[~is_bad], (t - drift)[~is_bad]) + drift[is_bad]
        steps = np.diff(t)
        for modulus in MODULI if (steps < 0).any() else ():
            is_wrap = (
                (steps + modulus >= 0) & (steps + modulus < 0.2 * modulus) & (t[:-1] <= modulus)
            )
            steps[is_wrap] += modulus
        return steps, is_bad
