"""The series in which a heartbeat shows."""

import numpy as np

from vitalradar.dsp import TINY, Reals, Values
from vitalradar.intake.circle import CircleFit
from vitalradar.subject.heart.model.views import BURST_BANDS_HZ, RATE_HZ, SERIES, banks, used_views
from vitalradar_native.beats import VIEWS, FilterBank

FIT_MEMORY_S = 8
# Half widths of the windows for a burst's power, and for each series' level.
POWER_S, LEVEL_FRAMES = 0.025, 18
# A log power that varies by less than this is steady.
STEADY = 0.2
USUAL_S, MOST_SPARE = 8, 8
FLOORS = np.repeat([TINY, STEADY**2], 4)
# The pulse's band against the breath's.
SLOPE = np.zeros((VIEWS + 7, 6))
SLOPE[[9, 8], 5] = 1, -1
BREATH = VIEWS
"""The series that holds the breath."""


class Window:
    """A Hann window along a stream. It delays by its half width."""

    def __init__(self, half: int, columns: int) -> None:
        self._half = half
        taps = np.hanning(2 * half + 3)[1:-1]
        self._taps = taps / taps.sum()
        self._held: Reals = np.zeros((2 * half, columns))

    def push(self, x: Reals) -> Reals:
        rows = np.concatenate([self._held, x])
        self._held = rows[len(x) :]
        # One convolution runs through all the columns, one after the other.
        smooth = np.convolve(rows.T.ravel(), self._taps)[: rows.size].reshape(rows.shape[::-1])
        return smooth[:, 2 * self._half :].T


class Delay:
    def __init__(self, length: int, columns: int) -> None:
        self._held: Reals = np.zeros((length, columns))

    def push(self, x: Reals) -> Reals:
        rows = np.concatenate([self._held, x])
        self._held = rows[len(x) :]
        return rows[: len(x)]


class CellFilters:
    def __init__(self, bursts: Reals, smooth: Reals, first: complex) -> None:
        self._first, self._fit = first, CircleFit(0j)
        self._bursts, self._smooth = FilterBank(bursts), FilterBank(smooth)
        self._last: Reals = np.zeros((1, VIEWS), np.float32)
        self._last_slow: Values = np.zeros(1, complex)

    def push(self, z: Values, quadrature: Reals) -> Reals:
        """Columns: the speed times the echo's strength, that strength, and the bands' powers."""
        copies = (z - self._first).astype(np.complex64).repeat(VIEWS // 2)
        parts = copies.view(np.float32).reshape(-1, VIEWS)
        bands = np.concatenate([self._last, self._bursts.push(parts)])
        slow = np.concatenate([self._last_slow, self._smooth.push(parts).view(np.complex64)[:, 0]])
        self._last, self._last_slow = bands[-1:], slow[-1:]
        # A short arc puts a real signal in each band; its slope stands in for the other phase.
        power = bands[1:] ** 2 + ((bands[1:] - bands[:-1]) * quadrature) ** 2
        self._fit.learn(slow[1:], np.exp(-1 / FIT_MEMORY_S))
        curve, steps = self._fit.curve, slow[1:] - slow[:-1]
        normal = 2 * curve.a * (slow[1:] - complex(*curve.mean)) + complex(*curve.b)
        out = np.empty((len(z), 6))
        out[:, 0] = steps.real + steps.imag if curve.is_single else (steps * normal.conj()).imag
        out[:, 1] = 1 if curve.is_single else normal.real**2 + normal.imag**2
        out[:, 2:] = power[:, ::2] + power[:, 1::2]
        return out


class BeatViews:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.is_used, own = used_views(rate_hz), banks(rate_hz)
        self._cell_banks = own["bursts"], own["smooth"]
        middles_hz = np.sqrt([low * min(high, rate_hz / 2) for low, high in BURST_BANDS_HZ])
        self._quadrature = np.repeat(0.5 / np.sin(np.pi * np.minimum(middles_hz / rate_hz, 0.5)), 2)
        self._cells: dict[int, CellFilters] = {}
        self._bands, self._wide = FilterBank(own["bands"]), FilterBank(own["wide"])
        # Which logarithms make each of the last six series; the very last is SLOPE's.
        self._means = np.zeros((VIEWS + 7, 6))
        self._means[[0, 1, 2, 3, 10, 11, 12, 13, 14], [0, 0, 1, 1, 2, 2, 3, 3, 4]] = 0.5
        self._means[[0, 1, 2, 3, 10, 11, 12, 13]] *= self.is_used[:, None]
        self._power = Window(round(POWER_S * rate_hz), 4)
        self._level, self._delay = Window(LEVEL_FRAMES, VIEWS + 2), Delay(LEVEL_FRAMES, SERIES - 1)
        self._usual, self._seconds = np.zeros(VIEWS + 7), 0
        self._log_offset: Reals | None = None
        self._last: Reals = np.zeros((1, SERIES - 1), np.float32)
        self._spare = self._last[:0]
        self._next = 0.0  # the next frame's place, in samples after `_last`

    def push(self, z: Values, cells: list[int]) -> Reals:
        """`z` is about a second of (samples, cells). Returns (RATE_HZ, SERIES)."""
        before, self._cells = self._cells, {}
        sums = np.zeros((len(z), 6))
        for cell, own in zip(cells, np.ascontiguousarray(z.T, np.complex128), strict=True):
            self._cells[cell] = before.get(cell) or CellFilters(*self._cell_banks, complex(own[0]))
            found = self._cells[cell].push(own, self._quadrature)
            # Each cell's fit has a sign of its own.
            if len(self._cells) > 1 and np.diff(found[:, 0]) @ np.diff(sums[:, 0]) < 0:
                found[:, 0] *= -1
            sums += found
        x = np.empty((len(z), VIEWS), np.float32)
        x[:] = sums[:, :1]
        wide = self._wide.push(x)[:, :2]
        power = self._power.push(sums[:, 2:])
        logs = np.log(power + 1e-6 / len(z) * power.sum(axis=0) + TINY)
        if self._log_offset is None:
            self._log_offset = np.median(logs, axis=0)
        x[:, 4:] = logs - self._log_offset
        strength = np.log(sums[:, 1:2] + 1e-3)
        return self._levelled(
            self._resample(np.hstack([self._bands.push(x), wide, logs, strength]))
        )

    def _levelled(self, frames: Reals) -> Reals:
        """The columns are the eight bands, the two wide ones, and five logarithms."""
        power = self._level.push(frames[:, : VIEWS + 2] ** 2)
        late = self._delay.push(frames)
        logs = np.hstack([np.log(power + TINY), late[:, VIEWS + 2 :]])
        self._seconds += 1
        # The first second is the filters' settling.
        share = 1 / min(max(self._seconds - 1, 1), USUAL_S)
        self._usual += (logs.mean(axis=0) - self._usual) * share
        above = logs - self._usual
        x = np.empty((len(frames), SERIES), np.float32)
        x[:, :VIEWS] = late[:, :VIEWS] / np.sqrt(power[:, :VIEWS] + FLOORS)
        x[:, 8:10] = np.arcsinh(late[:, 8:10] * np.exp(-self._usual[8:10] / 2) / 3) * 2
        x[:, 10:] = np.tanh((above @ self._means + logs @ SLOPE) / 4) * 2
        return x * (self._seconds > 1)

    def _resample(self, x: Reals) -> Reals:
        rows, step = np.concatenate([self._last, x]), self._rate_hz / RATE_HZ
        places = np.arange(self._next, len(x) - 1e-6, step)
        self._last, self._next = x[-1:], float(places[-1]) + step - len(x)
        index = np.maximum(places, 0).astype(np.intp)
        new = rows[index] + (rows[index + 1] - rows[index]) * (places - index)[:, None]
        # At a rate such as 12.5 Hz the seconds differ by a sample, so a few frames may wait.
        missing = max(RATE_HZ - len(self._spare) - len(new), 0)
        frames = np.concatenate([self._spare, new[:1].repeat(missing, axis=0), new])
        self._spare = frames[RATE_HZ : RATE_HZ + MOST_SPARE]
        return frames[:RATE_HZ]
