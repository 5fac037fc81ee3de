"""Takes out of the radar's signal the movement that the accelerometer explains.

A seated body answers the seat's shaking as a few damped masses do. So its movement is regressed on
each axis, raw and through resonators, which also makes the sensor's mounting angle irrelevant. The
fit is made on steps above 1 Hz, where breathing has little, and each cell is then turned back along
its own circle.
"""

from dataclasses import dataclass

import numpy as np

from vitalradar_native.beats import VIEWS, FilterBank

from ..dsp import TINY, Reals, Values
from .butterworth import bank, butterworth
from .circle import CircleFit

RESONANCES_HZ, DAMPING = (2, 4, 8, 16), 0.35
# Braking and cornering lean a body for many seconds; slower than this is the sensor's drift.
LOWEST_HZ = 0.02
FIT_BAND_HZ = (1.0, 40.0)
MEMORY_S, CIRCLE_MEMORY_S, GAIN_MEMORY_S = 60, 20, 3
WARM_UP_S = 2
RIDGE = 1e-5
MAX_CELLS, CELL_SHARE, STICKINESS = 8, 0.02, 4.0
INPUTS = 3 * (1 + 2 * len(RESONANCES_HZ))


@dataclass(frozen=True)
class Shaking:
    """One second from the accelerometer."""

    rows: Reals
    rate_hz: float
    offset_s: float
    """Of the first frame that the baseband was given, after the first of these rows ever."""
    is_usable: bool
    level_m_s2: float = 0.0
    """RMS in the road's band."""


def _resonator(hz: float, rate_hz: float) -> Reals:
    k = np.tan(np.pi * min(hz / rate_hz, 0.4))
    scale = 1 + 2 * DAMPING * k + k * k
    return np.asarray(
        np.array([[k * k, 2 * k * k, k * k, 2 * (k * k - 1), 1 - 2 * DAMPING * k + k * k]]) / scale
    )


class Filters:
    """As many filter banks as the columns need."""

    def __init__(self, filters: list[Reals]) -> None:
        self._count = len(filters)
        padded = bank(filters + filters[:1] * (-len(filters) % VIEWS))
        self._banks = [FilterBank(own) for own in np.split(padded, len(padded) // VIEWS)]

    def push(self, x: Reals) -> Reals:
        lanes = np.zeros((len(x), len(self._banks) * VIEWS), np.float32)
        lanes[:, : self._count] = x
        parts = [
            own.push(lanes[:, i * VIEWS : (i + 1) * VIEWS]) for i, own in enumerate(self._banks)
        ]
        return np.concatenate(parts, axis=1)[:, : self._count]


class Inputs:
    """The regression's inputs, made at the accelerometer's rate and read at the radar's."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        level = butterworth(1, LOWEST_HZ, np.inf, rate_hz)
        filters = [level, *(np.vstack([level, _resonator(hz, rate_hz)]) for hz in RESONANCES_HZ)]
        self._filters = Filters([own for own in filters for _ in "xyz"])
        self._held: Reals = np.zeros((int(rate_hz / 2) + 3, 3 * len(filters)), np.float32)
        self._rows = 0

    def push(self, shaking: Reals, times_s: Reals) -> Reals:
        rows = np.concatenate(
            [self._held, self._filters.push(np.tile(shaking, 1 + len(RESONANCES_HZ)))]
        )
        self._rows += len(shaking)
        places = times_s * self._rate_hz - (self._rows - len(rows))
        self._held = rows[len(shaking) :]
        rows = np.concatenate([rows[1:], rows[1:, 3:] - rows[:-1, 3:]], axis=1)
        index = np.clip(places - 1, 0, len(rows) - 2).astype(np.intp)
        result: Reals = (
            rows[index] + (rows[index + 1] - rows[index]) * (places - 1 - index)[:, None]
        )
        return result


class Cell:
    def __init__(self, first: complex, band: Reals) -> None:
        self.fit, self._last = CircleFit(first), np.array([first])
        self._band = Filters([band])
        self._sums = np.zeros(2)
        self._gain = 0.0

    def speed(self, z: Values) -> Reals:
        """In the band of the fit."""
        self.fit.learn(z, np.exp(-1 / CIRCLE_MEMORY_S))
        rows, self._last = np.concatenate([self._last, z]), z[-1:]
        return self._band.push(self.fit.steps(rows, len(z))[1][:, None])[:, 0].astype(float)

    def cancel(self, z: Values, speed: Reals, expected: Reals, movement: Reals) -> Values:
        """Each cell has its own gain, which follows a new posture sooner than the fit can."""
        power, miss = float(expected @ expected), speed - self._gain * expected
        sums = np.array([float(speed @ expected), power]) / (
            float(miss @ miss) + 0.05 * self._gain**2 * power + TINY
        )
        self._sums = self._sums * np.exp(-1 / GAIN_MEMORY_S) + sums
        # Where the accelerometer explains next to nothing, the gain stays near 0.
        before, self._gain = self._gain, float(self._sums[0] / (self._sums[1] + 0.01))
        gains = np.linspace(before, self._gain, len(z))
        return self.fit.moved(z, -gains * movement)


class Canceller:
    def __init__(self, rate_hz: float, acceleration_rate_hz: float) -> None:
        self._inputs = Inputs(acceleration_rate_hz)
        self._band = butterworth(2, *FIT_BAND_HZ, rate_hz)
        self._whiten = Filters([self._band] * INPUTS)
        self._last: Reals = np.zeros((1, INPUTS))
        self._cells: dict[int, Cell] = {}
        self._power: Reals | None = None
        self._lead = -1
        self._forget()

    def push(self, z: Values, shaking: Reals, times_s: Reals, is_usable: bool) -> Values:
        """`z` is (samples, cells) at `times_s`, and `shaking` the accelerometer's next rows."""
        inputs = self._inputs.push(shaking, times_s)
        steps, self._last = np.diff(inputs, axis=0, prepend=self._last), inputs[-1:]
        white = self._whiten.push(steps).astype(float)
        if not is_usable:
            return z
        z = z.astype(np.complex128)
        self._choose(z)
        speeds = {index: cell.speed(z[:, index]) for index, cell in self._cells.items()}
        before = self._weights
        self._learn(white, speeds[self._lead])
        movement = inputs @ before + inputs @ (self._weights - before) * np.linspace(0, 1, len(z))
        expected = white @ self._weights
        for index, cell in self._cells.items():
            z[:, index] = cell.cancel(z[:, index], speeds[index], expected, movement)
        return z

    def _forget(self) -> None:
        self._gram: Reals = np.zeros((INPUTS + 1, INPUTS + 1))
        self._weights: Reals = np.zeros(INPUTS)
        self._miss, self._seconds = 0.0, 0

    def _choose(self, z: Values) -> None:
        """The cells that change most. The first of them is the one that is fitted."""
        power = z.var(axis=0)
        self._power = (
            power if self._power is None else self._power + (power - self._power) / GAIN_MEMORY_S
        )
        order = np.argsort(-self._power)[:MAX_CELLS].tolist()
        if self._lead not in order or self._power[order[0]] > STICKINESS * self._power[self._lead]:
            self._lead = order[0]
            self._forget()
        chosen = [i for i in order if self._power[i] >= CELL_SHARE * self._power[order[0]]]
        self._cells = {i: self._cells.get(i) or Cell(complex(z[0, i]), self._band) for i in chosen}

    def _learn(self, white: Reals, speed: Reals) -> None:
        """A second counts by the inverse of what is left of it, so fidgeting counts little."""
        left = speed - white @ self._weights
        miss = float(left @ left) + TINY
        self._miss = max(miss, (self._miss + miss) / 2)
        block = np.column_stack([white, speed])
        self._gram = np.exp(-1 / MEMORY_S) * self._gram + block.T @ block / self._miss
        self._seconds += 1
        if self._seconds >= WARM_UP_S:
            gram = self._gram[:-1, :-1]
            self._weights = np.linalg.solve(
                gram + np.diag(RIDGE * gram.diagonal() + TINY), self._gram[:-1, -1]
            )
