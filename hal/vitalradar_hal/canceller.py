"""The LMS canceller of leakage and static clutter in a low-IF radar."""

import numpy as np

from .source import Samples


class LmsCanceller:
    """Subtracts one complex weight times the transmitted tone.

    After each block, the weight moves by `step` times the residual's correlation with the tone.
    It glides there during the next block, since a jump would look like a movement.
    """

    def __init__(self, step: float, weight: complex = 0j) -> None:
        self._step = step
        self.weight = self._reached = weight

    def push(self, received: Samples, tone: Samples | float = 1.0) -> Samples:
        """`tone` has magnitude 1. After mixing down it is the constant 1."""
        glide = np.linspace(self._reached, self.weight, len(received) + 1)[1:]
        residual: Samples = received - glide * tone
        error = complex(np.mean(received * np.conj(tone))) - self.weight
        self._reached = self.weight
        self.weight += self._step * error
        return residual
