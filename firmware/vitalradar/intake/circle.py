"""A running fit to the curve along which a reflector moves in the I/Q plane.

One reflector moves along a circle, and a short arc of it is a line. Many reflectors give a cloud of
points, in which only the sense of rotation says which way they move. Taubin's circle fit covers all
three: it tends to the line for a short arc, and to the mean for a cloud.
"""

from typing import Literal

import numpy as np

from ..dsp import TINY, Reals, Values, moving_mean
from ..trace import Ellipse

# Radial scatter over radius: 0 for a ring, 0.52 for a Gaussian disc.
MAX_RING_SCATTER = 0.2
# A curve whose radius is this many times the trace's own size is straight.
STRAIGHT = 5.0
# A curve that misses by more than this share of the variance is no fit: the trace is a cloud.
MAX_MISS = 0.12


def _least_eigenvector(
    rr: float, rx: float, ry: float, xx: float, xy: float, yy: float
) -> tuple[float, float, complex]:
    """Of a symmetric matrix over (r, x, y): its value, and its parts r and x + iy."""
    values, vectors = np.linalg.eigh(np.array([[rr, rx, ry], [rx, xx, xy], [ry, xy, yy]]))
    r, x, y = vectors[:, 0].tolist()
    return float(values[0]), r, complex(x, y)


class CircleFit:
    """The curve a |w|^2 + Re(conj(b) w) = constant about the mean, with gradients of unit RMS."""

    def __init__(self, origin: complex) -> None:
        self._origin = origin
        self._sums: Reals = np.zeros((4, 4))
        self._mean, self._a, self._b = origin, 0.0, 1 + 0j
        self._size = self._scatter = 0.0
        self.is_single = False
        """I or Q never changes."""

    def learn(self, z: Values, kept: float) -> None:
        """`kept` is the weight that the earlier samples keep."""
        w = z - self._origin
        terms = np.empty((4, len(w)))
        terms[1], terms[2], terms[3] = w.real, w.imag, 1
        terms[0] = terms[1] ** 2 + terms[2] ** 2
        new = terms @ terms.T
        self._sums = kept * self._sums + new
        (qq, qx, qy, q), (_, xx, xy, x), (_, _, yy, y), _ = (self._sums / self._sums[3, 3]).tolist()
        self.is_single = min(xx, yy) <= 1e-20 * q
        # The covariances of x, y and the squared distance r from the mean.
        xx, xy, yy, qx, qy = xx - x * x, xy - x * y, yy - y * y, qx - q * x, qy - q * y
        rx, ry = qx - 2 * (x * xx + y * xy), qy - 2 * (x * xy + y * yy)
        rr = qq - q * q - 2 * (x * (qx + rx) + y * (qy + ry))
        spread = max(xx + yy, TINY)
        size = spread**0.5
        across = 2 * size * spread
        miss, a, b = _least_eigenvector(
            rr / (4 * spread**2), rx / across, ry / across, xx / spread, xy / spread, yy / spread
        )
        if miss > MAX_MISS:
            a, b = 1.0, 0j
        slope, offset = self._line()
        self._mean, self._size = self._origin + complex(x, y), size
        self._a, self._b = a / (2 * size), b
        self._scatter = abs(a) * max(miss, 0) ** 0.5
        # The fit has no sign of its own; keep the one that continues the signal.
        squares, total_x, total_y, count = new[3].tolist()
        new_slope, new_offset = self._line()
        cross = (slope * new_offset + new_slope * offset).conjugate() * complex(total_x, total_y)
        if slope * new_slope * squares + (cross + count * offset.conjugate() * new_offset).real < 0:
            self._a, self._b = -self._a, -self._b

    def _line(self) -> tuple[float, complex]:
        """The normal is slope * (z - origin) + offset."""
        return 2 * self._a, self._b - 2 * self._a * (self._mean - self._origin)

    def normal(self, z: Values) -> Values:
        """Across the curve. On a circle it points to or from the centre."""
        result: Values = 2 * self._a * z + (self._b - 2 * self._a * self._mean)
        return result

    @property
    def shape(self) -> Literal["single", "line", "arc", "disc"]:
        if self.is_single:
            return "single"
        if 2 * abs(self._a) * self._size * STRAIGHT < 1:
            return "line"
        return "arc" if self._scatter < MAX_RING_SCATTER else "disc"

    @property
    def ring(self) -> tuple[Ellipse, float] | tuple[None, None]:
        """The circle and its radius, if the trace is an arc of one."""
        if self.shape != "arc":
            return None, None
        return Ellipse(self._mean - self._b / (2 * self._a)), 1 / abs(2 * self._a)

    def steps(self, z: Values, smoothing: int) -> tuple[Reals, Reals]:
        """From each sample to the next: as in `Trace`, the steps and the turns."""
        dz = z[1:] - z[:-1]
        if self.is_single:
            return dz.real + dz.imag, dz.real + dz.imag
        normal = self.normal(z)
        turned = normal[1:] * normal[:-1].conj()
        strength, angle = abs(turned) + TINY, np.arctan2(turned.imag, turned.real)
        # Across the normal lies the angle's sine; a fast chest needs the angle itself.
        turns = (dz * normal[:-1].conj()).imag / (
            strength * np.maximum(np.sinc(angle / np.pi), 0.2)
        )
        # Near a disc's centre the angle is mostly noise.
        return turns * strength / np.sqrt(moving_mean(strength, smoothing)), turns

    def moved(self, z: Values, distance: Reals) -> Values:
        """Each sample, taken this much further along the curve."""
        half = self._a * distance
        result: Values = z + 1j * self.normal(z) * distance * np.sinc(half / np.pi) * np.exp(
            1j * half
        )
        return result
