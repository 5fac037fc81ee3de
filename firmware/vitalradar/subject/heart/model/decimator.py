"""Brings a fast radar's cells down to the sample rates that most training scenes have.

The views use nothing above 45 Hz. At 250 Hz the detector overlooks a pulse with no heart sounds.
"""

import numpy as np

from vitalradar_hal.decimate import low_pass
from vitalradar_native import Mixer

from ....dsp import Values

LEAST_RATE_HZ = 75
# As shares of the new rate. From 250 Hz this stops the mains, which would fold into the top band.
PASS_EDGE, STOP_EDGE = 0.36, 0.6


class Decimator:
    def __init__(self, rate_hz: float) -> None:
        self._factor = max(int(rate_hz / LEAST_RATE_HZ), 1)
        self._taps = low_pass(PASS_EDGE / self._factor, STOP_EDGE / self._factor)
        self._cells: dict[int, tuple[Mixer, complex]] = {}
        self._count = 0
        self.rate_hz = rate_hz / self._factor
        self.lag_s = len(self._taps) // 2 / rate_hz * (self._factor > 1)

    def push(self, z: Values, cells: list[int]) -> Values:
        """`z` is (samples, cells). A cell that is new starts at rest, in step with the others."""
        if self._factor == 1:
            return z
        before, self._cells, columns = self._cells, {}, []
        for cell, own in zip(cells, z.T, strict=True):
            mixer, first = self._cells[cell] = before.get(cell) or (self._mixer(), own[0])
            columns.append(mixer.push(own - first).astype(complex) + first)
        self._count += len(z)
        return np.column_stack(columns)

    def _mixer(self) -> Mixer:
        mixer = Mixer(self._taps, self._factor)
        mixer.push(np.zeros(self._count % self._factor))
        return mixer
