"""Whether the strongest line lies where sampling folds the mains' hum."""

import numpy as np

from vitalradar_native import Plan

from ..dsp import Values
from ..intake.resample import RATE_HZ
from .model.kernels import RATES_BPM

MAINS_HZ, MAINS_TOLERANCE = (50, 60, 100, 120), 0.001
TRANSFORM = 4096
LOWEST_HZ, HIGHEST_HZ = RATES_BPM[[0, -1]] / 60


class HumCheck:
    def __init__(self, sample_rate_hz: float) -> None:
        """`sample_rate_hz` is the front end's own."""
        lines = [
            (abs(hz - sample_rate_hz * round(hz / sample_rate_hz)), MAINS_TOLERANCE * hz)
            for hz in MAINS_HZ
        ]
        self._lines = [(hz, reach) for hz, reach in lines if LOWEST_HZ - reach < hz <= HIGHEST_HZ]
        self._plan = Plan(TRANSFORM) if self._lines else None

    def is_folded_mains(self, z: Values) -> bool:
        """`z` is one cell at RATE_HZ."""
        if not self._plan:
            return False
        steps, last = np.zeros(TRANSFORM, np.complex64), int(HIGHEST_HZ / RATE_HZ * TRANSFORM)
        steps[: len(z) - 1] = z[1:] - z[:-1]
        spectrum = self._plan.fft(steps, steps)
        line = int(abs(np.concatenate([spectrum[: last + 1], spectrum[-last:]])).argmax())
        line_hz = min(line, 2 * last + 1 - line) * RATE_HZ / TRANSFORM
        return line_hz >= LOWEST_HZ and any(abs(hz - line_hz) < reach for hz, reach in self._lines)
