"""Notices that the probe itself was moved: the static echoes change, nearly all at once."""

import numpy as np

from ..dsp import Reals, Values

MEMORY_S = 20
LEARNING_S = 5
LASTING_S = 3
# A static echo is one whose mean is this many times its own scatter; it has changed when it is as
# many scatters away, and by this share of itself, which drift does not reach.
SIGMAS, CHANGE = 6.0, 0.25
# A walker changes a few of them; a moved probe most.
CHANGED_SHARE = 0.6


class MoveDetector:
    def __init__(self) -> None:
        self._mean: Values = np.zeros(0, complex)
        self._scatter: Reals = np.zeros(0)
        self._age_s = 0
        self.suspicious_s = 0

    def push(self, z: Values) -> bool:
        """`z` is one second of cells, with the static scene in them."""
        now = z.mean(axis=0)
        if not self._age_s:
            self._mean, self._scatter = now, np.zeros(len(now))
        apart, size = abs(now - self._mean) ** 2, abs(self._mean) ** 2
        noise = SIGMAS**2 * self._scatter
        static = size > noise
        changed = static & (apart > np.maximum(noise, CHANGE**2 * size))
        if self._age_s > LEARNING_S and changed.sum() > CHANGED_SHARE * static.sum():
            self.suspicious_s += 1
            return self.suspicious_s >= LASTING_S
        self.suspicious_s = 0
        self._age_s += 1
        share = 1 / min(self._age_s, MEMORY_S)
        self._mean = self._mean + share * (now - self._mean)
        self._scatter += share * (apart - self._scatter)
        return False
