"""Whether the strongest line lies where sampling folds the mains' hum."""

import numpy as np

from ..dsp import Values
from ..intake.resample import RATE_HZ
from .model.kernels import RATES_BPM

MAINS_HZ, MAINS_TOLERANCE = np.array([50, 60, 100, 120]), 0.001


def is_folded_mains(z: Values, sample_rate_hz: float) -> bool:
    """`z` is one cell at RATE_HZ, and `sample_rate_hz` the front end's own."""
    folded_hz = abs(MAINS_HZ - sample_rate_hz * np.rint(MAINS_HZ / sample_rate_hz))
    reach_hz = MAINS_TOLERANCE * MAINS_HZ
    if not ((folded_hz + reach_hz > RATES_BPM[0] / 60) & (folded_hz <= RATES_BPM[-1] / 60)).any():
        return False
    hz = abs(np.fft.fftfreq(4 * len(z), 1 / RATE_HZ))
    power = abs(np.fft.fft(np.diff(z), len(hz))) * (hz <= RATES_BPM[-1] / 60)
    line_hz = hz[power.argmax()]
    is_near = abs(folded_hz - line_hz) < reach_hz
    return bool(line_hz >= RATES_BPM[0] / 60 and is_near.any())
