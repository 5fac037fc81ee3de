"""The power of movement in each cell, against its own noise floor, in the last few seconds."""

import math
from dataclasses import dataclass

import numpy as np

from vitalradar_native.stages.columns import detrended, ranked

from ..dsp import TINY, Reals, Transforms, Values, power_of_two, tukey

WINDOW_S = 4
BREATH_BAND_HZ = (0.1, 1.0)
HEART_BAND_HZ = (0.9, 2.6)
# The floor is the median from here up. Vibration that raises it hides a weak heart, as it should.
FLOOR_FROM_HZ = 3.0


@dataclass(frozen=True)
class Activity:
    """Mean power per frequency bin, for each cell; white noise gives its variance in all three."""

    breath: Reals
    heart: Reals
    floor: Reals


class ActivityMeter:
    def __init__(self, rate_hz: float, band_hz: float, transforms: Transforms) -> None:
        self.length = int(WINDOW_S * rate_hz)
        self._transforms = transforms
        self._n = power_of_two(self.length)
        window = tukey(self.length, 1.0)
        self._window = window / np.linalg.norm(window)
        frequency = abs(np.fft.fftfreq(self._n, 1 / rate_hz))
        floor_from_hz = min(FLOOR_FROM_HZ, 0.6 * band_hz)
        self._floor_bins = np.flatnonzero((frequency >= floor_from_hz) & (frequency <= band_hz))
        bands = np.array(
            [
                (frequency >= low) & (frequency <= min(high, floor_from_hz))
                for low, high in (BREATH_BAND_HZ, HEART_BAND_HZ)
            ]
        )
        self._bands = bands / bands.sum(axis=1, keepdims=True)
        self._floor: Reals | None = None

    def measure(self, z: Values) -> Activity:
        """`z` is (length, cells)."""
        # Thermal drift is a straight line over so short a time.
        power = self._transforms.welch(detrended(z), self._window, self._n)
        middle = ranked(power[self._floor_bins], len(self._floor_bins) // 2)
        floor = middle.astype(float) / math.log(2) + TINY
        # Averaging steadies the floor, but it must drop at once when a strong signal ends.
        self._floor = (
            floor if self._floor is None else np.minimum(0.7 * self._floor + 0.3 * floor, 2 * floor)
        )
        breath, heart = self._bands @ power
        return Activity(breath, heart, self._floor)
