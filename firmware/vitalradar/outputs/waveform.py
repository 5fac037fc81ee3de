"""The chest's movement for display, stitched together from each second's trace."""

import math
from collections import deque

import numpy as np

from vitalradar_hal.source import SPEED_OF_LIGHT_M_S

from ..dsp import Values
from ..trace import Trace

POINTS_PER_S = 10
# Sway and errors of stitching would walk off the chart; they fade with this factor a second.
LEAK = 0.9


class Waveform:
    """In millimetres where a ring was fitted and the carrier is known; else in its own unit."""

    def __init__(self, seconds: int, carrier_hz: float | None) -> None:
        self.points: deque[float] = deque(maxlen=seconds * POINTS_PER_S)
        self._mm_per_rad = (
            1e3 * SPEED_OF_LIGHT_M_S / (4 * math.pi * carrier_hz) if carrier_hz else 0
        )
        self._scale, self._level = 0.0, 0.0
        self._before: Values = np.zeros(0)
        self.is_metric = bool(carrier_hz)

    def add_second(self, seen: tuple[Trace, float] | None) -> None:
        if seen is None:
            self._before = np.zeros(0)
            self.points.extend([math.nan] * POINTS_PER_S)
            return
        trace, count = seen[0], round(seen[1])
        if trace.radius and self._mm_per_rad:
            self._scale = self._mm_per_rad / trace.radius
        elif not self._scale:
            self._scale, self.is_metric = 1 / (float(trace.z.std()) or 1), False
        steps = trace.steps.real
        # A principal axis has no sign of its own: keep the one that continues the last second.
        shared = min(len(self._before), len(steps) - count)
        if shared > 0 and self._before[-shared:] @ steps[-count - shared : -count] < 0:
            steps = -steps
        self._before = steps
        for piece in np.array_split(steps[-count:] * self._scale, POINTS_PER_S):
            self._level = LEAK ** (1 / POINTS_PER_S) * self._level + float(piece.sum())
            self.points.append(self._level)
