"""Eight series in which a heartbeat shows, each levelled to a variance of about 1.

A real beat is a short burst from 4 to 50 Hz, whose shape differs with each person and posture. Four
series are the chest's speed in octave bands. Four are the log power of the complex signal in bands,
which needs no demodulation.
"""

import numpy as np

from vitalradar_native import Plan
from vitalradar_native.beats import VIEWS, FilterBank

from ...dsp import TINY, Reals, Values, tukey
from ...intake.butterworth import bank, butterworth
from ...intake.circle import CircleFit
from ...intake.history import History

RATE_HZ = 40
SPEED_BANDS_HZ = ((0.8, 2), (2, 4), (4, 8), (8, 16))
BURST_BANDS_HZ = ((4, 8), (8, 16), (12, 24), (25, 45))
# A band is left out if it begins above this share of the sample rate.
HIGHEST_BAND = 0.42
ENVELOPE_HZ = (0.7, 10.0)
DEMODULATION_HZ, FIT_MEMORY_S = 14.0, 8
# Half widths of the windows for the echo's strength, a burst's power, and each series' level.
STRENGTH_S, POWER_S, LEVEL_FRAMES = 0.4, 0.025, (14, 20)
# A log power that varies by less than this is steady.
STEADY = 0.2
# A heart spreads its power above 3.6 Hz over many broad lines. A series with this share in a narrow
# one is a machine's.
LINE_FRAMES, LINES_FROM, LINE_SHARE, LINES_EVERY_S = 512, 46, 0.3, 4
LAG_S = 0.87
"""Of the series behind the samples."""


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
        normal, steps = self._fit.normal(slow[1:]), slow[1:] - slow[:-1]
        out = np.empty((len(z), 6))
        out[:, 0] = steps.real + steps.imag if self._fit.is_single else (steps * normal.conj()).imag
        out[:, 1] = 1 if self._fit.is_single else normal.real**2 + normal.imag**2
        out[:, 2:] = power[:, ::2] + power[:, 1::2]
        return out


class BeatViews:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.is_used = np.array(
            [low < HIGHEST_BAND * rate_hz for low, _ in SPEED_BANDS_HZ + BURST_BANDS_HZ]
        )

        def band(order: int, low_hz: float, high_hz: float) -> Reals:
            is_used = low_hz < HIGHEST_BAND * rate_hz
            return butterworth(order, low_hz, high_hz, rate_hz) if is_used else np.zeros((1, 5))

        self._cell_banks = (
            bank([band(3, *edges) for edges in BURST_BANDS_HZ for _ in "IQ"]),
            bank([band(6, 0, DEMODULATION_HZ)] * VIEWS),
        )
        middles_hz = np.sqrt([low * min(high, rate_hz / 2) for low, high in BURST_BANDS_HZ])
        self._quadrature = np.repeat(0.5 / np.sin(np.pi * np.minimum(middles_hz / rate_hz, 0.5)), 2)
        self._cells: dict[int, CellFilters] = {}
        self._bands = FilterBank(
            bank([band(2, *edges) for edges in SPEED_BANDS_HZ + (ENVELOPE_HZ,) * 4])
        )
        half = round(STRENGTH_S * rate_hz)
        self._strength, self._speed = Window(half, 1), Delay(half, 1)
        self._power = Window(round(POWER_S * rate_hz), 4)
        self._levels = [(Window(n, 4), Delay(n, 4)) for n in LEVEL_FRAMES]
        self._aligned = Delay(round(STRENGTH_S * RATE_HZ) + LEVEL_FRAMES[0] - LEVEL_FRAMES[1], 4)
        self._recent, self._plan = History(LINE_FRAMES, VIEWS, np.float32), Plan(LINE_FRAMES)
        self._is_heard, self._pushes = self.is_used, 0
        self._log_offset: Reals | None = None
        self._last: Reals = np.zeros((1, VIEWS), np.float32)
        self._next = 0.0  # the next frame's place, in samples after `_last`

    def push(self, z: Values, cells: list[int]) -> Reals:
        """`z` is about a second of (samples, cells). Returns (frames, VIEWS) at RATE_HZ."""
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
        x[:, :4] = self._speed.push(sums[:, :1]) / (self._strength.push(sums[:, 1:2]) + 1e-9)
        power = self._power.push(sums[:, 2:])
        levels = np.log(power + 1e-6 / len(z) * power.sum(axis=0) + TINY)
        if self._log_offset is None:
            self._log_offset = np.median(levels, axis=0)
        x[:, 4:] = levels - self._log_offset
        frames = self._resample(self._bands.push(x))
        speeds, bursts = (
            delay.push(own) / np.sqrt(window.push(own**2) + floor)
            for own, (window, delay), floor in zip(
                (frames[:, :4], frames[:, 4:]), self._levels, (TINY, STEADY**2), strict=True
            )
        )
        return self._without_machines(np.concatenate([speeds, self._aligned.push(bursts)], axis=1))

    def _without_machines(self, views: Reals) -> Reals:
        """A fan's or an engine's steady line fits every beat length that is a multiple of it."""
        self._recent.append(views)
        recent = self._recent.last(LINE_FRAMES)
        self._pushes += 1
        if len(recent) >= LINE_FRAMES / 4 and self._pushes % LINES_EVERY_S == 0:
            power = self._plan.welch(recent, tukey(len(recent), 0.5))
            width = 2 * -(-LINE_FRAMES // len(recent))
            sums = power.cumsum(axis=0)
            lines = sums[LINES_FROM + width :] - sums[LINES_FROM:-width]
            self._is_heard = self.is_used & (lines.max(axis=0) <= LINE_SHARE * sums[-1])
        result: Reals = views * self._is_heard
        return result

    def _resample(self, x: Reals) -> Reals:
        rows, step = np.concatenate([self._last, x]), self._rate_hz / RATE_HZ
        places = np.arange(self._next, len(x) - 1e-6, step)
        self._last, self._next = x[-1:], float(places[-1]) + step - len(x)
        index = np.maximum(places, 0).astype(np.intp)
        result: Reals = rows[index] + (rows[index + 1] - rows[index]) * (places - index)[:, None]
        return result
