"""Finds each chirp's words in a DCA1000 capture, past the card's headers and the radar's.

The card's packets are those of TI's user guide SPRUIJ4. The radar's header is the HSIHeader of the
mmWave SDK's hsiprotocol.h.
"""

import os
import struct
from array import array
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..source import Samples
from .matrix import Store

PACKET = struct.Struct("<IIIH")
"""Its number, its length, and the 48-bit count of the bytes sent before it."""
MAX_PACKET = 1472
# More than this is missing only if the count is damaged.
MAX_LOST_BYTES = 1 << 30
# The header's id as the radar sends it, and with its middle words swapped by two lanes.
HSI_IDS = (bytes.fromhex("dc0ada0cdc0ada0c"), bytes.fromhex("dc0adc0ada0cda0c"))
HSI_BYTES, SEARCH_BYTES = range(52, 257), 1 << 20


class ByteStream:
    """What the radar sent. A raw capture keeps the card's packets, and so shows what was lost."""

    def __init__(self, path: Path) -> None:
        self._store = Store(path.open("rb"))
        self.size = path.stat().st_size
        packets = self._packets()
        self.has_packets = len(packets) > 1
        # Rows of: where in the stream, where in the file, how long.
        self._pieces = packets if self.has_packets else np.array([[0, 0, self.size]])
        self.first, self.size = int(self._pieces[0, 0]), int(self._pieces[-1, [0, 2]].sum())
        if self.size - self.first - self._pieces[:, 2].sum() > MAX_LOST_BYTES:
            raise InputError("its packets' byte counts are damaged; copy or capture it again")

    def read(self, start: int, count: int) -> Samples:
        """As 16-bit words; one that was lost is NaN."""
        words = np.full(count // 2, np.nan)
        low, high = np.searchsorted(self._pieces[:, 0], [start, start + count - 1], "right")
        for at, offset, length in self._pieces[max(low - 1, 0) : high].tolist():
            begin, end = max(at, start), min(at + length, start + count)
            if end > begin:
                raw = self._raw(offset + begin - at, end - begin)
                first = (begin - start) // 2
                words[first : first + len(raw) // 2] = np.frombuffer(raw, "<i2", len(raw) // 2)
        return words

    def find(self, marks: tuple[bytes, ...], end: int) -> list[int]:
        """Where any of these 8 bytes stand, up to about `end`."""
        found = []
        for start in range(self.first, min(end, self.size), SEARCH_BYTES):
            raw = np.nan_to_num(self.read(start, SEARCH_BYTES + 6)).astype("<i2").tobytes()
            for mark in marks:
                at = -1
                while (at := raw.find(mark, at + 1)) >= 0:
                    found.append(start + at)
        return sorted(found)

    def _raw(self, offset: int, count: int) -> bytes:
        return os.pread(self._store.file.fileno(), count, offset)

    def _packets(self) -> Samples:
        """Empty unless the file is a chain of packets."""
        rows, offset, base = array("q"), 0, 0
        while len(header := self._raw(offset, PACKET.size)) == PACKET.size:
            number, length, low, high = PACKET.unpack(header)
            if not 0 < length <= MAX_PACKET or length % 2:
                if len(rows) > 6:
                    raise InputError(f"its packet at byte {offset} is damaged; copy it again")
                return np.zeros((0, 3), int)
            offset += PACKET.size
            base = low if number == 1 and not rows else base
            rows.extend(((high << 32 | low) - base, offset, min(length, self.size - offset)))
            offset += length
        pieces = np.array(rows).reshape(-1, 3)
        return pieces[np.unique(pieces[:, 0], return_index=True)[1]]


class Chirps:
    """Each chirp's `words`, by its number since the radar started."""

    def __init__(self, stream: ByteStream, words: int, expects_header: bool) -> None:
        self._stream, self._bytes = stream, 2 * words
        self._starts = self._after_headers(expects_header)
        self.has_headers = self._starts is not None
        self.first = 0 if self.has_headers else -(-stream.first // self._bytes)
        self.end = stream.size // self._bytes if self._starts is None else len(self._starts)

    def read(self, first: int, count: int, every: int = 1) -> Samples:
        """(chirps, words), with NaN for what was lost."""
        numbers = range(first, min(first + count * every, self.end), every)
        rows = np.full((len(numbers), self._bytes // 2), np.nan)
        for row, number in zip(rows, numbers, strict=True):
            start = number * self._bytes if self._starts is None else self._starts[number]
            if start >= 0:
                row[:] = self._stream.read(start, self._bytes)
        return rows

    def _after_headers(self, is_expected: bool) -> list[int] | None:
        """Where each chirp's samples start; -1 if its header was lost."""
        stream = self._stream
        marks: tuple[bytes, ...] = HSI_IDS
        head = stream.first + SEARCH_BYTES
        if len(stream.find(marks, head)) < 2:
            # Whatever else the header holds, it starts the same way each time.
            marks = (np.nan_to_num(stream.read(stream.first, 8)).astype("<i2").tobytes(),)
            if not is_expected or len(stream.find(marks, head)) < 2:
                return None
        places = np.unique(stream.find(marks, stream.size))
        places = places[np.r_[True, np.diff(places) >= self._bytes]]
        stride = int(np.quantile(np.diff(places), 0.25, method="lower")) if len(places) > 1 else 0
        # The header's size is its tenth word, in words; two lanes make it the eleventh.
        words = np.nan_to_num(stream.read(int(places[0]), 24))
        size = 2 * int(words[10 if words[0] == words[1] else 9])
        size = size if size in HSI_BYTES and size <= stride - self._bytes else stride - self._bytes
        if not 0 < size <= HSI_BYTES[-1]:
            return []
        starts: list[int] = []
        for place, step in zip(places.tolist(), np.diff(places, append=0).tolist(), strict=True):
            is_lossy = step >= 2 * stride and np.isnan(stream.read(place, min(step, 1 << 16))).any()
            starts += [place + size] + [-1] * (step // stride - 1) * bool(is_lossy)
        return starts if starts[-1] + self._bytes <= stream.size else starts[:-1]
