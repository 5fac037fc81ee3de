"""Rates from the highest peak of a short autocorrelation, smoothed over time."""

import numpy as np

from vitalradar_native import autocorrelation

from ..dsp import TINY, Reals, Values
from ..trace import Trace
from .base import Rates, highest_peak

# The paper's search bands.
BREATHING_BPM, HEART_BPM = (4.0, 30.0), (30.0, 120.0)
BREATH_WINDOW_S, HEART_WINDOW_S = 18, 8
# The published filter has 400 taps at 100 Hz.
HIGH_PASS_HZ, HIGH_PASS_S, KAISER_BETA = 0.6, 4.0, 6.5
# The published factor is 0.93 for each half second.
SMOOTHING = 0.93**2


class Autocorrelation:
    def __init__(self) -> None:
        self._last = Rates(None, None)

    def rates(self, trace: Trace, rate_hz: float) -> Rates:
        x = trace.steps.cumsum()
        pulses = np.convolve(x - x.mean(), _high_pass(rate_hz), "valid")
        found = (
            _rate_bpm(x[-int(BREATH_WINDOW_S * rate_hz) :], rate_hz, BREATHING_BPM),
            _rate_bpm(pulses[-int(HEART_WINDOW_S * rate_hz) :], rate_hz, HEART_BPM),
        )
        self._last = Rates(
            *(
                SMOOTHING * old + (1 - SMOOTHING) * new if old and new else new
                for old, new in zip(self._last, found, strict=True)
            )
        )
        return self._last


def _high_pass(rate_hz: float) -> Reals:
    half = int(HIGH_PASS_S * rate_hz / 2)
    low = np.sinc(2 * HIGH_PASS_HZ / rate_hz * np.arange(-half, half + 1))
    low *= np.kaiser(len(low), KAISER_BETA)
    taps: Reals = -low / low.sum()
    taps[half] += 1
    return taps


def _rate_bpm(x: Values, rate_hz: float, band_bpm: tuple[float, float]) -> float | None:
    x = (x - x.mean()) * np.hamming(len(x))
    x /= abs(x).max() + TINY
    sums = autocorrelation(x.real, len(x)) + autocorrelation(x.imag, len(x))
    period_s = highest_peak(sums, 1 / rate_hz, (60 / band_bpm[1], 60 / band_bpm[0]))
    return 60 / period_s if period_s else None
