"""A place in range and angle, and how a body's echo spreads about it."""

import math
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from ..dsp import TINY, Reals

# Two sources are told apart from this far, in range or across the beam; and from this phase.
APART_M, APART_RAD = 0.4, 1.0
# A body's points scatter by this share of that.
SCATTER = 0.45

Numbers = TypeVar("Numbers", float, Reals)


@dataclass(frozen=True)
class Spot:
    range_m: float
    phase: float = 0.0
    """From one receiver to the next; 0 without an array."""

    def towards(self, other: Self, share: float) -> "Spot":
        phase = _wrapped(self.phase + share * _wrapped(other.phase - self.phase))
        return Spot(self.range_m + share * (other.range_m - self.range_m), phase)

    @property
    def apart_rad(self) -> float:
        """The phase that tells two sources apart at this range."""
        return min(max(math.pi * APART_M / (self.range_m + TINY), APART_RAD), math.pi / 2)

    def distances(self, range_m: Numbers, phase: Numbers) -> tuple[Numbers, Numbers]:
        """In range and in angle, as multiples of what tells two sources apart."""
        return (range_m - self.range_m) / APART_M, _wrapped(phase - self.phase) / self.apart_rad

    def distance(self, other: Self) -> float:
        return math.hypot(*self.distances(other.range_m, other.phase))

    def metres_to(self, other: Self, radians_per_sine: float) -> float:
        """At the least, whatever phase each receiver adds: it is exact straight ahead."""
        across = _wrapped(other.phase - self.phase) / radians_per_sine
        return math.hypot(other.range_m - self.range_m, across * min(self.range_m, other.range_m))

    def is_near(self, other: Self) -> bool:
        """Their echoes overlap."""
        return self.distance(other) < 1 + SCATTER

    def share_abreast(self, other: Self) -> float:
        """The power that a deep body here has at the other's range, as a share of its peak."""
        return math.exp(-0.5 * ((other.range_m - self.range_m) / (SCATTER * APART_M)) ** 2)

    def profile(self, ranges_m: Reals, depth_m: float = SCATTER * APART_M) -> Reals:
        """The same at each range."""
        return np.asarray(np.exp(-0.5 * ((ranges_m - self.range_m) / depth_m) ** 2))


def _wrapped(phase: Numbers) -> Numbers:
    return (phase + math.pi) % (2 * math.pi) - math.pi
