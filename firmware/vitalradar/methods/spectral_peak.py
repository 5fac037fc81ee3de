"""The textbook method: the highest peak of the spectrum in each band."""

import numpy as np

from ..dsp import Transforms, power_of_two, tukey
from ..trace import Trace
from .base import BREATHING_BPM, HEART_BPM, Rates, highest_peak

SEGMENT_S = 15
# Lower down, the highest peak would always be breathing's own second harmonic.
LOWEST_HEART_BPM = 48.0


class SpectralPeak:
    """One FFT of the whole window, or Welch's mean over half-overlapping segments."""

    def __init__(self, transforms: Transforms, segmented: bool) -> None:
        self._transforms, self._segmented = transforms, segmented

    def rates(self, trace: Trace, rate_hz: float) -> Rates:
        x = trace.steps.cumsum()
        length = min(len(x), int(SEGMENT_S * rate_hz)) if self._segmented else len(x)
        n = power_of_two(max(length, 60 * rate_hz))
        window = tukey(length, 1.0)
        power = sum(self._transforms.welch(part[:, None], window, n) for part in (x.real, x.imag))
        spectrum, step_bpm = np.ravel(power), 60 * rate_hz / n
        return Rates(
            highest_peak(spectrum, step_bpm, BREATHING_BPM),
            highest_peak(spectrum, step_bpm, (LOWEST_HEART_BPM, HEART_BPM[1])),
        )
