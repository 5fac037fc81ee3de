"""The times of single beats, finer than the frames, from the series that the rhythms propose."""

from itertools import pairwise

import numpy as np

from vitalradar_native.stages.heart import BEAT_FRAMES, Rhythms, beat_ages

from ...dsp import Reals
from ...intake.history import History
from .model.rhythms import LATE, SHORTEST
from .model.views import RATE_HZ

LATEST_S = 3.0
SPAN = 1.15 * RATE_HZ
"""A beat is given in the last so many frames before it is too late; later beats make it surer."""
SAME = 2
"""Two ages within this many frames are one beat's."""
OTHER_COUNT = 2**0.5
"""A series this far from the published rate is nearer to its half or its double."""

Beats = tuple[tuple[float, float | None], ...]


class BeatTimes:
    def __init__(self, lag_s: float) -> None:
        """`lag_s` is that of the samples which the views are made from."""
        self._late = LATE + lag_s * RATE_HZ
        self._chances = History(BEAT_FRAMES, 1, np.float32)
        self._chances.append(np.zeros((BEAT_FRAMES, 1), np.float32))
        self._last_age = np.inf

    def push(self, chances: Reals) -> None:
        self._chances.append(chances[:, None])
        self._last_age += len(chances)

    def new_beats(self, rhythms: Rhythms, rate_bpm: float) -> Beats:
        """For each beat not yet given: how long ago it was, and its interval, in seconds."""
        places: Reals
        best, places = beat_ages(rhythms, self._chances.last(BEAT_FRAMES)[:, 0], rate_bpm)
        if rhythms.rates_bpm[best] < rate_bpm / OTHER_COUNT:
            return ()
        if rhythms.rates_bpm[best] > rate_bpm * OTHER_COUNT:
            places = self._thinned(places[np.isfinite(places)], 60 * RATE_HZ / rate_bpm)
        beats, oldest = [], LATEST_S * RATE_HZ - self._late - 0.1
        for before, age in pairwise([np.nan, *places[::-1].tolist()]):
            if oldest - SPAN <= age <= min(oldest, self._last_age - SHORTEST):
                interval_s = (before - age) / RATE_HZ if before > age else None
                beats.append(((age + self._late) / RATE_HZ, interval_s))
                self._last_age = age
        return tuple(beats)

    def _thinned(self, places: Reals, length: float) -> Reals:
        """A series that has counted both heart sounds keeps the last given, or else the plainer."""
        chances = self._chances.last(BEAT_FRAMES)[::-1, 0]

        def merit(chain: Reals) -> tuple[bool, float]:
            goes_on = bool((abs(chain - self._last_age) <= SAME).any())
            return goes_on, float(chances[np.rint(chain).astype(int)].sum())

        chains = (_chain(places, start, length) for start in places)
        return max(chains, key=merit, default=places)


def _chain(places: Reals, start: float, length: float) -> Reals:
    """From `start` on, the places that lie about `length` frames apart; the newest first."""
    chain = [start]
    while (misses := abs(chain[0] - length - places)).min() < length / 4:
        chain.insert(0, places[misses.argmin()])
    return np.array(chain)
