"""One stretch of listening, from samples to a posterior over every rate and no heart at all."""

from typing import NamedTuple

import numpy as np

from vitalradar_native.stages.heart import Judge

from ....dsp import Reals, Values
from . import judge
from .decimator import Decimator
from .grid import RATES_BPM, near
from .notches import Notches
from .views import BeatViews
from .witnesses import Testimony, Witnesses

TOLERANCE_BPM = 5.0
"""A rate is right within this of the true mean, as in ANSI/AAMI EC13."""
RIVAL, RIVAL_SPREAD = 0.8, 0.05
"""The chance that beats at the rate of the breath's turns, or of gaps in the samples, are those.
Few hearts have just that rate, while each turn or gap can look just like a beat."""


def _within(rates_bpm: Reals | float) -> Reals:
    return np.asarray((TOLERANCE_BPM + 0.5 - abs(rates_bpm - RATES_BPM)).clip(0, 1))


_WINDOWS = _within(RATES_BPM[:, None])


class Posterior(NamedTuple):
    rates: Reals
    """The chance of each of RATES_BPM. What is left is the chance of no heart."""
    pulse: float
    """The chance that a heart beats now."""
    uneven: float
    """If it does, the chance that its last beats came irregularly."""

    def best(self) -> tuple[float, float]:
        """The rate that is likeliest to be right, and that chance."""
        near = self.rates * _WINDOWS[(_WINDOWS @ self.rates).argmax()] + 1e-30
        near = self.rates * _within(near @ RATES_BPM / near.sum()) + 1e-30
        return float(near @ RATES_BPM / near.sum()), float(near.sum())

    def given_a_heart(self) -> "Posterior":
        return self._replace(rates=self.rates / self.rates.sum())

    def bounds_bpm(self, doubt: float) -> tuple[float, float] | None:
        """A heart beats faster than the first, and slower than the second, but for this chance."""
        sums = self.rates.cumsum()
        if sums[-1] < 1 - doubt:
            return None
        low, high = np.interp([sums[-1] - 1 + doubt, 1 - doubt], sums, RATES_BPM)
        return float(low), float(high)


class HeartModel:
    """One unbroken stretch of listening."""

    def __init__(self, rate_hz: float) -> None:
        self._decimator = Decimator(rate_hz)
        self._notches = Notches(self._decimator.rate_hz)
        self._views = BeatViews(self._decimator.rate_hz)
        self._witnesses = Witnesses(self._decimator.rate_hz)
        self._judge = Judge(judge.network())
        self.seconds, self.lag_s = 0, self._decimator.lag_s

    def push(
        self, z: Values, cells: list[int], breathing_bpm: float = 0, gaps_per_min: float = 0
    ) -> tuple[Posterior, Testimony]:
        """`z` is one second of (samples, cells), with the whole band."""
        self.seconds += 1
        z = self._notches.push(self._decimator.push(z, cells), cells)
        frames = self._views.push(z, cells)
        heard = self._witnesses.push(frames, breathing_bpm)
        judged, pulse, uneven = self._judge.push(heard.by_rate, heard.whole)
        rates = _against_rival(judged, 2 * heard.breathing_bpm)
        rates = _against_rival(rates, gaps_per_min) if gaps_per_min else rates
        return Posterior(rates, pulse, uneven), heard


def _against_rival(rates: Reals, rival_bpm: float) -> Reals:
    """If the rival explains the beats, then the heart is unseen, and may have any rate."""
    explained = rates * RIVAL * near(np.array([rival_bpm]), RIVAL_SPREAD)[0]
    return np.asarray(rates - explained + explained.sum() / len(rates))
