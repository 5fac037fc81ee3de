"""Splits the cells by Doppler shift. Two chests seldom have the same speed at once, so each point
of range and Doppler belongs to one of them, and its phase between receivers is clean."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from ..dsp import TINY, Reals, Values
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
        self._receivers, self._array = receivers, array
        self.hop = math.ceil(rate_hz / FRAMES_PER_S)
        length = OVERLAP * self.hop
        self.window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        # The spectrum of white noise's steps, through that window.
        turns = 2 * np.pi * np.arange(length) / length
        self._shape = self.window @ self.window - self.window[1:] @ self.window[:-1] * np.cos(turns)
        quiet, loud = special.gammaincinv(receivers, [QUIET_SHARE, 1 - FALSE_ALARM_RATE])
        self._noise_per_quiet, self._threshold = receivers / quiet, loud / receivers
        self._held: Values | None = None

    def push(self, z: Values) -> list[Frame]:
        """`z` is a second of (samples, cells), receiver by receiver."""
        if not len(z):
            return []
        z = z.reshape(len(z), self._receivers, -1).transpose(0, 2, 1)
        length = len(self.window)
        held = np.concatenate([z[:1].repeat(length, 0) if self._held is None else self._held, z])
        self._held = held[-length:]
        steps = np.diff(held, axis=0).astype(np.complex64, order="C")
        window = self.window.astype(np.float32)[:, None, None]
        frames, start = [], 0
        for part in np.array_split(z, FRAMES_PER_S):
            if len(part):
                start += len(part)
                spectra = fft.fft(window * steps[start - 1 : start - 1 + length], axis=0)
                frames.append(Frame(spectra, self._points(spectra), len(part)))
        return frames

    def _points(self, spectra: Values) -> Points:
        parts = spectra.view(np.float32)
        power = np.einsum("frk,frk->fr", parts, parts) / self._shape[:, None]
        rank = int(QUIET_SHARE * power.size)
        noise = np.partition(power.ravel(), rank)[rank] * self._noise_per_quiet
        power /= max(noise, power.max() / DYNAMIC_RANGE) + TINY
        shift, cell = np.nonzero(power > self._threshold)
        echo = spectra[shift, cell].astype(np.complex128)
        phase, purity = np.zeros(len(shift)), np.ones(len(shift))
        if self._array:
            cross = self._array.cross(echo)
            own = (abs(echo[:, self._array.pairs.ravel()]) ** 2).mean(axis=1)
            sums = np.zeros((2, len(power), power.shape[1] + 2), complex)
            sums[:, shift, cell + 1] = cross, own
            sums = sums[:, :, :-2] + sums[:, :, 1:-1] + sums[:, :, 2:]
            shared, whole = sums[:, (shift + np.array([[-1], [0], [1]])) % len(power), cell].sum(
                axis=1
            )
            phase, purity = np.angle(cross), (abs(shared) / (whole.real + TINY)) ** 8
        quieter = np.sort(power, axis=0)[: len(power) // 2]
        blur = quieter.mean(axis=0) * len(power) / (1 - math.log(2))
        return Points(shift, cell, power[shift, cell], echo, phase, purity, blur)
