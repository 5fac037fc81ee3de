"""Machines, and people who breathe like them, written out apart from the model's generator.

Each gives one reflector's strength, and its range in millimetres.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from vitalradar.dsp import Reals
from vitalradar_hal import Samples, StreamInfo

Echo = tuple[Reals | float, Reals]
RATE_HZ, WAVELENGTH_MM = 50, 12.4
RADAR = StreamInfo(RATE_HZ, carrier_hz=24e9)


def samples(echo: Callable[[Reals, Generator], Echo], seed: int, seconds: int = 180) -> Samples:
    rng, t = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ
    strength, mm = echo(t, rng)
    z = strength * np.exp(4j * np.pi * (mm + rng.uniform(0, 100)) / WAVELENGTH_MM)
    noise = 10 ** rng.uniform(-3, -1.7) * rng.normal(size=2 * len(t)).view(complex)
    return np.asarray(z + 2 + noise)[:, None]


def swivelling_fan(t: Reals, rng: Generator) -> Echo:
    """A timer stops it at 140 s."""
    angle = 0.7 * np.sin(2 * np.pi * t.clip(max=140) / rng.uniform(9, 18))
    return np.cos(angle), rng.uniform(15, 60) * np.sin(angle + rng.uniform(0, 0.8))


def washing_drum(t: Reals, rng: Generator) -> Echo:
    turns = np.cumsum(t % 30 < 22) / RATE_HZ * rng.uniform(35, 60) / 60
    return 1, rng.uniform(0.1, 1) * np.sin(2 * np.pi * turns)


def robot_vacuum(t: Reals, rng: Generator) -> Echo:
    """It drives from 20 to 120 s."""
    heading = np.exp(2j * np.pi * rng.random(len(t)))[(t // 6).astype(int)]
    walk = np.cumsum(heading * ((t > 20) & (t < 120))) * 0.28 / RATE_HZ
    x, y = (abs((own + 3) % 6 - 3) for own in (walk.real, walk.imag))
    range_m = np.hypot(x - 1.5, y + 0.8)
    return range_m**-2, 1000 * range_m


def ventilated(t: Reals, rng: Generator, stops_s: float = np.inf) -> Echo:
    """Every breath is the same: a steady inflow for a third of it, and a passive fall."""
    part = (t.clip(max=stops_s) * rng.uniform(10, 20) / 60) % 1
    return 1, 4 * np.where(part < 1 / 3, 3 * part, np.exp(-8 * (part - 1 / 3))) + _pulse(t, rng)


def paced(t: Reals, rng: Generator) -> Echo:
    depth = 1 + 0.05 * np.sin(0.13 * t + 6 * rng.random())
    return 1, 2.5 * depth * np.sin(2 * np.pi * t * rng.integers(10, 21) / 60) + _pulse(t, rng)


def _pulse(t: Reals, rng: Generator) -> Reals:
    beats = np.cumsum(rng.uniform(1, 1.5) + 0.04 * np.sin(0.6 * t)) / RATE_HZ
    return np.asarray(0.25 * np.exp(-(((beats % 1 - 0.3) / 0.12) ** 2)))
