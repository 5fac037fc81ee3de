"""Cuts blocks of any size into whole seconds. Nothing after this stage can see a block's edge."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import Block, Samples, StreamInfo
from vitalradar_hal.acceleration import Grid, missing_rows

from ..dsp import LARGEST_VALUE


@dataclass(frozen=True)
class Second:
    t: int
    """The samples are those from t - 1 up to, but not including, t."""
    samples: Samples
    """Always finite: a lost or invalid frame repeats the one before it. Chirps are averaged."""
    lost: int
    invalid: int
    missing: NDArray[np.bool_] | None = None
    """Which frames were lost or invalid, if any were."""
    acceleration: Samples | None = None
    """The accelerometer's rows after those of the second before, up to the last frame."""


class SecondCutter:
    def __init__(self, info: StreamInfo) -> None:
        self._rate_hz = info.sample_rate_hz
        self._chirp_shape = info.receivers, info.chirps, info.bins
        channels = info.channels // info.chirps
        self._last_good: Samples = np.zeros(channels, complex if info.is_complex else float)
        self._t = self._position = self._row = self._filled = self._lost = 0
        self._grid = Grid(info) if info.acceleration_rate_hz else None
        self._pieces: deque[tuple[int, Samples]] = deque()
        self._start_second()

    def push(self, block: Block) -> Iterator[Second]:
        lost, samples = block.lost, self._average_chirps(block.samples)
        if self._grid and block.acceleration:
            first = self._grid.first_row(block.acceleration, self._position + lost)
            self._pieces.append((first, block.acceleration.samples))
        while lost or len(samples):
            room = self._frames[self._filled :]
            taken = min(lost or len(samples), len(room))
            if lost:
                room[:taken] = np.nan
                self._lost += taken
                lost -= taken
            else:
                room[:taken], samples = samples[:taken], samples[taken:]
            self._filled += taken
            self._position += taken
            if taken == len(room):
                second = self._finish_second()
                self._start_second()
                yield second

    def frames_in(self, seconds: int) -> int:
        """From the start of the second that is under way."""
        return self._frames_before(self._t - 1 + seconds) - self._frames_before(self._t - 1)

    def skip(self, seconds: int) -> None:
        """Within a gap: moves the second that is under way on by this many."""
        filled, self._position = self._filled, self._position + self.frames_in(seconds)
        self._t += seconds - 1
        self._start_second()
        self._frames[:filled], self._filled, self._lost = np.nan, filled, filled
        if self._grid:
            self._row = self._grid.rows_before(self._position - filled)

    def _frames_before(self, t: int) -> int:
        return math.ceil(t * self._rate_hz - 1e-6)

    def _average_chirps(self, samples: Samples) -> Samples:
        """A chest does not move within a frame, so its chirps differ only by their noise."""
        if not len(samples) or samples.shape[1] == len(self._last_good):
            return samples
        with np.errstate(invalid="ignore", over="ignore"):
            mean = samples.reshape(len(samples), *self._chirp_shape).mean(axis=2)
        return np.asarray(mean.reshape(len(samples), -1))

    def _start_second(self) -> None:
        self._t += 1
        shape = self.frames_in(1), len(self._last_good)
        self._frames: Samples = np.empty(shape, self._last_good.dtype)
        self._filled = self._lost = 0

    def _finish_second(self) -> Second:
        frames, bad, missing = self._frames, 0, None
        parts = frames.view(np.float64)
        if not abs(parts).max() < LARGEST_VALUE:
            good = np.asarray((abs(parts) < LARGEST_VALUE).all(axis=1))
            bad, missing = len(good) - int(good.sum()), ~good
            before = frames[good.argmax()] if self._t == 1 and good.any() else self._last_good
            latest_good = np.maximum.accumulate(good * np.arange(1, len(good) + 1))
            frames = np.vstack([before, frames])[latest_good]
        self._last_good = frames[-1]
        return Second(self._t, frames, self._lost, bad - self._lost, missing, self._take_rows())

    def _take_rows(self) -> Samples | None:
        if not self._grid:
            return None
        first, end = self._row, self._grid.rows_before(self._position)
        rows, self._row = missing_rows(end - first), end
        for start, piece in self._pieces:
            low, high = max(start, first), min(start + len(piece), end)
            if low < high:
                rows[low - first : high - first] = piece[low - start : high - start]
        while self._pieces and self._pieces[0][0] + len(self._pieces[0][1]) <= end:
            self._pieces.popleft()
        return rows
