"""What a column of time stamps means: its unit and its start, and its values once they are mended.

Loggers write bad stamps, counters that wrap, and clocks that are set while they run.
"""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from ..errors import InputError
from ..source import ClockStep, Samples
from .datatypes import BLOCK_VALUES
from .matrix import Matrix, Store
from .summer_time import summer_time_shifts_s

log = logging.getLogger(__name__)

# Unix time from 2001 to 2096, in seconds; and a spreadsheet's day numbers from 1954 to 2119.
EPOCH_S, DAY_NUMBERS, DAY_ZERO = (1e9, 4e9), (20_000, 80_000), datetime(1899, 12, 30)
DAY_S = 86400.0
# A longer step forward is a clock being set, as on a board that starts in 1970.
MAX_GAP_S = 31 * DAY_S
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
    if not np.isfinite(times).any():
        raise InputError(
            "its time column holds no plain numbers or dates; name a unit only in the header, "
            f"as in time_ms, or {USE_RATE}"
        )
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


def from_digits(column: Matrix) -> Matrix:
    """A clock written as one number, HHMMSS, in seconds. Any other column stays as it is."""
    head = column.rows(0, BLOCK_VALUES)[:, 0]
    head = head[abs(head) < 1e15]
    steps = np.diff(np.floor(head))
    fits = (head >= 0) & (head % 100 < 60) & (head % 1e4 < 6000) & (head % 1e6 < 24e4)
    # From second 59 to second 0 of the next minute, or of the next hour.
    if not (fits.all() and np.isin(steps, (41, 4041)).any() and (steps == 1).any()):
        return column

    def read(rows: slice, columns: slice) -> Samples:
        digits = np.asarray(column.read(rows, columns), float)
        with np.errstate(invalid="ignore"):
            hours, minutes = digits % 1e6 // 1e4, digits % 1e4 // 100
            return np.asarray(hours * 3600 + minutes * 60 + digits % 100)

    return Matrix(column.shape, False, read)


class Mender:
    """`step` is the usual one, in the column's unit. `started` is the clock time of its first."""

    def __init__(
        self, column: Matrix, step: float, unit_s: float, started: datetime | None
    ) -> None:
        self._column, self._step, self._unit_s, self._started = column, step, unit_s, started
        self._bad: list[int] = []
        self.clock_steps: dict[int, ClockStep] = {}
        """By the first row after each, once the column is mended."""

    def mended(self) -> Matrix:
        """Times since the first, which never fall."""
        store, count = Store(), self._column.shape[0]
        store.append(times.tobytes() for times in self._times())
        bad = [f"at sample {row + 1}" for row in self._bad]
        steps = [
            f"{'back' if shift_s < 0 else 'forward'} by {abs(shift_s):.6g} s at sample {row + 1}"
            for row, (_, shift_s) in self.clock_steps.items()
        ]
        for places, what in ((bad, "is bad or missing"), (steps, "steps")):
            if places:
                shown = ", ".join(places[:8]) + ", ..." * (len(places) > 8)
                log.warning("the time %s %s; the usual step is taken there", what, shown)
        return store.matrix(0, np.dtype(float), (count, 1))

    def _times(self) -> Iterator[Samples]:
        count, unit_s, total, shifted_s = self._column.shape[0], self._unit_s, 0.0, 0.0
        yield np.zeros(1)
        for start in range(0, count - 1, BLOCK_VALUES):
            # A margin, so that a stamp at the chunk's edge has both its neighbours.
            first = max(start - 2, 0)
            raw = self._column.rows(first, start + BLOCK_VALUES + 3)[:, 0]
            steps, is_bad = self._steps(raw)
            own = slice(start - first, start - first + BLOCK_VALUES)
            steps, is_bad = steps[own], is_bad[1:][own]
            shown_s = shifted_s + unit_s * (total + np.r_[0, steps.cumsum()])
            is_set = summer_time_shifts_s(shown_s, self._step * unit_s, self._started) != 0
            is_set |= ~((steps >= 0) & (steps * unit_s <= MAX_GAP_S))
            shifts_s = np.nan_to_num(steps - self._step) * unit_s * is_set
            times = total + np.where(is_set, self._step, steps).cumsum()
            self._bad += (np.flatnonzero(is_bad) + start + 1).tolist()
            for i in np.flatnonzero(is_set & ~is_bad).tolist():
                step = ClockStep(float(times[i]) * unit_s, float(shifts_s[i]))
                self.clock_steps[start + i + 1] = step
            faults = [*self._bad, *self.clock_steps]
            if len(faults) > MAX_MENDED + MAX_MENDED_SHARE * (start + len(steps)):
                row = min(faults) + 1
                raise InputError(
                    f"the time often goes back or is missing, from sample {row} on; {USE_RATE}"
                )
            total, shifted_s = float(times[-1]), shifted_s + float(shifts_s.sum())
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
        if (steps < 0).any() and (steps > 0).any():
            # A counter goes on across its wrap at its usual pace. A clock that is set does not.
            usual = 3 * np.quantile(steps[steps > 0], 0.9)
            for modulus in () if self._started else MODULI:
                across = steps + modulus
                is_wrap = (across >= 0) & (across < min(usual, 0.2 * modulus))
                steps[is_wrap & (t[:-1] <= modulus) & (t[1:] >= -modulus / 2)] += modulus
        return steps, is_bad
