"""What the published methods share."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..dsp import Reals, peak_offset
from ..trace import Trace

BREATHING_BPM = (4.0, 60.0)
HEART_BPM = (30.0, 200.0)


class Rates(NamedTuple):
    breathing_bpm: float | None
    heart_bpm: float | None


class Method(Protocol):
    def rates(self, trace: Trace, rate_hz: float) -> Rates:
        """Called once a second."""


def local_peaks(values: Reals) -> NDArray[np.bool_]:
    is_peak = np.zeros(len(values), bool)
    is_peak[1:-1] = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
    return is_peak


def highest_peak(
    values: Reals, step: float, band: tuple[float, float], allowed: NDArray[np.bool_] | bool = True
) -> float | None:
    """Where the highest local maximum in the band is; value i lies at i * step."""
    axis = step * np.arange(len(values))
    peaks = np.flatnonzero(local_peaks(values) & (axis >= band[0]) & (axis <= band[1]) & allowed)
    if not len(peaks):
        return None
    index = int(peaks[values[peaks].argmax()])
    return step * (index + peak_offset(values, index))


def off_harmonics(bpm: Reals, breathing_bpm: float, width_bpm: float) -> NDArray[np.bool_]:
    result: NDArray[np.bool_] = abs(bpm - breathing_bpm * np.rint(bpm / breathing_bpm)) > width_bpm
    return result
