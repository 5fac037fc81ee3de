"""The static echo of each cell: as it is now, and as it is with nobody there."""

import numpy as np
from numpy.typing import NDArray

from ..dsp import TINY, Reals, Values
from ..intake.baseband import Baseband
from ..intake.history import History
from ..memory import Memory, checked, pairs_of, values_of

HISTORY_S, MAX_VALUES = 25, 1_000_000
# A movement begins this long before it stands out, so what is learnt lags by as much.
LEARNING_LAG_S = 2
# The mean follows slow drift. How far the echo strays from it is learnt over the second time.
MEAN_S, DRIFT_S = 10, 60
# A change counts up to this many times the drift. After a visit of the second length, any does.
OUTLIER, VISIT_S = 2.0, 15

Mask = NDArray[np.bool_]


class EmptyScene:
    """All values are absolute: with the static echo left in."""

    def __init__(self, baseband: Baseband) -> None:
        self.rate_hz, self._static = baseband.wide_rate_hz, baseband.static
        self._scale, cells = baseband.scale, len(baseband.static)
        seconds = np.clip(MAX_VALUES / cells / self.rate_hz, 2 * LEARNING_LAG_S + 1, HISTORY_S)
        self._history = History(int(seconds * self.rate_hz), cells, np.complex64)
        self.echo: Values = np.zeros(cells, complex)
        self.drift: Reals = np.zeros(cells)
        """The variance of a second's mean about `echo`."""
        self.is_known: Mask = np.zeros(cells, bool)
        self._free_s: Reals = np.zeros(cells)
        self._taken_s: Reals = np.zeros(cells)
        self._learnt_s: Reals = np.zeros(cells)
        self._drift_s: Reals = np.zeros(cells)

    def last(self, seconds: float) -> Values:
        """(samples, cells), since the last long gap."""
        return self._history.last(seconds * self.rate_hz)

    def append(self, wide: Values) -> None:
        self._history.append(wide + self._static)

    def interrupt(self) -> None:
        self._history.clear()
        self._free_s[:] = self._learnt_s[:] = 0

    def learn(self, is_free: Mask) -> None:
        """Call it for every sound second, with the cells in which nobody is and nothing stirs."""
        self._free_s = (self._free_s + 1) * is_free
        self._taken_s = (self._taken_s + 1) * ~is_free
        self._learnt_s *= self._taken_s < VISIT_S
        if not (is_due := self._free_s > LEARNING_LAG_S).any():
            return
        self._learnt_s += is_due
        change = self.last(LEARNING_LAG_S + 1)[: int(self.rate_hz)].mean(axis=0) - self.echo
        # Someone who comes shows some seconds before they are noticed, and must not count as drift.
        most = np.where(self._learnt_s > MEAN_S / 2, OUTLIER * np.sqrt(self.drift), np.inf)
        change *= np.minimum(most / (abs(change) + TINY), 1)
        self.echo = self.echo + is_due * change / self._learnt_s.clip(1, MEAN_S)
        is_drift = is_due & (self._learnt_s > 1)
        self._drift_s += is_drift
        self.drift += is_drift * (abs(change) ** 2 - self.drift) / self._drift_s.clip(1, DRIFT_S)
        self.is_known |= is_due

    def remember(self) -> Memory:
        return {
            "echo": pairs_of(self.echo / self._scale),
            "drift_rms": (np.sqrt(self.drift) / self._scale).tolist(),
            "is_known": self.is_known.tolist(),
        }

    def recall(self, memory: Memory) -> None:
        """Only `echo` is needed."""
        cells = len(self.echo)
        echo = values_of(memory["echo"], cells) * self._scale
        drift = (checked(memory.get("drift_rms", [0] * cells), (cells,)) * self._scale) ** 2
        is_known = checked(memory.get("is_known", [1] * cells), (cells,)) > 0
        self.echo, self.drift = np.where(is_known, echo, self.echo), drift
        self.is_known |= is_known
        self._drift_s = float(MEAN_S) * (drift > 0)
