"""Splits the cells by Doppler shift. Two chests seldom have the same speed at once, so each point
of range and Doppler belongs to one of them, and its phase between receivers is clean."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from vitalradar_native.stages.points import PointFinder

from ..dsp import Reals, Values
from .array import ReceiverArray

FRAMES_PER_S = 2
# A frame lasts this many steps, or 1.5 s: less than half a breath.
OVERLAP = 3
# The chance that noise makes a point, and the share of all points that is taken to be noise alone.
FALSE_ALARM_RATE, QUIET_SHARE = 1e-3, 0.3
# The window's sidelobes, far from their line.
DYNAMIC_RANGE = 1e7


@dataclass(frozen=True)
class Points:
    """What stands out of the noise in one frame. A field has a row for each point."""

    shift: NDArray[np.intp]
    """Its Doppler bin."""
    cell: NDArray[np.intp]
    """Its range bin."""
    power: Reals
    """Over the noise."""
    echo: Values
    """(points, receivers)."""
    phase: Reals
    """From one receiver to the next; 0 without an array."""
    purity: Reals
    """1 if it and the points around it come from one angle, and far less for a blend of two."""
    blur: Reals
    """For each range bin instead: its power, if all Doppler bins are like its quieter ones."""


@dataclass(frozen=True)
class Frame:
    spectra: Values
    """(Doppler, ranges, receivers) of the steps between samples, so without the static echo."""
    points: Points
    count: int
    """How many samples it ends after the frame before."""


class Spectrogram:
    def __init__(self, rate_hz: float, receivers: int, array: ReceiverArray | None) -> None:
        self._receivers = receivers
        self.hop = math.ceil(rate_hz / FRAMES_PER_S)
        length = OVERLAP * self.hop
        self.window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        # The spectrum of white noise's steps, through that window.
        turns = 2 * np.pi * np.arange(length) / length
        shape = self.window @ self.window - self.window[1:] @ self.window[:-1] * np.cos(turns)
        quiet, loud = special.gammaincinv(receivers, [QUIET_SHARE, 1 - FALSE_ALARM_RATE])
        self._finder = PointFinder(
            shape,
            *((array.pairs, array.pair_offsets) if array else (np.zeros((2, 0)), ())),
            noise_per_quiet=receivers / quiet,
            dynamic_range=DYNAMIC_RANGE,
            threshold=loud / receivers,
        )
        self._taper = self.window.astype(np.float32)[:, None]
        self._last: Values | None = None
        self._steps: Values = np.zeros(0)

    def push(self, z: Values) -> list[Frame]:
        """`z` is a second of (samples, cells), receiver by receiver."""
        if not len(z):
            return []
        z = z.reshape(len(z), self._receivers, -1).transpose(0, 2, 1)
        length, shape = len(self.window), z.shape[1:]
        steps = np.zeros((length + len(z), *shape), np.complex64)
        steps[length + 1 :] = z[1:] - z[:-1]
        if self._last is not None:
            steps[:length], steps[length] = self._steps, z[0] - self._last
        self._steps, self._last = steps[-length:], z[-1]
        parts, frames = steps.reshape(len(steps), -1).view(np.float32), []
        ends = [-(-k * len(z) // FRAMES_PER_S) for k in range(FRAMES_PER_S + 1)]
        for start, end in pairwise(sorted(set(ends))):
            tapered = (self._taper * parts[end : end + length]).view(np.complex64)
            spectra = fft.fft(tapered, axis=0, overwrite_x=True).reshape(length, *shape)
            shift, cell, power, *rest = self._finder.find(spectra, QUIET_SHARE)
            echo = spectra[shift, cell].astype(np.complex128)
            frames.append(Frame(spectra, Points(shift, cell, power, echo, *rest), end - start))
        return frames
