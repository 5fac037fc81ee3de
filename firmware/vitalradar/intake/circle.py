"""A running fit to the curve along which a reflector moves in the I/Q plane.

One reflector moves along a circle, and a short arc of it is a line. Many reflectors give a cloud of
points, in which only the sense of rotation says which way they move. Taubin's circle fit covers all
three: it tends to the line for a short arc, and to the mean for a cloud.
"""

from typing import Literal

from vitalradar_native.stages.circle import Circle

from ..trace import Ellipse

# Radial scatter over radius: 0 for a ring, 0.52 for a Gaussian disc.
MAX_RING_SCATTER = 0.2
# A curve whose radius is this many times the trace's own size is straight.
STRAIGHT = 5.0


class CircleFit(Circle):
    """The fit itself runs in the C core. This says what it has found."""

    @property
    def shape(self) -> Literal["single", "line", "arc", "disc"]:
        curve = self.curve
        if curve.is_single:
            return "single"
        if 2 * abs(curve.a) * curve.size * STRAIGHT < 1:
            return "line"
        return "arc" if curve.scatter < MAX_RING_SCATTER else "disc"

    @property
    def ring(self) -> tuple[Ellipse, float] | tuple[None, None]:
        """The circle and its radius, if the trace is an arc of one."""
        if self.shape != "arc":
            return None, None
        curve = self.curve
        centre = complex(*curve.mean) - complex(*curve.b) / (2 * curve.a)
        return Ellipse(centre), 1 / abs(2 * curve.a)
