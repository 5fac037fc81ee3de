"""The chest's movement as a continuous signal: each second adds to it, and the past stays."""

import math

import numpy as np

from ..dsp import Values
from ..intake.circle import CircleFit
from ..intake.history import History
from ..trace import Trace

MEMORY_S = 15
# The fit needs a breath or two. Until then the whole stretch is read again with each better fit.
SETTLING_S = 10
SMOOTHING_S = 1.0


class Movement:
    """One cell's, from the start of a calm stretch."""

    def __init__(self, rate_hz: float, length: int, first: complex) -> None:
        self._rate_hz = rate_hz
        self._steps = History(length, 2, np.float64)
        self.fit = CircleFit(first)
        self._count = 0

    def push(self, z: Values, new: int, learn: bool) -> Trace:
        """`z` is the calm stretch so far, of which the last `new` samples are new."""
        smoothing = max(round(SMOOTHING_S * self._rate_hz), 1)
        is_settling = self._count < SETTLING_S * self._rate_hz
        if not self._count:
            new = len(z)
        self._count += new
        if learn or is_settling:
            self.fit.learn(z[-new:], math.exp(-new / (MEMORY_S * self._rate_hz)))
        if is_settling:
            self._steps.clear()
            new = len(z) - 1
        steps = self.fit.steps(z[-new - smoothing - 1 :], smoothing)
        self._steps.append(steps.T[-new:])
        held = self._steps.last(len(z) - 1)
        return Trace(self.fit.shape, z[-len(held) - 1 :], held[:, 0], held[:, 1], *self.fit.ring)
