"""Ties a stream's sample count to the monotonic clock, whatever its crystal does."""

from collections import deque

import numpy as np

MEMORY_S, RECENT_S = 120, 8
# A rate is measured once this many seconds have been seen, and lies within this of the stated one.
MIN_SECONDS, MAX_ERROR = 4, 0.2


class SampleClock:
    """Samples arrive late, never early, so only each second's promptest arrival counts."""

    def __init__(self, rate_hz: float) -> None:
        self._stated_s = self.period_s = 1 / rate_hz
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=MEMORY_S)
        self._second_began = -np.inf
        self._count = self._time = 0.0

    def observe(self, count: float, time: float) -> None:
        """The sample of this number had been taken by that time."""
        if time - self._second_began >= 1:
            self._second_began = time
            self._fit_rate()
            self._arrivals.append((count, time))
        elif time - self._arrivals[-1][1] < (count - self._arrivals[-1][0]) * self.period_s:
            self._arrivals[-1] = count, time
        recent = list(self._arrivals)[-RECENT_S:]
        self._count, self._time = min(recent, key=lambda own: own[1] - own[0] * self.period_s)

    def time_of(self, count: np.ndarray) -> np.ndarray:
        return np.asarray(self._time + (count - self._count) * self.period_s)

    def count_at(self, time: np.ndarray) -> np.ndarray:
        return np.asarray(self._count + (time - self._time) / self.period_s)

    def _fit_rate(self) -> None:
        if len(self._arrivals) >= MIN_SECONDS:
            counts, times = np.array(self._arrivals).T
            half = len(counts) // 2
            # The median of slopes over long spans, which a stalled second does not move.
            slopes = (times[half:][:half] - times[:half]) / np.maximum(
                counts[half:][:half] - counts[:half], 1
            )
            share = np.clip(np.median(slopes) / self._stated_s, 1 - MAX_ERROR, 1 + MAX_ERROR)
            self.period_s = self._stated_s * float(share)
