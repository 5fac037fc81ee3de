"""Figures from single heartbeats: their variability, and their agreement with a reference."""

import math
from dataclasses import dataclass

import numpy as np

from ..dsp import Reals
from ..events import Beat

# A clean stretch has at least this many beats in a row, none of which differs from the one before
# by more than this share. That leaves out missed beats, early beats and movement. Beats that
# are marked as irregular belong to no stretch.
CLEAN_BEATS, MAX_CHANGE = 10, 0.2
MIN_BEATS = 30
TOLERANCE_S = 0.1
# The chest moves some time after an ECG's R peak, and any part of its pulse may be marked.
LAGS_S = np.arange(-0.3, 0.7, 0.02)


class Variability:
    """RMSSD and SDNN over the clean stretches, in constant memory."""

    def __init__(self) -> None:
        self._last: Beat | None = None
        self._run = 0
        # Of the intervals: count, sum and sum of squares. Of their steps: count and sum of squares.
        self._pending, self._sums = np.zeros(5), np.zeros(5)

    def add(self, beat: Beat) -> None:
        last, self._last = self._last, beat
        if beat.irregular:
            self._last = None
        if beat.irregular or not beat.interval_ms:
            return
        step = beat.interval_ms - last.interval_ms if last and last.interval_ms else math.inf
        follows = last and abs(beat.beat_s - last.beat_s - beat.interval_ms / 1000) < TOLERANCE_S
        if not follows or abs(step) > MAX_CHANGE * beat.interval_ms:
            self._run, self._pending = 0, np.zeros(5)
        self._pending += (
            1,
            beat.interval_ms,
            beat.interval_ms**2,
            *((1, step**2) if self._run else (0, 0)),
        )
        self._run += 1
        if self._run >= CLEAN_BEATS:
            self._sums, self._pending = self._sums + self._pending, np.zeros(5)

    def interrupt(self) -> None:
        self._last = None

    def describe(self) -> str | None:
        count, total, squares, steps, step_squares = self._sums.tolist()
        if count < MIN_BEATS:
            return None
        sdnn_ms = math.sqrt(max(squares - total**2 / count, 0) / (count - 1))
        figures = f"RMSSD {math.sqrt(step_squares / steps):.0f} ms, SDNN {sdnn_ms:.0f} ms"
        return f"{figures}, over {count:.0f} beats in clean stretches"


@dataclass(frozen=True)
class BeatAgreement:
    due: int
    given: int
    lag_s: float
    errors_ms: Reals
    """Of the interval, for each true beat that was found."""

    @classmethod
    def of(cls, beats: list[Beat], true_s: Reals, first_s: float, last_s: float) -> "BeatAgreement":
        """Over the true beats between these times, at the lag that finds most of them."""
        given = np.array([(b.beat_s, b.interval_ms) for b in beats if b.interval_ms]).reshape(-1, 2)
        is_due = (true_s >= first_s) & (true_s <= last_s)
        is_due[:1] = False
        best_lag_s, best = 0.0, np.zeros(0)
        for lag_s in LAGS_S.tolist() if len(true_s) else ():
            at = np.maximum(
                np.searchsorted(true_s, given[:, 0] - lag_s + TOLERANCE_S, "right") - 1, 0
            )
            is_hit = is_due[at] & (abs(true_s[at] + lag_s - given[:, 0]) <= TOLERANCE_S)
            found, which = np.unique(at[is_hit], return_index=True)
            if len(found) > len(best):
                best_lag_s = float(np.median(given[is_hit, 0][which] - true_s[found]))
                best = given[is_hit, 1][which] - 1000 * (true_s[found] - true_s[found - 1])
        count = ((given[:, 0] - best_lag_s >= first_s) & (given[:, 0] - best_lag_s <= last_s)).sum()
        return cls(int(is_due.sum()), int(count), best_lag_s, best)

    def figures(self) -> dict[str, float | None]:
        found = len(self.errors_ms)
        return {
            "beats": self.due,
            "found": found / self.due if self.due else None,
            "unmatched": max(1 - found / self.given, 0) if self.given else None,
            "lag_ms": 1000 * self.lag_s if found else None,
            "interval_error_ms": float(np.median(abs(self.errors_ms))) if found else None,
        }
