"""The breathing rate from a module that has only an I output.

One channel cannot be demodulated. Once a breath turns the phase by more than about a radian, the
channel folds it, and the spectrum's strongest line is a harmonic. But the whole pattern still
repeats once a breath, and so does the pattern of its speed: their autocorrelations find that.
"""

import numpy as np

from vitalradar_native import autocorrelation

from ...dsp import TINY, Reals, moving_mean, peak_offset
from .breathing import MAX_BPM, MIN_BPM, Breaths

# Breathing in and out look alike when folded. Half the period must fit this much worse to be ruled
# out, and twice the period must fit this much better to be preferred.
MARGIN = 0.12
# An unfolded breath is its own negative half a period later.
UNFOLDED_BELOW = -0.45
REPEATS = 0.15


def estimate(steps: Reals, rate_hz: float) -> tuple[Breaths | None, bool]:
    """Also says whether the channel is folded, which scrambles the heartbeat."""
    longest = min(int(60 / (0.9 * MIN_BPM) * rate_hz), int(0.58 * len(steps)))
    speed = moving_mean(steps, max(round(0.15 * rate_hz), 1))
    envelope = moving_mean(np.sqrt(abs(speed)), max(round(0.45 * rate_hz), 1))
    level = steps.cumsum()
    shape = _similarity(level - np.linspace(level[0], level[-1], len(level)) / 2, longest)
    similarity = (shape + _similarity(envelope, longest)) / 2
    inner = similarity[1:-1]
    peaks = np.flatnonzero((inner > similarity[:-2]) & (inner >= similarity[2:])) + 1
    peaks = peaks[peaks >= 60 / (1.05 * MAX_BPM) * rate_hz]
    if not len(peaks):
        return None, True
    lag = int(peaks[np.argmax(similarity[peaks] > similarity[peaks].max() - MARGIN)])
    folded = bool(shape[lag // 2] > UNFOLDED_BELOW)
    # A folded breath has two like halves. Four like quarters are two breaths.
    quarters = (similarity[peaks[abs(peaks - k * lag / 4) < lag / 14]] for k in (1, 2, 3))
    if folded and all(own.max(initial=0) > REPEATS * similarity[lag] for own in quarters):
        return None, True
    later = similarity[peaks[peaks > 1.5 * lag]]
    if folded and len(later) and later.max() > similarity[lag] - MARGIN / 4:
        return None, True
    period = lag + peak_offset(similarity, lag)
    fit = float(min(similarity[lag], 1))
    contrast = (1 + fit) / (1.01 - fit)
    return Breaths(60 * rate_hz / period, fit, len(steps) / period, contrast), folded


def _similarity(x: Reals, lags: int) -> Reals:
    """The correlation coefficient at each lag."""
    x = x - x.mean()
    x /= abs(x).max() + TINY
    energy = (x * x).cumsum()
    early = energy[::-1][:lags]
    late = energy[-1] - np.concatenate([[0], energy[: lags - 1]])
    result: Reals = autocorrelation(x, lags) / np.sqrt(early * late + TINY)
    return result
