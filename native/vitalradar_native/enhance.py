"""The IS and CC enhancers: complex (rows, range bins) in, a real map of the same shape out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import lib
from .binding import array, check, check_weights, floats, path_code


def incoherent_sum(
    spectra: ArrayLike, weights: ArrayLike, path: str = "auto"
) -> NDArray[np.float32]:
    return _enhance(lib.vr_is_f32, spectra, weights, path)


def cross_correlation(
    spectra: ArrayLike, weights: ArrayLike, path: str = "auto"
) -> NDArray[np.float32]:
    return _enhance(lib.vr_cc_f32, spectra, weights, path)


def _enhance(kernel: Any, spectra: ArrayLike, weights: ArrayLike, path: str) -> NDArray[np.float32]:
    z = array(spectra, np.complex64, "spectra", 2)
    w = array(weights, np.float32, "weights", 1)
    check_weights(w)
    out = np.empty(z.shape, np.float32)
    check(kernel(path_code(path), floats(z), *z.shape, floats(w), len(w), floats(out)))
    return out
