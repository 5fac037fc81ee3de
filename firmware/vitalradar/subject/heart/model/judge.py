"""Weighs the witnesses into one posterior. `training/heart/judge.py` is this network's twin."""

from functools import partial
from pathlib import Path

import numpy as np

from ....dsp import Reals
from ...model.network import Weights, dense, recur
from .grid import PER_OCTAVE, RATES_BPM

WEIGHTS = Path(__file__).with_name("judge.npz")
LINE, NARROW, STATE = 32, 8, 48
MEMORIES_S = (3, 12)
OFFSETS = (-1, 1, *(round(PER_OCTAVE * np.log2(ratio)) for ratio in (1 / 3, 1 / 2, 2, 3)))
"""Each rate is judged with its neighbours, half, third, double and triple in view."""
MARGIN = max(OFFSETS)
_RELATIVES = MARGIN + np.arange(len(RATES_BPM))[:, None] + OFFSETS
_KEPT = np.exp(-1 / np.array(MEMORIES_S, np.float32))[:, None]


class Judge:
    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._dense = partial(dense, weights)
        self._lasting = np.zeros((len(RATES_BPM), len(MEMORIES_S), NARROW), np.float32)
        self._padded = np.zeros((len(RATES_BPM) + 2 * MARGIN, NARROW), np.float32)
        self._state: Reals = np.zeros((1, STATE), np.float32)

    def push(self, by_rate: Reals, whole: Reals) -> tuple[Reals, Reals]:
        """The logits of each rate and of no heart; and those of a pulse and of an uneven rhythm."""
        seen = np.maximum(self._dense("whole", whole), 0)
        lines = self._dense("lines", by_rate) + self._weights["prior"].T + self._dense("told", seen)
        lines = np.maximum(lines, 0)
        narrow = self._dense("narrow", lines).reshape(len(lines), -1, NARROW)
        self._lasting = _KEPT * self._lasting + (1 - _KEPT) * narrow[:, 1:]
        self._padded[MARGIN:-MARGIN] = narrow[:, 0]
        related = np.concatenate([self._padded[_RELATIVES], self._lasting], axis=1)
        lines = np.maximum(lines + self._dense("relatives", related.reshape(len(lines), -1)), 0)
        second = np.concatenate([lines.max(axis=0), lines.mean(axis=0), seen])
        second = np.maximum(self._dense("second", second), 0)
        self._state = recur(self._weights, second[None], self._state)
        both = np.concatenate([self._state[0], second])
        lines = np.maximum(self._dense("line", lines) + self._dense("context", both), 0)
        verdicts = self._dense("verdicts", both)
        return np.r_[self._dense("rates", lines)[:, 0], verdicts[0]], verdicts[1:]
