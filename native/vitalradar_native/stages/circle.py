"""The running fit of circle.h."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import ffi, lib
from ..binding import array, in_range
from .layers import Doubles, doubles, sized


class Circle:
    def __init__(self, origin: complex) -> None:
        self.curve = ffi.new("vr_circle *")
        """Its fields are those of `vr_circle`."""
        lib.vr_circle_start(self.curve, origin.real, origin.imag)

    def learn(self, samples: ArrayLike, kept: float) -> None:
        """`kept` is the weight that the earlier samples keep."""
        z = array(samples, np.complex128, "the samples", 1)
        lib.vr_circle_learn(self.curve, doubles(z), len(z), kept)

    def steps(self, samples: ArrayLike, smoothing: int) -> Doubles:
        """Two rows, from each sample to the next: the steps and the turns."""
        z = array(samples, np.complex128, "the samples", 1)
        count, length = len(z) - 1, in_range(smoothing, 1, 2**31, "smoothing")
        out = np.empty((3, count))
        at = doubles(out)
        lib.vr_circle_steps(self.curve, doubles(z), len(z), length, at, at + count, at + 2 * count)
        return out[:2]

    def moved(self, samples: ArrayLike, distances: ArrayLike) -> NDArray[np.complex128]:
        """Each sample, taken this much further along the curve."""
        z = array(samples, np.complex128, "the samples", 1).copy()
        along = sized(distances, np.float64, z.shape)
        lib.vr_circle_move(self.curve, doubles(z), doubles(along), len(z))
        return z
