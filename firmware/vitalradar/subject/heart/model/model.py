"""One stretch of listening, from samples to a posterior over every rate and no heart at all."""

from typing import NamedTuple

import numpy as np

from ....dsp import Reals, Values
from ...model.network import load, logistic
from . import detector, judge
from .grid import RATES_BPM
from .views import BeatViews
from .witnesses import Testimony, Witnesses

TOLERANCE_BPM = 5.0
"""A rate is right within this of the true mean, as in ANSI/AAMI EC13."""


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
        self._views = BeatViews(rate_hz)
        self._witnesses = Witnesses(self._views.is_used, load(detector.WEIGHTS))
        self._judge = judge.Judge(load(judge.WEIGHTS))
        self.seconds = 0

    def push(self, z: Values, cells: list[int]) -> tuple[Posterior, Testimony]:
        """`z` is one second of (samples, cells), with the whole band."""
        self.seconds += 1
        heard = self._witnesses.push(self._views.push(z, cells))
        logits, verdicts = self._judge.push(heard.by_rate, heard.whole)
        odds = np.exp(logits - logits.max(), dtype=float)
        return Posterior(odds[:-1] / odds.sum(), *logistic(verdicts).tolist()), heard
