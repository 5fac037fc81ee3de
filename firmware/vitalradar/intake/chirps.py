"""Turns an FMCW radar's chirps into range bins."""

import numpy as np

from vitalradar_hal import Samples, StreamInfo
from vitalradar_hal.source import SPEED_OF_LIGHT_M_S
from vitalradar_native import Plan

from ..dsp import Reals, Values, peak_offset, power_of_two

# The standard deviation of an echo's envelope under the Hann window, in unpadded bins.
HANN_WIDTH = 0.8
# Nearer than this, a peak is the antennas' own coupling.
COUPLING_M = 0.2


class RangeFft:
    def __init__(self, info: StreamInfo) -> None:
        self._shape = info.receivers, info.bins
        size = power_of_two(info.bins)
        self.bins = size if info.is_complex else size // 2
        self.step_m = SPEED_OF_LIGHT_M_S / (2 * (info.bandwidth_hz or 1)) * info.bins / size
        self.pulse_cells = HANN_WIDTH * size / info.bins
        window = np.hanning(info.bins + 2)[1:-1]
        self._window = (window / np.linalg.norm(window)).astype(np.float32)
        self._plan = Plan(self.bins)

    def apply(self, frames: Samples) -> Values:
        """(frames, receivers x samples) to (frames, receivers, bins)."""
        chirps = frames.reshape(-1, self._shape[1])
        bins = self._plan.range_fft(chirps - chirps.mean(axis=1, keepdims=True), self._window)
        # A beat's phase grows with range. In a radargram the phase falls.
        return bins.conj().reshape(len(frames), self._shape[0], -1)


def strongest_echoes_m(info: StreamInfo, frame: Samples, count: int = 3) -> list[float]:
    """The ranges of one raw frame's highest peaks, the nearest first."""
    transform = RangeFft(info)
    chirps = frame.reshape(info.receivers, info.chirps, -1).mean(axis=1)
    scaled = np.nan_to_num(chirps / (abs(chirps).max() or 1))
    power: Reals = (abs(transform.apply(scaled.reshape(1, -1))[0]) ** 2).sum(axis=0)
    is_peak = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    peaks = [i for i in np.flatnonzero(is_peak) + 1 if i * transform.step_m > COUPLING_M]
    highest = sorted(peaks, key=lambda i: -power[i])[:count]
    return sorted(float(i + peak_offset(power, int(i))) * transform.step_m for i in highest)
