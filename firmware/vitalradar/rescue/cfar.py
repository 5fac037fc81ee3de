"""Thresholds that follow from a stated false-alarm rate and the statistics of noise."""

import math

import numpy as np

from ..dsp import Reals, Values
from .enhancers import PATCH, Enhancers

DIRECTIONS = 4000
# Half-overlapping sine windows share this much of their power's variance with each neighbour.
OVERLAP = 1 / math.pi**2
# A peak can lie anywhere, so a grid has more chances than it has independent cells; the scan looks
# again every few seconds, too. This factor is measured on empty scans: `make bench-rescue`.
CHANCES_PER_CELL = 250.0
# Choosing the best carrier phase, or range shape, is this many chances more.
CHANCES_PER_CHOICE = {"cd": 4.0, "svd": 30.0}
# Nine in ten lie within this many standard deviations, on one side.
NINE_IN_TEN = 1.28


def effective_segments(count: int) -> float:
    return count / (1 + 2 * OVERLAP * (count - 1) / count)


def steady_snr(threshold: float, segments: int) -> float:
    """With this power over the noise, a steady line passes the threshold nine times in ten."""
    spread = NINE_IN_TEN**2 / effective_segments(segments)
    # Solves 1 + snr - threshold = sqrt(spread (1 + 2 snr)).
    return threshold - 1 + spread + math.sqrt(spread * (2 * threshold - 1 + spread))


class NullModel:
    """The distribution of an enhancer's map where there is only noise.

    The map is quadratic in Gaussian noise, so it is a gamma variable (the noise's energy) times a
    function of the noise's direction alone. Averaging over random directions gives its moment
    generating function, and a saddle-point formula the far tail, for any number of segments.

    `covariance` is that of the 2 x PATCH real parts of neighbouring cells, with a unit diagonal.
    """

    def __init__(self, enhancers: Enhancers, covariance: Reals) -> None:
        self._chances = CHANCES_PER_CELL * CHANCES_PER_CHOICE.get(enhancers.name, 1)
        variances, axes = np.linalg.eigh(covariance)
        if enhancers.name == "svd":
            gains, dimensions = variances[-1:], 1
        else:
            gains, dimensions = _gains(enhancers, axes * np.sqrt(np.maximum(variances, 0)))
        self.mean = float(dimensions * gains.mean())
        self._tilts = (1 - np.geomspace(0.99, 1e-3, 120)) / gains.max()
        ratios = gains / (1 - self._tilts[:, None] * gains)
        weights = (ratios / gains) ** dimensions
        total = weights.mean(axis=1)
        self._cumulant = np.log(total)
        self._slope = dimensions * (weights * ratios).mean(axis=1) / total
        second = dimensions * (dimensions + 1) * (weights * ratios**2).mean(axis=1) / total
        self._curve = second - self._slope**2

    def threshold(self, false_alarm_rate: float, cells: float, segments: int) -> float:
        """For a scan of `cells` independent cells of rate and range."""
        n = effective_segments(segments)
        surprise = n * (self._tilts * self._slope - self._cumulant)
        surprise += np.log(self._tilts * np.sqrt(2 * np.pi * n * self._curve))
        wanted = math.log(self._chances * cells / false_alarm_rate)
        return float(np.interp(wanted, surprise, self._slope))


def _gains(enhancers: Enhancers, colouring: Reals) -> tuple[Reals, int]:
    """The enhancer's output for unit vectors of white noise, and their dimension."""
    if enhancers.name == "cd":
        basis: Values = colouring.T.reshape(-1, 1, PATCH, 2)
        return (enhancers.correlated(basis)[:, 0, 1, :1] ** 2).sum(axis=0), 1
    rows = 2 if enhancers.name == "bispectrum" else 1
    if enhancers.name in ("none", "bispectrum"):
        colouring = np.eye(2 * PATCH)[:, 2:4]  # they read the middle cell alone
    size = (DIRECTIONS, rows, 2 * colouring.shape[1])
    white = np.random.default_rng(0).normal(size=size).view(complex)
    white /= np.linalg.norm(white, axis=(1, 2), keepdims=True)
    spectra = np.zeros((DIRECTIONS, 3, PATCH, 2), np.complex64)
    spectra[:, 1 : 1 + rows] = (white @ colouring.T).reshape(DIRECTIONS, rows, PATCH, 2)
    return enhancers.each_segment(spectra, 2)[:, 1, 1].astype(float), white[0].size
