"""The last stretch of samples, in fixed memory."""

import numpy as np
from numpy.typing import DTypeLike

from ..dsp import Values


class History:
    def __init__(self, length: int, cells: int, dtype: DTypeLike = np.complex128) -> None:
        self._length = length
        self._rows: Values = np.zeros((length + length // 4 + 1, cells), dtype)
        self._end = 0

    def append(self, rows: Values) -> None:
        rows = rows[-self._length :]
        if self._end + len(rows) > len(self._rows):
            kept = self._length - len(rows)
            self._rows[:kept] = self._rows[self._end - kept : self._end]
            self._end = kept
        self._rows[self._end : self._end + len(rows)] = rows
        self._end += len(rows)

    def clear(self) -> None:
        self._end = 0

    def last(self, count: float) -> Values:
        """A view of up to `count` rows, valid until the next append."""
        return self._rows[max(self._end - min(int(count), self._length), 0) : self._end]
