"""Takes steady tones out of the samples: a fan's blades, the mains, an idling motor.

One such tone can be 50 dB above the beats, and then fills every view whose band it touches.
"""

from functools import lru_cache

import numpy as np

from vitalradar_native.beats import VIEWS, FilterBank
from vitalradar_native.stages.heart import Tones
from vitalradar_native.stages.layers import Layer

from ....dsp import Reals, Values

SETTLING_S = 2
WIDTH_HZ = 1.5
"""Of each of the two notches at a tone. The second lets the tone wander."""


class Notches:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._length = rate_hz, int(rate_hz)
        self._tones = Tones(_transform(self._length))
        self._past: dict[int, Values] = {}

    def push(self, z: Values, cells: list[int]) -> Values:
        """`z` is about a second of (samples, cells), the liveliest first."""
        kept = (SETTLING_S + 1) * self._length
        self._past = {
            cell: np.concatenate([self._past.get(cell, own[:0])[-kept:], own])
            for cell, own in zip(cells, z.T, strict=True)
        }
        last = self._past[cells[0]][-self._length - 2 :]
        if len(last) < self._length + 2 or not len(tones := self._tones.push(last)):
            return z
        sections = np.tile(_sections(tones, WIDTH_HZ / self._rate_hz), (VIEWS, 2, 1))
        return np.column_stack([_filtered(x, sections)[-len(z) :] for x in self._past.values()])


@lru_cache(32)
def _transform(length: int) -> Layer:
    waves = np.fft.fft(np.diag(np.hanning(length + 1)[:-1]))
    return Layer(np.hstack([waves.real, waves.imag]))


def _sections(tones: Reals, width: float) -> Reals:
    """A notch at each tone, as in `butterworth`. `width` is a share of the sample rate."""
    gain = np.full(len(tones), 1 / (1 + np.tan(np.pi * width)))
    middle = -2 * gain * np.cos(tones)
    return np.column_stack([gain, middle, gain, middle, 2 * gain - 1])


def _filtered(z: Values, sections: Reals) -> Values:
    """From rest each time, so that a tone that has moved leaves no click."""
    parts = (z - z[0]).astype(np.complex64).repeat(VIEWS // 2).view(np.float32).reshape(-1, VIEWS)
    return np.asarray(FilterBank(sections).push(parts).view(np.complex64)[:, 0] + complex(z[0]))
