"""A vehicle's seat, the body that it shakes, and the accelerometer that measures it."""

import math
from typing import Any

import numpy as np

from ..acceleration import GRAVITY_M_S2
from .scene import Road
from .wander import Floats, Wander, ramp

RATE_HZ = 400
KEPT_ROWS = 2 * RATE_HZ
ENGINE_HZ, ENGINE_M_S2 = 27.0, 0.07
# Fore and aft, sideways and upwards: shares of the road's level, and how each moves the chest.
AXES, COUPLING = np.array([0.45, 0.35, 0.8]), np.array([1.0, 0.15, 0.5])
BRAKING_M_S2, BUMP_LEVELS = 0.4, 9.0
BODY_HZ, BODY_DAMPING = (3.5, 6.0), 0.3
# The backrest is twice as stiff at the first travel. Beyond the second the back lifts off it.
STIFFENING_M, LIFT_OFF_M, FREE_GAIN = 2e-3, 8e-4, 1.6
SENSOR_NOISE_M_S2 = 0.02


class Resonator:
    """A damped mass: its displacement times its squared angular frequency."""

    def __init__(self, hz: float, damping: float, shape: tuple[int, ...] = ()) -> None:
        from scipy import signal  # slow to import, and few scenes need it

        w = 2 * np.pi * hz
        self._filter = signal.bilinear([w * w], [1, 2 * damping * w, w * w], RATE_HZ)
        self._state: Any = np.zeros((*shape, 2))
        self._run = signal.lfilter
        self.noise_gain = math.sqrt(w / (4 * damping * RATE_HZ))

    def push(self, x: Floats) -> Floats:
        y, self._state = self._run(*self._filter, x, zi=self._state)
        return np.asarray(y)


class Ride:
    """Times must not go back by more than a second or two."""

    def __init__(self, road: Road | None, seed: int) -> None:
        self._road, self._rng = road or Road(0, driving_s=()), np.random.default_rng([seed, 7])
        rng = self._rng
        self._engine_m_s2 = ENGINE_M_S2 * bool(road)
        self._bounce, self._rumble = (
            Resonator(self._road.bounce_hz, 0.08, (3,)),
            Resonator(11, 0.4, (3,)),
        )
        self._body_hz = rng.uniform(*BODY_HZ)
        self._body, self._wheel = Resonator(self._body_hz, BODY_DAMPING), Resonator(9, 0.15)
        self._braking, self._roughness = Wander(rng, 0.01, 0.15, 2), Wander(rng, 0.005, 0.05, 1)
        self._mounting = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        self._rows: Floats = np.zeros((4, 0))
        self._end = 0

    def chest_m(self, t: Floats) -> Floats:
        return np.asarray(self._at(t)[3])

    def measured(self, t: Floats) -> Floats:
        """(len(t), 3), as the accelerometer gives it."""
        seat = self._at(t)[:3].T + np.array([0, 0, GRAVITY_M_S2])
        return np.asarray(
            seat @ self._mounting + SENSOR_NOISE_M_S2 * self._rng.normal(size=(len(t), 3))
        )

    def _at(self, t: Floats) -> Floats:
        while len(t) and self._end <= t[-1] * RATE_HZ + 1:
            first = max(int(t[0] * RATE_HZ) - KEPT_ROWS - (self._end - self._rows.shape[1]), 0)
            self._rows = np.hstack([self._rows[:, first:], self._more(10 * RATE_HZ)])
        known = np.arange(self._end - self._rows.shape[1], self._end) / RATE_HZ
        return np.array([np.interp(t, known, row) for row in self._rows])

    def _more(self, count: int) -> Floats:
        road, rng, t = self._road, self._rng, np.arange(self._end, self._end + count) / RATE_HZ
        self._end += count
        driving = sum(
            (
                ramp(t, max(start, -9), 5) - ramp(t, min(end, 1e12) - 5, 5)
                for start, end in road.driving_s
            ),
            0 * t,
        )
        level = road.rms_m_s2 * driving * np.exp(0.3 * self._roughness.at(t)[0])
        shaking = sum(
            own.push(level * rng.normal(size=(3, count))) / own.noise_gain
            for own in (self._bounce, self._rumble)
        )
        seat = AXES[:, None] * np.asarray(shaking) / np.sqrt(2)
        knocks = (rng.random(count) < road.bumps_per_min / 60 / RATE_HZ) * level * BUMP_LEVELS
        seat[2] += self._wheel.push(knocks) * RATE_HZ / (2 * np.pi * 9)
        seat[:2] += BRAKING_M_S2 * driving * self._braking.at(t)
        seat += self._engine_m_s2 * AXES[:, None] * np.sqrt(2) * np.sin(2 * np.pi * ENGINE_HZ * t)
        free = self._body.push(COUPLING @ seat) / (2 * np.pi * self._body_hz) ** 2
        pressed = free / (1 + np.maximum(free, 0) / STIFFENING_M)
        return np.vstack([seat, pressed + (FREE_GAIN - 1) * np.minimum(free + LIFT_OFF_M, 0)])
