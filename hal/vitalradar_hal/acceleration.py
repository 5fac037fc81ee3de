"""Places an accelerometer's rows on their own grid of the radar's clock."""

import math

import numpy as np

from .source import Acceleration, Block, Samples, StreamInfo

GRAVITY_M_S2 = 9.80665


class Grid:
    """Row k of the second stream lies at k / rate, from the radar's first frame."""

    def __init__(self, info: StreamInfo) -> None:
        self._rate_hz, self._frame_rate_hz = info.acceleration_rate_hz or 1.0, info.sample_rate_hz

    def rows_before(self, frames: int) -> int:
        """How many rows lie at or before the last of so many frames."""
        return (
            math.floor((frames - 1) / self._frame_rate_hz * self._rate_hz + 1e-6) + 1
            if frames
            else 0
        )

    def first_row(self, acceleration: Acceleration, frame: int) -> int:
        """`frame` is the number of its block's first frame."""
        return round((frame / self._frame_rate_hz + acceleration.offset_s) * self._rate_hz)

    def attach(self, samples: Samples, row: int, frame: int) -> Acceleration:
        return Acceleration(samples, row / self._rate_hz - frame / self._frame_rate_hz)

    def part(self, block: Block, start: int, end: int) -> Block:
        """The frames from `start` to `end`, with their share of the rows."""
        whole, samples = block.acceleration, block.samples[start:end]
        if whole is None:
            return Block(samples)
        first, last = (
            max(
                math.floor(((n - 1) / self._frame_rate_hz - whole.offset_s) * self._rate_hz + 1e-3)
                + 1,
                0,
            )
            for n in (start, end)
        )
        first *= bool(start)
        rows = whole.samples[first : last if end < len(block.samples) else None]
        offset_s = whole.offset_s + first / self._rate_hz - start / self._frame_rate_hz
        return Block(samples, 0, Acceleration(rows, offset_s))


def missing_rows(count: int) -> Samples:
    return np.full((count, 3), np.nan)
