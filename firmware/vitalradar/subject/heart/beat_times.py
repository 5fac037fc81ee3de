"""The times of single beats, finer than the frames, from the series that the rhythms propose."""

import numpy as np

from vitalradar_native.stages.heart import Rhythms

from ...dsp import Reals
from ...intake.history import History
from .model.rhythms import LATE, SHORTEST
from .model.views import RATE_HZ

LATEST_S = 3.0
KEPT = 5 * RATE_HZ
SPAN = 1.15 * RATE_HZ
"""A beat is given in the last so many frames before it is too late; later beats make it surer."""
SAME, AGREED = 2, 0.5
"""A beat counts if this share of the series has one within this many frames."""
OTHER_COUNT = 2**0.5
"""A series this far from the published rate is nearer to its half or its double."""
_AROUND = np.arange(-3, 4)

Beats = tuple[tuple[float, float | None], ...]


class BeatTimes:
    def __init__(self, lag_s: float) -> None:
        """`lag_s` is that of the samples which the views are made from."""
        self._late = LATE + lag_s * RATE_HZ
        self._chances = History(KEPT, 1, np.float32)
        self._chances.append(np.zeros((KEPT, 1), np.float32))
        self._last_age = np.inf

    def push(self, chances: Reals) -> None:
        self._chances.append(chances[:, None])
        self._last_age += len(chances)

    def new_beats(self, rhythms: Rhythms, rate_bpm: float) -> Beats:
        """For each beat not yet given: how long ago it was, and its interval, in seconds."""
        ages = rhythms.ages
        is_kept = (ages >= 0) & (ages < KEPT)
        votes = np.convolve(
            np.bincount(ages[is_kept], minlength=KEPT), [1] * (2 * SAME + 1), "same"
        )
        agreed = votes[ages * is_kept] * is_kept / len(ages)
        merit = (agreed - AGREED * is_kept).sum(axis=1) - abs(rhythms.rates_bpm - rate_bpm) / 20
        best = merit.argmax()
        if rhythms.rates_bpm[best] < rate_bpm / OTHER_COUNT:
            return ()
        places = self._centres(ages[best, is_kept[best]])
        places[agreed[best, is_kept[best]] < AGREED] = np.nan
        if rhythms.rates_bpm[best] > rate_bpm * OTHER_COUNT:
            places = self._thinned(places[np.isfinite(places)], 60 * RATE_HZ / rate_bpm)
        beats, oldest = [], LATEST_S * RATE_HZ - self._late - 0.1
        for age, before in zip(places[::-1], [np.nan, *places[:0:-1]], strict=False):
            if oldest - SPAN <= age <= min(oldest, self._last_age - SHORTEST):
                interval_s = float(before - age) / RATE_HZ if before > age else None
                beats.append((float(age + self._late) / RATE_HZ, interval_s))
                self._last_age = age
        return tuple(beats)

    def _thinned(self, places: Reals, length: float) -> Reals:
        """A series that has counted both heart sounds keeps the last given, or else the plainer."""
        chances = self._chances.last(KEPT)[::-1, 0]

        def merit(chain: Reals) -> tuple[bool, float]:
            goes_on = bool((abs(chain - self._last_age) <= SAME).any())
            return goes_on, float(chances[np.rint(chain).astype(int)].sum())

        chains = (_chain(places, start, length) for start in places)
        return max(chains, key=merit, default=places)

    def _centres(self, ages: Reals) -> Reals:
        chances = self._chances.last(KEPT)[::-1, 0]
        for _ in range(2):
            around = np.rint(ages[:, None] + _AROUND).astype(int).clip(0, KEPT - 1)
            weights = chances[around] ** 2 + 1e-9
            ages = (weights * around).sum(axis=1) / weights.sum(axis=1)
        return ages


def _chain(places: Reals, start: float, length: float) -> Reals:
    """From `start` on, the places that lie about `length` frames apart; the newest first."""
    chain = [start]
    while (misses := abs(chain[0] - length - places)).min() < length / 4:
        chain.insert(0, places[misses.argmin()])
    return np.array(chain)
