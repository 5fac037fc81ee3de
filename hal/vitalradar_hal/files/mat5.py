"""The numeric arrays of a MATLAB file up to version 7.

scipy's loadmat holds a whole array in memory, so this only finds where each array's values lie.
The layout is that of MathWorks' "MAT-File Format".
"""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from .matrix import Matrix, Store

HEADER = 128
MATRIX, COMPRESSED = 14, 15
NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
STRUCT_CLASS, NUMERIC_CLASSES = 2, range(6, 16)
IS_COMPLEX = 0x800
MAX_ARRAYS, MAX_DEPTH, MAX_LABEL_BYTES = 1000, 3, 65536
CHUNK = 1 << 20


def read_mat5(path: Path) -> dict[str, Matrix]:
    packed, unpacked = Store(path.open("rb")), Store()
    order = "<" if packed.file.read(HEADER)[-2:] == b"IM" else ">"
    arrays: dict[str, Matrix] = {}
    at, end = HEADER, path.stat().st_size
    try:
        for _ in range(MAX_ARRAYS):
            if at >= end:
                break
            kind, start, size, after = _Cursor(packed, order, at).element()
            if start + size > end:
                raise InputError("the file is cut short; copy or save it again")
            if kind == COMPRESSED:
                inner = unpacked.append(_inflated(packed, start, size))
                arrays |= _Cursor(unpacked, order, inner).arrays()
            else:
                arrays |= _Cursor(packed, order, at).arrays()
            at = start + size if kind == COMPRESSED else after
    except (struct.error, KeyError, ValueError, IndexError):
        raise InputError("the file is damaged; copy or save it again") from None
    return arrays


def _inflated(store: Store, start: int, size: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for at in range(start, start + size, CHUNK):
        rest = os.pread(store.file.fileno(), min(CHUNK, start + size - at), at)
        while rest and not inflater.eof:
            yield inflater.decompress(rest, CHUNK)
            rest = inflater.unconsumed_tail
    yield inflater.flush()


class _Cursor:
    def __init__(self, store: Store, order: str, at: int) -> None:
        self._store, self._order, self._at = store, order, at

    def element(self) -> tuple[int, int, int, int]:
        """Steps over one element. Returns its type, its data's place and size, and its end."""
        kind, size = struct.unpack(self._order + "II", self._bytes(self._at, 8))
        start, end = self._at + 8, self._at + 8 + size + -size % 8
        if kind >> 16:  # a small element keeps its data inside the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, self._at + 4, self._at + 8
        self._at = end
        return kind, start, size, end

    def arrays(self, name: str = "", depth: int = 0) -> dict[str, Matrix]:
        """The array here, or the fields of the single structure here."""
        kind, start, size, _ = self.element()
        if kind != MATRIX or not size:
            return {}
        inner = _Cursor(self._store, self._order, start)
        flags = inner._integers()[0]
        if flags & 0xFF not in (STRUCT_CLASS, *NUMERIC_CLASSES):
            return {}
        sizes = [size for size in inner._integers() if size != 1]
        name = inner._content().decode("latin-1") or name
        if flags & 0xFF == STRUCT_CLASS:
            return {} if sizes or depth >= MAX_DEPTH else inner._fields(depth + 1)
        if len(sizes) > 2 or min(sizes, default=1) < 1:
            return {}
        rows, columns = [*sizes, 1, 1][:2]
        matrix = inner._values(rows, columns)
        return {
            name: matrix.with_imaginary(inner._values(rows, columns))
            if flags & IS_COMPLEX
            else matrix
        }

    def _fields(self, depth: int) -> dict[str, Matrix]:
        width, labels = self._integers()[0], self._content()
        found: dict[str, Matrix] = {}
        for at in range(0, len(labels), width):
            found |= self.arrays(labels[at : at + width].rstrip(b"\0").decode("latin-1"), depth)
        return found

    def _values(self, rows: int, columns: int) -> Matrix:
        kind, start, _, _ = self.element()
        dtype = np.dtype(self._order + NUMBERS[kind])
        return self._store.matrix(start, dtype, (columns, rows)).transposed()

    def _content(self) -> bytes:
        _, start, size, _ = self.element()
        return self._bytes(start, min(size, MAX_LABEL_BYTES))

    def _integers(self) -> list[int]:
        return [int(value) for value in np.frombuffer(self._content(), self._order + "i4")]

    def _bytes(self, at: int, count: int) -> bytes:
        return os.pread(self._store.file.fileno(), count, at)
