"""Takes steady tones out of the samples: a fan's blades, the mains, an idling motor.

One such tone can be 50 dB above the beats, and then fills every view whose band it touches.
"""

import numpy as np

from vitalradar_native.beats import VIEWS, FilterBank

from ....dsp import Reals, Values

LOWEST_HZ = 7
PROMINENCE, SIDES = 30, np.array([-4, -3, 3, 4])
"""A tone has this many times the power of the bins at its sides. A bin is 1 Hz wide, so the
harmonics of the fastest heart lie at each other's sides, and are no tones."""
MEMORY_S, SETTLING_S = 4, 2
WIDTH_HZ = 1.5
"""Of each of the two notches at a tone. The second lets the tone wander."""


class Notches:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._length = rate_hz, int(rate_hz)
        self._window = np.hanning(self._length + 1)[:-1]
        self._bins = np.arange(LOWEST_HZ, self._length // 2 + 1)
        # Beyond half the sample rate lies the tone's own mirror image.
        sides = self._bins[:, None] + SIDES
        self._sides = np.where(2 * sides > self._length, sides - 2 * SIDES, sides)
        self._power: Reals = np.zeros(self._length)
        self._past: dict[int, Values] = {}

    def push(self, z: Values, cells: list[int]) -> Values:
        """`z` is about a second of (samples, cells), the liveliest first."""
        kept = (SETTLING_S + 1) * self._length
        self._past = {
            cell: np.concatenate([self._past.get(cell, own[:0])[-kept:], own])
            for cell, own in zip(cells, z.T, strict=True)
        }
        tones = self._tones(self._past[cells[0]])
        if not len(tones):
            return z
        sections = np.tile(_sections(tones, WIDTH_HZ / self._rate_hz), (VIEWS, 2, 1))
        return np.column_stack([_filtered(x, sections)[-len(z) :] for x in self._past.values()])

    def _tones(self, z: Values) -> Reals:
        """In radians a sample."""
        if len(z) < self._length + 2:
            return np.zeros(0)
        steps = np.diff(z[-self._length - 2 :])  # so that the breath's power does not leak
        before, now = np.fft.fft([steps[:-1] * self._window, steps[1:] * self._window])
        self._power += (abs(now) ** 2 - self._power) / MEMORY_S
        both, bins = self._power + np.roll(self._power[::-1], 1), self._bins
        is_peak = (both[bins] >= both[bins - 1]) & (both[bins] >= both[bins + 1])
        bins = bins[is_peak & (both[bins] > PROMINENCE * both[self._sides].max(axis=1))]
        turns = now * before.conj()
        return np.asarray(np.angle(turns[bins] + turns[-bins].conj()))


def _sections(tones: Reals, width: float) -> Reals:
    """A notch at each tone, as in `butterworth`. `width` is a share of the sample rate."""
    gain = np.full(len(tones), 1 / (1 + np.tan(np.pi * width)))
    middle = -2 * gain * np.cos(tones)
    return np.column_stack([gain, middle, gain, middle, 2 * gain - 1])


def _filtered(z: Values, sections: Reals) -> Values:
    """From rest each time, so that a tone that has moved leaves no click."""
    parts = (z - z[0]).astype(np.complex64).repeat(VIEWS // 2).view(np.float32).reshape(-1, VIEWS)
    return np.asarray(FilterBank(sections).push(parts).view(np.complex64)[:, 0] + complex(z[0]))
