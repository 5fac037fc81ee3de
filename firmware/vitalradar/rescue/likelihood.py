"""The likelihood ratio of a breath against noise, for each cell.

A breath moves an echo to and fro along one line of the I/Q plane, and makes a line in the spectrum.
Its rate, its direction and how far the rate wanders are unknown, so the ratio is the mean over all
three. A mean is never far below its largest term: whichever breath is there, the test is nearly as
good as one that was made for it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vitalradar_native.stages.columns import pair_moments
from vitalradar_native.stages.layers import Layer

from ..dsp import Reals, Transforms, Values, power_of_two, tukey
from .spectra import FLOOR_BPM, MAX_BPM, MIN_BPM

WANDERS = (0.0, 0.02, 0.047, 0.1)
"""The width of each kind of line, as a share of its rate. Sleepers and people at rest span them."""
FAINTEST = 14.0
"""The energy of a steady line at the limit of detection, over the noise in one bin."""
TAPERED = 0.1
# Padding saves a steady line that falls between two bins. Over minutes no breath is that steady.
LONGEST_PADDED = 1024
# A line's skirts end at this share of its peak.
SKIRTS = 0.003


@dataclass(frozen=True)
class Models:
    """The lines that are tried: each kind, at rates about one width apart."""

    weights: Layer
    """From bins to models. A model's log ratio is the weighted power, less its cost."""
    gains: Reals
    """The sum of its weights."""
    costs: Reals
    """Its prior, and what gives its ratio a mean of 1 under noise."""
    rates_bpm: Reals
    kinds: NDArray[np.intp]


@lru_cache(2)
def models(frames: int, n: int, rate_hz: float) -> Models:
    step_bpm = 60 * rate_hz / n
    bins = np.arange(_bins(n, step_bpm), dtype=np.float32)
    rows, kinds = [], []
    for kind, wander in enumerate(WANDERS):
        row = math.ceil(MIN_BPM / step_bpm)
        while row <= min(MAX_BPM / step_bpm, bins[-1]):
            rows.append((row, wander * row, step := max(int(wander * row), 1)))
            kinds.append(kind)
            row += step
    centres, widths, steps = np.array(rows, np.float32).T
    shapes, looks = shapes_of(bins, centres, widths, n / frames)
    spread = 1 / (shapes**2).sum(axis=1)
    # A wider line needs more energy to be found, and its model expects that much.
    energies, padding = FAINTEST * (1 + 0.35 * np.log(looks) ** 1.5), spread / looks
    snrs = shapes * (energies * padding)[:, None]
    weights = snrs / (1 + snrs) / padding[:, None]
    # Each kind is as likely as another, and so is each octave of rate.
    priors = steps / centres / np.bincount(kinds, steps / centres)[kinds] / len(WANDERS)
    costs = (np.log1p(snrs).sum(axis=1) / padding - np.log(priors)).astype(np.float32)
    gains, rates_bpm = weights.sum(axis=1), centres * step_bpm
    return Models(Layer(weights.T), gains, costs, rates_bpm, np.array(kinds))


def skirt_of(widths: Reals) -> Reals:
    """A line's power this many of its widths from its top, as a share of that."""
    return np.asarray(1 / (1 + widths**2 / 2) ** 2)


def shapes_of(bins: Reals, centres: Reals, widths: Reals, padding: float) -> tuple[Reals, Reals]:
    """Lines of unit sum along a new last axis, and how many independent bins each spans."""
    apart = (bins - centres[..., None]) / (widths[..., None].astype(np.float32) + 1e-3)
    shapes = skirt_of(apart)
    shapes *= shapes > SKIRTS
    shapes /= shapes.sum(axis=-1, keepdims=True)
    return shapes, np.where(widths > 0, np.hypot(1 / (shapes**2).sum(axis=-1) / padding, 1), 1)


def _bins(n: int, step_bpm: float) -> int:
    return min(int(FLOOR_BPM[1] / step_bpm), n // 2)


class Periodogram:
    """Of one receiver's whole window. White noise of variance 1 in each part gives a power of 1."""

    def __init__(self, z: Values, rate_hz: float, transforms: Transforms) -> None:
        frames = len(z)
        n = max(min(power_of_two(2 * frames), LONGEST_PADDED), power_of_two(frames))
        self.step_bpm, self.resolution_bpm = 60 * rate_hz / n, 60 * rate_hz / frames
        window, parts = tukey(frames, TAPERED), np.ascontiguousarray(z).view(z.real.dtype)
        bins = _bins(n, self.step_bpm)
        spectra = transforms.spectra(parts, window / np.linalg.norm(window), n, bins=bins)
        self.moments: Reals = pair_moments(spectra[0])
        """(3, cells, bins). Along the angle a, the power is [0] + [1] cos 2a + [2] sin 2a."""
        self.models = models(frames, n, rate_hz)


class Ratios:
    """For each cell and model. `noise` is the variance of one part of each cell."""

    def __init__(self, heard: Periodogram, noise: Reals) -> None:
        self.noise = noise
        rows = heard.moments.reshape(-1, heard.moments.shape[2])
        sums = heard.models.weights.apply(rows).reshape(3, len(noise), -1)
        sums *= (1 / noise[:, None]).astype(np.float32)
        mean, self.cosines, self.sines = sums
        along = np.sqrt(self.cosines**2 + self.sines**2)
        self.weighted: Reals = mean + along
        """The weighted power along the best direction, over the noise."""
        # The mean over all directions is a Bessel function, which this is close to.
        self.logs: Reals = self.weighted - np.log(1 + 2 * np.pi * along) / 2 - heard.models.costs


def log_sum(logs: Reals) -> Reals:
    """Of the ratios along the last axis."""
    top = logs.max(axis=-1, keepdims=True)
    return np.asarray(top[..., 0] + np.log(np.exp(np.maximum(logs - top, -50)).sum(axis=-1)))
