"""Baseband frames as Novelda's XeThru recorder writes them: I and Q, or power and phase."""

import logging
import struct
from collections.abc import Generator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..source import Block, Source
from .datatypes import BLOCK_VALUES
from .options import FileOptions

log = logging.getLogger(__name__)

HEADER = struct.Struct("<IIffff")
"""A counter, the bins, a bin's length, the chip's rate, the carrier and the first range."""
INDEX_NAME, INDEX_MAGIC = "xethru_recording_meta.dat", b"\xd3\xc2\xb1\xa0"
# In the index, a frame's entry: 1, its kind, its size, two offsets, and milliseconds.
INDEX_ENTRY = np.dtype(
    [("mark", "u1"), ("kind", "<u4"), ("size", "<u8"), ("at", "<u8", 2), ("ms", "<u4")]
)
MAX_INDEX_BYTES = 1 << 20
MAX_GAP_S = 3600


def open_xethru(path: Path, head: bytes, options: FileOptions) -> Source | None:
    if head.startswith(INDEX_MAGIC):
        raise InputError(
            "this is the index of a XeThru recording; name the baseband file beside it"
        )
    if len(head) < HEADER.size:
        return None
    _, bins, step_m, chip_hz, carrier_hz, _ = HEADER.unpack_from(head)
    is_xethru = 1 < bins < 4096 and 0.005 < step_m < 0.1 and 1e9 < chip_hz < 1e11
    return _Recording(path, head, options) if is_xethru and 1e9 < carrier_hz < 2e10 else None


class _Recording(Source):
    def __init__(self, path: Path, head: bytes, options: FileOptions) -> None:
        _, bins, step_m, _, carrier_hz, start_m = HEADER.unpack_from(head)
        self._path = path
        self._frame = np.dtype([("counts", "<u4", 2), ("rest", "V16"), ("parts", "<f4", (2, bins))])
        self.frames, spare = divmod(path.stat().st_size, self._frame.itemsize)
        if not self.frames:
            raise InputError("it holds no whole frame; copy or record it again")
        if spare:
            log.warning("%s: the last frame is cut short and is left out", path.name)
        self.info = options.describe(
            sample_rate_hz=_indexed_rate_hz(path.with_name(INDEX_NAME), self._frame.itemsize),
            channels=bins,
            carrier_hz=carrier_hz,
            range_start_m=start_m,
            range_step_m=step_m,
        )

    def blocks(self) -> Generator[Block, None, None]:
        size, last, is_polar = self._frame.itemsize, None, None
        with self._path.open("rb") as file:
            while len(raw := file.read(size * (BLOCK_VALUES // self.info.channels))) >= size:
                frames = np.frombuffer(raw, self._frame, len(raw) // size)
                counter, bins = frames["counts"].astype(np.int64).T
                if (bins != self.info.channels).any():
                    raise InputError("its frames change in size; record again with one frame area")
                with np.errstate(invalid="ignore"):
                    first, second = frames["parts"].astype(float).transpose(1, 0, 2)
                    is_polar = bool((first >= 0).all()) if is_polar is None else is_polar
                    z = np.sqrt(first) * np.exp(1j * second) if is_polar else first + 1j * second
                lost = np.diff(counter, prepend=counter[0] - 1 if last is None else last) - 1
                # A counter that starts again says nothing of the time between.
                lost[(lost < 0) | (lost > MAX_GAP_S * self.info.sample_rate_hz)] = 0
                for start, end in pairwise([0, *np.flatnonzero(lost[1:]) + 1, len(z)]):
                    yield Block(z[start:end], int(lost[start]))
                last = counter[-1]


def _indexed_rate_hz(path: Path, frame_bytes: int) -> float | None:
    """From the times at which the recorder received the frames."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        raw = file.read(MAX_INDEX_BYTES)
    start = raw.find(frame_bytes.to_bytes(8, "little") + bytes(8)) - 5
    if start < 0 or not raw.startswith(INDEX_MAGIC):
        return None
    entries = np.frombuffer(raw, INDEX_ENTRY, (len(raw) - start) // INDEX_ENTRY.itemsize, start)
    times_ms = entries["ms"][(entries["mark"] == 1) & (entries["size"] == frame_bytes)].astype(
        float
    )
    if len(times_ms) < 20:
        return None
    lag = min(len(times_ms) // 2, 100)
    span_ms = float(np.median(times_ms[lag:] - times_ms[:-lag]))
    return round(1e3 * lag / span_ms, 1) if span_ms > 0 else None
