"""One cell's I/Q trace, and the movement read from it."""

from dataclasses import dataclass, replace
from typing import Literal

from .dsp import Values


@dataclass(frozen=True)
class Ellipse:
    """The points z for which w + skew conj(w), with w = z - centre, has a constant magnitude."""

    centre: complex
    skew: complex = 0j

    def straighten(self, z: Values) -> Values:
        """Onto a circle about zero. This is Gram-Schmidt up to a rotation and a scale."""
        w = z - self.centre
        return w + self.skew * w.conj() if self.skew else w

    @property
    def axis_ratio(self) -> float:
        return (1 + abs(self.skew)) / (1 - abs(self.skew))


@dataclass(frozen=True)
class Trace:
    """One cell's movement."""

    shape: Literal["single", "line", "arc", "disc", "complex"]
    z: Values
    steps: Values
    """From each sample to the next, along the trace and in the samples' unit."""
    turns: Values
    """The same up to a factor, but free of the echo's fading: best for the heart."""
    ellipse: Ellipse | None = None
    radius: float | None = None
    leakage: complex | None = None
    """Where z would rest with nobody there, if that was measured."""

    def copy(self) -> "Trace":
        """One that outlives the history which `z` may be a view of."""
        return replace(self, z=self.z.copy())
