"""The frames that TI's out-of-box demo sends on its data port, as mmw_output.h lays them out.

A frame has a magic word, a header, and items of a type and a length. It has no checksum, so damage
shows only where the lengths do not add up, or where the next frame comes too soon or too late.
"""

import struct
from typing import NamedTuple

import numpy as np

from .source import Samples, StreamInfo

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
HEADER = struct.Struct("<8s7I")
# Releases after the first add a subframe number, except on the 1443.
HEADER_SIZES = (40, 36)
MAX_BYTES, PADDING = 1 << 18, 32
# The range FFT's zero-Doppler bin for each antenna: along azimuth, or for all antennas.
COMPLEX_RANGE_ITEMS = (4, 8)


class Frame(NamedTuple):
    number: int
    items: dict[int, bytes]

    def range_bins(self, info: StreamInfo) -> Samples | None:
        """(1, receivers x bins), of the first transmitter."""
        raw = next((self.items[kind] for kind in COMPLEX_RANGE_ITEMS if kind in self.items), b"")
        antennas, spare = divmod(len(raw), 4 * info.bins)
        if spare or antennas < info.receivers:
            return None
        parts = np.frombuffer(raw, "<i2").reshape(info.bins, antennas, 2)[:, : info.receivers].T
        # The imaginary part comes first. A beat's phase grows with range; a radargram's falls.
        return np.asarray(parts[1] - 1j * parts[0]).reshape(1, -1)


class Parser:
    """Holds a frame back until the next begins, which shows that no byte of it was lost."""

    def __init__(self) -> None:
        self._held = b""
        self.damaged = 0

    def push(self, data: bytes) -> list[Frame]:
        self._held += data
        frames: list[Frame] = []
        while (start := self._held.find(MAGIC)) >= 0:
            end = self._held.find(MAGIC, start + 1)
            if end < 0:
                self._held = self._held[start:][-MAX_BYTES:]
                return frames
            frame, self._held = _parse(self._held[start:end]), self._held[end:]
            frames += [frame] if frame else []
            self.damaged += not frame
        self._held = self._held[1 - len(MAGIC) :]
        return frames


def _parse(raw: bytes) -> Frame | None:
    if len(raw) < HEADER.size:
        return None
    _, _, length, _, number, _, _, count = HEADER.unpack_from(raw)
    for at in HEADER_SIZES if length == len(raw) else ():
        items = {}
        for _ in range(min(count, 32)):
            kind, size = struct.unpack("<II", raw[at : at + 8].ljust(8, b"\xff"))
            items[kind], at = raw[at + 8 : at + 8 + size], at + 8 + size
        if 0 <= length - at < PADDING:
            return Frame(number, items)
    return None
