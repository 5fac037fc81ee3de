"""The chest model's network, one second at a time. `training/network.py` is its twin."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...dsp import Reals
from .kernels import HARMONICS, RATES_BPM

WEIGHTS = Path(__file__).with_name("weights.npz")
FORMAT = 1
"""Of the weights' file. It changes with the features or the layers."""
STRIDE_S = 2
"""Spectra change slowly, so their branch runs only this often."""
Weights = dict[str, Reals]
RELATIVES = np.arange(len(RATES_BPM))[:, None] + HARMONICS
"""Each rate is judged with its half, double and triple in view, so that they compete."""


def save(path: Path, weights: Weights) -> None:
    arrays: dict[str, Any] = {"format": FORMAT, **weights}
    np.savez(path, **arrays)


@cache
def load(path: Path = WEIGHTS) -> Weights:
    with np.load(path) as stored:
        weights = {name: np.ascontiguousarray(stored[name].T, np.float32) for name in stored}
    if weights.pop("format", None) != FORMAT:
        raise ValueError(f"{path} is for another release of the model; run `make train`")
    return weights


class Network:
    """A branch that is the same for every rate, and a gated recurrent unit that sees them all."""

    def __init__(self, places: int, weights: Weights) -> None:
        self._weights, self._seconds = weights, 0
        self._dense = partial(dense, weights)
        self._lasting: Reals = np.zeros((places, len(RATES_BPM), len(weights["kept"])), "f4")
        self._state: Reals = np.zeros((places, len(weights["gru.weight_hh_l0"])), "f4")

    def push(self, by_rate: Reals, whole: Reals) -> tuple[Reals, Reals]:
        """The logits of the verdicts, and of the rates."""
        if self._seconds % STRIDE_S == 0:
            lines = self._read_lines(by_rate)
            self._pooled = np.concatenate([lines.max(axis=1), lines.mean(axis=1)], axis=1)
            self._lines = self._dense("line", lines)
        self._seconds += 1
        second = np.concatenate([self._pooled, np.maximum(self._dense("whole", whole), 0)], axis=1)
        second = np.maximum(self._dense("second", second), 0)
        self._state = recur(self._weights, second, self._state)
        both = np.concatenate([self._state, second], axis=1)
        rates = np.maximum(self._lines + self._dense("context", both)[:, None], 0)
        return self._dense("verdicts", both), self._dense("rates", rates)[..., 0]

    def _read_lines(self, by_rate: Reals) -> Reals:
        w, count = self._weights, len(by_rate)
        related = by_rate[:, RELATIVES].reshape(count, len(RATES_BPM), -1)
        lines = np.maximum(related @ w["lines.weight"] + w["prior"].T, 0)
        now, new = np.split(self._dense("narrow", lines), 2, axis=2)
        self._lasting = w["kept"] * self._lasting + (1 - w["kept"]) * new
        padded = np.zeros((count, len(RATES_BPM) + 2, now.shape[2]), "f4")
        np.maximum(now + self._lasting, 0, out=padded[:, 1:-1])
        near = np.concatenate([padded[:, :-2], padded[:, 1:-1], padded[:, 2:]], axis=2)
        return np.maximum(lines + self._dense("neighbours", near), 0)


def dense(w: Weights, name: str, x: Reals) -> Reals:
    return x @ w[f"{name}.weight"] + w[f"{name}.bias"]


def recur(w: Weights, x: Reals, state: Reals) -> Reals:
    """The next state of a gated recurrent unit."""
    width = state.shape[1]
    given = x @ w["gru.weight_ih_l0"] + w["gru.bias_ih_l0"]
    held = state @ w["gru.weight_hh_l0"] + w["gru.bias_hh_l0"]
    gates = logistic(given[:, : 2 * width] + held[:, : 2 * width])
    fresh = np.tanh(given[:, 2 * width :] + gates[:, :width] * held[:, 2 * width :])
    return np.asarray(fresh + gates[:, width:] * (state - fresh))


def logistic(x: Reals) -> Reals:
    return np.asarray((1 + np.tanh(x / 2)) / 2)
