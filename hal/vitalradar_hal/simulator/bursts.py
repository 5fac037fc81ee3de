"""A heartbeat like those in real recordings: two short bursts that are never twice the same.

Each person has a few damped oscillations of their own at the two heart sounds, and a slow swell.
The parts' sizes vary from beat to beat, and a living body trembles at all of these frequencies.
"""

import numpy as np

from .wander import Floats, Wander

PARTS = 7
FREQUENCIES_HZ = (4.0, 35.0)
# A part's size falls with frequency, from this share of `heart_mm` at the lowest.
SIZE, SLOPE = 0.25, 1.4
SWELL = 0.35
VARIATION = 0.45
TREMOR = 0.06


class Bursts:
    def __init__(self, rng: np.random.Generator) -> None:
        low, high = FREQUENCIES_HZ
        self._hz = low * (high / low) ** ((np.arange(PARTS) + rng.random(PARTS)) / PARTS)[:, None]
        self._sizes = SIZE * (low / self._hz) ** SLOPE * rng.uniform(0.4, 1.3, (PARTS, 1))
        self._phases = 2 * np.pi * rng.random((2, PARTS, 1))
        self._second_sound = rng.uniform(0.3, 0.9)
        self._variation = Wander(rng, 0.1, 1.5, PARTS + 1)
        self._tremors = [(Wander(rng, hz, 2 * hz, 1, 20), hz**-SLOPE) for hz in (1, 2, 4, 8, 16)]

    def shape(self, t: Floats, age_s: Floats, systole_s: Floats) -> Floats:
        gains = 1 + VARIATION * self._variation.at(t)
        shape = SWELL * gains[0] * np.exp(-0.5 * ((age_s / systole_s - 0.6) / 0.25) ** 2)
        for phases, since_s, size in zip(
            self._phases, (age_s - 0.03, age_s - systole_s), (1, self._second_sound), strict=True
        ):
            cycles = np.maximum(since_s, 0) * self._hz
            # Each rises within a third of a cycle, and rings for about one.
            envelope = (1 - np.exp(-((3 * cycles) ** 2))) * np.exp(-1.3 * cycles)
            ringing = envelope * np.sin(2 * np.pi * cycles + phases)
            shape += 2 * size * (self._sizes * gains[1:] * ringing).sum(axis=0)
        return np.asarray(shape)

    def tremor(self, t: Floats) -> Floats:
        return np.asarray(TREMOR * sum(size * own.at(t)[0] for own, size in self._tremors))
