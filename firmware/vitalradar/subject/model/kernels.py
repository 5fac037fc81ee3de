"""The fixed linear maps behind the chest model's features, and its grid of rates."""

from itertools import pairwise

import numpy as np

from ...dsp import Reals, tukey
from ...intake.resample import RATE_HZ

RECENT_S = 30
HALF_HZ = RATE_HZ // 2
OCTAVE = 12
RATES_BPM: Reals = 3.9 * 2 ** (np.arange(55) / OCTAVE)
"""The outcomes of the posterior, up to 88 a minute."""
HARMONICS = np.rint(OCTAVE * np.log2([1, 2, 4, 6])).astype(int)
"""Where half, once, twice and three times a rate lie in GRID_BPM, after its place in RATES_BPM."""
GRID_BPM: Reals = RATES_BPM[0] * 2 ** (np.arange(len(RATES_BPM) + HARMONICS[-1]) / OCTAVE - 1)
CYCLES = (12, 3.5)
"""In the long and the short window of each rate."""
BAND_EDGES_HZ = (0.05, 0.15, 0.4, 0.9, 2, 4.5, np.inf)
LEVELS = len(BAND_EDGES_HZ) + 2
"""One for each band, and three swings."""


def rate_kernel() -> Reals:
    """From RECENT_S at HALF_HZ to complex amplitudes: GRID_BPM by each window, as float pairs."""
    t = np.arange(RECENT_S * HALF_HZ) / HALF_HZ
    kernel = np.zeros((len(t), len(CYCLES), len(GRID_BPM)), np.complex64)
    for column, cycles in enumerate(CYCLES):
        for index, hz in enumerate(GRID_BPM / 60):
            count = min(round(cycles / hz * HALF_HZ), len(t))
            window = tukey(count, 0.5)
            wave = np.exp(-2j * np.pi * hz * t[-count:])
            kernel[-count:, column, index] = window / window.sum() * wave
    return kernel.reshape(len(t), -1).view(np.float32)


def period_kernel(rate_hz: int, lags: int) -> Reals:
    """From a value at each lag to that at each period of GRID_BPM, or 0 where that is longer."""
    apart = np.arange(lags)[:, None] - 60 * rate_hz / GRID_BPM
    return np.asarray((1 - abs(apart)).clip(0), np.float32)


def levelling_kernel() -> Reals:
    """From a value for each second to its mean over a few seconds around each sample at HALF_HZ."""
    apart_s = np.arange(RECENT_S)[:, None] + 0.5 - np.arange(RECENT_S * HALF_HZ) / HALF_HZ
    weights = (1 - abs(apart_s) / 4).clip(0)
    return np.asarray(weights / weights.sum(axis=0), np.float32)


def level_kernel() -> Reals:
    """From RECENT_S of steps to LEVELS groups of RATE_HZ values, whose mean squares are levels.

    A band's values are its last second. A swing's are the smoothed path of the last 2 or 4 s about
    its mean, and of the 4 s about their trend: a body that leans goes one way; a breath returns.
    """
    count = RECENT_S * RATE_HZ
    warped = np.tan(np.pi * np.fft.rfftfreq(8 * count)[1:-1])
    lags = np.arange(count - RATE_HZ, count) - np.arange(count)[:, None]
    groups = []
    for low_hz, high_hz in pairwise(BAND_EDGES_HZ):
        s = 1j * warped / np.tan(np.pi * low_hz / RATE_HZ)
        response = (s * s / (1 + 2**0.5 * s + s * s)) ** (1 if low_hz < 0.5 else 2)
        if high_hz < np.inf:
            s = 1j * warped / np.tan(np.pi * high_hz / RATE_HZ)
            response /= 1 + 2**0.5 * s + s * s
        to_step = np.fft.irfft(np.r_[0, response, high_hz == np.inf]).cumsum()
        groups.append(to_step[lags] * (lags >= 0))
    ramp = np.linspace(-1, 1, RATE_HZ)
    for seconds, has_trend in ((2, False), (4, False), (4, True)):
        ends = count - seconds * np.arange(RATE_HZ)[::-1]
        path = ((ends - np.arange(count)[:, None]) / HALF_HZ).clip(0, 1)
        path -= path.mean(axis=1, keepdims=True)
        groups.append(path - has_trend * np.outer(path @ ramp / (ramp @ ramp), ramp))
    kernel = np.hstack(groups)
    return np.asarray(kernel * (abs(kernel) > 1e-12), np.float32)  # denormals are slow
