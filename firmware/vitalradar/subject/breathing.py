"""From the chest model's posteriors to one breathing rate, and the chance that it is right."""

import numpy as np

from ..dsp import TINY, Reals, logistic
from ..evidence import Reading
from .model.kernels import OCTAVE, RATES_BPM

TOLERANCE_BPM = 2.0
"""A rate within this of the mean over the last 30 s is right."""
MEMORY_S = 5
# `make accuracy` gives the next two. The gate is the least share of the posterior at which no more
# than 4 % of the readings on generated scenes are wrong.
GATE = 0.55
CALIBRATION = (1.28, 1.09)
"""The chance that a reading is right, as a logistic function of that share's log odds."""
NO_RATE = 0.7
"""No reading is given where "no rate" is likelier than this, now or lately."""
MOST_AT_HALF = 0.2
"""Nor where half the rate has these odds against it, since a doubled rate raises `tachypnea`."""

LOG_RATES, STEP = np.log(RATES_BPM), np.log(2) / OCTAVE
# Each row is a rate's neighbourhood: the tolerance, or a step of the grid where that is wider.
WIDTHS_BPM = np.maximum(TOLERANCE_BPM, 1.5 * STEP * RATES_BPM)[:, None]
NEAR = (1.5 - abs(RATES_BPM[:, None] - RATES_BPM) / WIDTHS_BPM).clip(0, 1)


class BreathingRate:
    def __init__(self) -> None:
        self._lately: Reals = np.zeros(len(RATES_BPM))
        self.best_bpm = 0.0
        """Even if it is not fit to publish."""

    def push(self, posterior: Reals) -> Reading | None:
        self._lately = self._lately + (posterior - self._lately) / MEMORY_S
        shares = self._lately / (self._lately.sum() + TINY)
        near = shares * NEAR[(NEAR @ shares + shares).argmax()]
        share = float(near.sum())
        log_rate = near @ LOG_RATES / (share + TINY)
        self.best_bpm = float(np.exp(log_rate))
        at_half = shares[abs(LOG_RATES - log_rate + np.log(2)) <= 2 * STEP].sum()
        no_rate = 1 - min(posterior.sum(), self._lately.sum())
        if no_rate > NO_RATE or share < GATE or at_half > MOST_AT_HALF * share:
            return None
        log_odds = np.log(share / max(1 - share, TINY))
        confidence = logistic(CALIBRATION[0] + CALIBRATION[1] * log_odds)
        return Reading(self.best_bpm, min(confidence, 0.99))
