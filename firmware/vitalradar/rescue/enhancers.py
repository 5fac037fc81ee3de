"""The enhancers: from the spectra of each range cell to one map of rate against range.

`spectra` is (segments, rates, cells, 2): the transforms of each cell's real and imaginary parts,
which are the two phases of the carrier. A breath moves an echo along one line in that plane. Every
map is quadratic in the amplitude, and is the mean over segments; with one segment that is the plain
method, with several its modified Welch form.
"""

import numpy as np

from vitalradar_native import incoherent_sum

from ..config import Enhancer
from ..dsp import Reals, Transforms, Values

PATCH = 3
"""Cells that an echo spreads over."""
TAPER = np.array([0.7, 1.0, 0.7])
# Both parts of each cell; the kernels want an odd count, centred on the middle cell's first part.
WEIGHTS = np.concatenate([[0], np.repeat(TAPER, 2)])


class Enhancers:
    """`is_matched`: the range filter has already correlated with the pulse's shape."""

    def __init__(self, name: Enhancer, transforms: Transforms, is_matched: bool) -> None:
        self.name = name
        self._transforms = transforms
        self._shape = np.array([0.0, 1.0, 0.0]) if is_matched else TAPER / np.linalg.norm(TAPER)

    def map(self, spectra: Values, rates: int) -> Reals:
        """(rates, cells), for the lowest `rates` rows."""
        if self.name == "cd":
            return along_best_line(self.correlated(spectra[:, :rates]))
        if self.name == "svd":
            return _principal(spectra[:, :rates])
        return np.asarray(self.each_segment(spectra, rates).mean(axis=0))

    def each_segment(self, spectra: Values, rates: int) -> Reals:
        """(segments, rates, cells), for the enhancers that take each segment on its own."""
        low = spectra[:, :rates]
        rows = low.reshape(-1, 2 * low.shape[2])
        if self.name == "is":
            gathered = incoherent_sum(rows, WEIGHTS)[:, ::2]
        elif self.name == "cc":
            gathered = np.sqrt(self._transforms.cross_correlation(rows, WEIGHTS)[:, ::2])
        elif self.name == "bispectrum":
            doubled = spectra[:, np.minimum(2 * np.arange(rates), spectra.shape[1] - 1)]
            gathered = abs((low**2 * doubled.conj()).sum(axis=3)) ** (2 / 3)
        else:
            gathered = power(low)
        return np.asarray(gathered).reshape(low.shape[:3])

    def correlated(self, spectra: Values) -> Values:
        """Correlation with the echo's shape along range."""
        if not self._shape[0]:
            return spectra
        return np.asarray(_patches(spectra) @ self._shape.astype(np.float32))


def power(spectra: Values) -> Reals:
    """Of both parts together."""
    first, second = spectra[..., 0], spectra[..., 1]
    return np.asarray(first.real**2 + first.imag**2 + second.real**2 + second.imag**2)


def moments(spectra: Values) -> tuple[Reals, Reals, Reals]:
    """The 2 x 2 real covariance of the two parts, as means along the first axis."""
    parts = np.ascontiguousarray(spectra).view(spectra.real.dtype)
    squares = np.einsum("s...,s...->...", parts, parts) / len(parts)
    cross = np.einsum("s...,s...->...", parts[..., :2], parts[..., 2:]) / len(parts)
    first, second = squares[..., 0] + squares[..., 1], squares[..., 2] + squares[..., 3]
    return first, second, cross[..., 0] + cross[..., 1]


def along_best_line(spectra: Values) -> Reals:
    """The echo's carrier phase is unknown but constant, so one is chosen for all segments."""
    first, second, cross = moments(spectra)
    return np.asarray((first + second) / 2 + np.hypot((first - second) / 2, cross))


def _principal(spectra: Values) -> Reals:
    """Each patch's strongest range shape, by SVD over all rates and segments."""
    segments, rates, cells, _ = spectra.shape
    patches = _patches(spectra).reshape(segments * rates, cells, 2 * PATCH).transpose(1, 0, 2)
    shapes = np.linalg.eigh((patches.conj().transpose(0, 2, 1) @ patches).real)[1][..., -1:]
    kept = abs(patches @ shapes) ** 2
    return np.asarray(kept.reshape(cells, segments, rates).mean(axis=1).T)


def _patches(spectra: Values) -> Values:
    padded = np.pad(spectra, [(0, 0), (0, 0), (PATCH // 2, PATCH // 2), (0, 0)])
    return np.lib.stride_tricks.sliding_window_view(padded, PATCH, axis=2)
