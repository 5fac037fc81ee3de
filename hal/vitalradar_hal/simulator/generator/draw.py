"""Random numbers and random processes on one scene's time axis."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..wander import Floats

RATE_HZ = 20
LEAD_IN_S = 20
"""A listener may join after this long, and find someone already moving, pausing or lifeless."""
Signal = NDArray[Any]
"""Real or complex, with time as the last axis."""
T = TypeVar("T")


class Draw:
    def __init__(self, seed: Sequence[int], seconds: int, rate_hz: int = RATE_HZ) -> None:
        self.rng, self.seconds, self.rate_hz = np.random.default_rng(seed), seconds, rate_hz
        self.t: Floats = np.arange(seconds * rate_hz) / rate_hz
        self.hz: Floats = np.fft.rfftfreq(len(self.t), 1 / rate_hz).clip(0.5 / seconds)

    def happens(self, chance: float) -> bool:
        return self.rng.random() < chance

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.rng.random()

    def log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())

    def one_of(self, weights: dict[T, float]) -> T:
        sums = np.cumsum(list(weights.values()))
        return list(weights)[int(np.searchsorted(sums, self.rng.random() * sums[-1]))]

    def phasors(self, *shape: int) -> Signal:
        return np.asarray(np.exp(2j * np.pi * self.rng.random(shape)))

    def coloured(self, gain: Floats, count: int = 1) -> Floats:
        """(count, samples) of Gaussian noise with unit variance and this amplitude spectrum."""
        used = int(np.flatnonzero(gain > 1e-4 * gain.max())[-1]) + 2
        gain = gain[1:used] * len(self.t) / (2 * np.linalg.norm(gain[1:used]))
        spectrum = np.zeros((count, len(self.hz)), complex)
        spectrum[:, 1:used] = gain * self.rng.normal(size=(count, 2 * len(gain))).view(complex)
        return np.fft.irfft(spectrum, len(self.t))

    def slow(self, corner_hz: float, order: float = 3, count: int = 1) -> Floats:
        return self.coloured(1 / (1 + (self.hz / corner_hz) ** order), count)

    def band(self, low_hz: float, high_hz: float, count: int = 1) -> Floats:
        return self.coloured(((self.hz >= low_hz) & (self.hz <= high_hz)) * 1.0, count)

    def resonant(self, hz: float, damping: float, count: int = 1) -> Floats:
        ratio = self.hz / hz
        return self.coloured(1 / np.hypot(1 - ratio**2, 2 * damping * ratio), count)

    def step(self, start_s: float, length_s: float) -> Floats:
        """From 0 to 1, smoothly."""
        x = ((self.t - start_s) / length_s).clip(0, 1)
        return np.asarray(x * x * (3 - 2 * x))

    def span(self, start_s: float, end_s: float, edge_s: float) -> Floats:
        return self.step(start_s, edge_s) * (1 - self.step(end_s - edge_s, edge_s))

    def during(self, start_s: float, end_s: float) -> NDArray[np.bool_]:
        return (self.t >= start_s) & (self.t < end_s)

    def filtered(self, z: Signal, response: Signal) -> Signal:
        """`response` is given at `two_sided_hz`. The signal is taken to have begun at rest."""
        first = z[..., :1]
        spectrum = np.fft.fft(z - first, 2 * len(self.t)) * response
        return np.asarray(np.fft.ifft(spectrum)[..., : len(self.t)] + first * response[0])

    @property
    def two_sided_hz(self) -> Floats:
        return np.fft.fftfreq(2 * len(self.t), 1 / self.rate_hz)

    def integral(self, speed: Signal) -> Signal:
        return np.asarray(speed.cumsum(axis=-1) / self.rate_hz)


def breathing_band_rms(z: Signal) -> float:
    """Of the first row, from 0.1 to 1 Hz."""
    row = np.atleast_2d(z)[0]
    row = row - np.linspace(row[0], row[-1], len(row))
    hz = abs(np.fft.fftfreq(len(row), 1 / RATE_HZ))
    return float(np.linalg.norm(np.fft.fft(row)[(hz >= 0.1) & (hz <= 1)])) / len(row) + 1e-12
