"""How a random ride moves a seated body, and how much of that the accelerometer takes out."""

import numpy as np
from numpy.typing import NDArray

from ..wander import Floats
from .draw import Draw


class Vehicle:
    def __init__(self, draw: Draw) -> None:
        self._draw = draw
        self.has_accelerometer = draw.happens(0.7)
        driving = np.full(len(draw.t), float(draw.happens(0.8)))
        if draw.happens(0.3):
            driving = abs(driving - draw.step(draw.uniform(20, draw.seconds), 5))
        level_m_s2 = draw.log_uniform(0.06, 0.7) * driving
        level_m_s2 *= np.exp(draw.uniform(0.1, 0.6) * draw.slow(draw.log_uniform(0.02, 0.2))[0])
        self.vibration_m_s2: Floats = np.hypot(level_m_s2, draw.log_uniform(0.005, 0.04))
        mm_per_m_s2 = 1e3 / (2 * np.pi * draw.uniform(3, 7)) ** 2
        bounce = draw.resonant(draw.uniform(0.9, 2.2), draw.log_uniform(0.04, 0.4))[0]
        rumble = draw.resonant(draw.uniform(3, 7), 0.3)[0]
        quick = draw.uniform(0.2, 0.6) * bounce + draw.uniform(0.1, 0.6) * rumble
        self._quick_mm = mm_per_m_s2 * self.vibration_m_s2 * quick
        # Braking and bends lean the body, gently or in steps.
        leaning = np.tanh(draw.log_uniform(0.3, 4) * draw.slow(draw.log_uniform(0.02, 0.15))[0])
        self._lean_mm = mm_per_m_s2 * driving * draw.log_uniform(0.1, 1.3) * leaning
        self.shaking_mm: Floats = self._quick_mm + self._lean_mm

    def left_mm(self, is_moving: NDArray[np.bool_]) -> Floats:
        """A canceller needs some seconds at the start, and after each movement."""
        draw = self._draw
        if not self.has_accelerometer:
            return self.shaking_mm
        since_s = draw.t - np.maximum.accumulate(draw.t * is_moving)
        unsettled = np.exp(-since_s / draw.uniform(1, 4))
        share = draw.log_uniform(0.03, 0.4) * (1 + 0.6 * draw.slow(0.2)[0]) + unsettled
        late = np.gradient(self._quick_mm) * draw.rate_hz * draw.log_uniform(0.001, 0.01)
        lean = self._lean_mm * draw.log_uniform(0.1, 1) * (1 + 0.2 * draw.slow(0.1)[0])
        return np.asarray(share * self._quick_mm + late + lean)
