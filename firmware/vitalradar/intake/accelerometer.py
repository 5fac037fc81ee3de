"""The accelerometer's health, and how much the seat shakes."""

import math
from collections import deque

import numpy as np

from vitalradar_hal import Samples, StreamInfo
from vitalradar_hal.acceleration import Grid
from vitalradar_native.beats import VIEWS, FilterBank
from vitalradar_native.stages.columns import extremes

from ..dsp import Reals
from .bridge import Bridge
from .butterworth import butterworth
from .vibration import Shaking

MAX_MISSING_SHARE = 0.5
# Noise repeats no extreme this often, in a signal that spans more than an idling engine's.
MAX_CLIPPED_SHARE, MIN_CLIPPED_SPAN_M_S2 = 0.02, 3.0
# The road's band. An idling engine shakes above it, by up to 0.04 m/s² within; a train by 0.08.
ROAD_HZ, MOVING_M_S2, MOVING_S = (0.5, 8.0), 0.06, 10
MAX_M_S2 = 1e4
SILENT = "the accelerometer sends no samples; check its wiring"


class Accelerometer:
    def __init__(self, info: StreamInfo, start_s: int = 0) -> None:
        """`start_s` is where the first second that it is given begins."""
        self._rate_hz = rate_hz = info.acceleration_rate_hz or info.sample_rate_hz
        frame = math.ceil(start_s * info.sample_rate_hz - 1e-6)
        self._offset_s = frame / info.sample_rate_hz - Grid(info).rows_before(frame) / rate_hz
        self._road = FilterBank([butterworth(2, *ROAD_HZ, rate_hz)] * VIEWS)
        self._bridge = Bridge()
        self._gravity: Reals | None = None
        self._levels: deque[float] = deque([0.0] * MOVING_S, maxlen=MOVING_S)
        self.problem: str | None = None
        self.vibration_m_s2: float | None = None

    @property
    def is_moving(self) -> bool:
        """Getting up shakes a seat too, but not for this long."""
        return sorted(self._levels)[MOVING_S // 5] > MOVING_M_S2

    def push(self, rows: Samples) -> Shaking:
        """Its rows are these less the first ever, with lost ones bridged."""
        missing = np.asarray(~(abs(rows) < MAX_M_S2).all(axis=1))
        self.problem = _problem(rows[~missing], missing.mean() if len(rows) else 1)
        if self._gravity is None and not missing.all():
            self._gravity = rows[missing.argmin()]
        shaking = rows - (0 if self._gravity is None else self._gravity)
        shaking[missing] = 0
        shaking = self._bridge.push(shaking, missing if missing.any() else None)
        lanes = np.zeros((len(rows), VIEWS), np.float32)
        lanes[:, :3] = shaking
        road = self._road.push(lanes)
        level = math.sqrt(float(np.vdot(road, road)) / len(road))
        self.vibration_m_s2 = None if self.problem else level
        self._levels.append(self.vibration_m_s2 or 0)
        return Shaking(
            shaking, self._rate_hz, self._offset_s, self.problem is None, self._levels[-1]
        )


def _problem(rows: Samples, missing_share: float) -> str | None:
    if missing_share > MAX_MISSING_SHARE:
        return SILENT
    high, low, at_high, at_low = extremes(rows)
    if not (high > low).any():
        return "the accelerometer is stuck; check its wiring and power"
    pinned = np.maximum(at_high, at_low) - 1
    if ((pinned > MAX_CLIPPED_SHARE * len(rows)) & (high - low > MIN_CLIPPED_SPAN_M_S2)).any():
        return "the accelerometer clips; raise its range, or mount it more stiffly"
    return None
