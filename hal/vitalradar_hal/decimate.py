"""Anti-alias filters for the C core's mixer."""

import numpy as np
from numpy.typing import NDArray

from vitalradar_native import Mixer

STOPBAND_DB = 70.0


def low_pass(pass_edge: float, stop_edge: float) -> NDArray[np.float64]:
    """Kaiser's windowed sinc with a gain of 1; the edges are in cycles per sample."""
    length = int((STOPBAND_DB - 8) / (14.36 * (stop_edge - pass_edge))) | 1
    sinc = np.sinc((pass_edge + stop_edge) * (np.arange(length) - length // 2))
    taps = sinc * np.kaiser(length, 0.1102 * (STOPBAND_DB - 8.7))
    return np.asarray(taps / taps.sum(), np.float64)


def down_converter(factor: int, frequency: float = 0.0) -> Mixer:
    """Leaves the lowest quarter of the output rate flat and free of aliases."""
    taps = low_pass(0.25 / factor, 0.75 / factor) if factor > 1 else np.ones(1)
    return Mixer(taps, factor, frequency)
