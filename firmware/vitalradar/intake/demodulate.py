"""From an I/Q trace to the chest's movement.

A point reflector traces an arc of an ellipse. A short arc is a line, and needs no centre. A real
chest is many reflectors, whose sum is a cloud of points (the shape `disc`). There, only the sense
of rotation says which way it moves.
"""

import numpy as np

from ..config import Demodulation
from ..dsp import TINY, Reals, Values, moving_mean
from ..trace import Ellipse, Trace

# The minor over the major variance of an arc of angle a is about a^2 / 64: this is 1.1 rad.
LINE_FLATNESS = 0.02
# Drift thickens a line; up to here it is still one, unless a ring fits.
THICK_LINE_FLATNESS = 0.12
# A ring must miss the points by less than this share of what a line misses them by.
MAX_MISS = 0.7
# Radial scatter over radius: 0 for a ring, 0.52 for a Gaussian disc.
MAX_RING_SCATTER = 0.2
# The length of the mean unit vector; 0.8 is an arc of 2 rad, enough to tell the two axes apart.
MAX_ELLIPSE_BUNCHING = 0.8
MAX_AXIS_RATIO = 3.0
FIT_POINTS = 250
DOPPLER_SMOOTHING_S = 1.0


def demodulate(z: Values, rate_hz: float, method: Demodulation, noise_power: float = 0.0) -> Trace:
    """`noise_power` is the variance that noise adds to z."""
    mean = complex(z.sum()) / len(z)
    w = z - mean
    steps: Values
    if not (w.real.any() and w.imag.any()):
        steps = np.diff(w.real + w.imag)
        return Trace("single", z, steps, steps)
    if method == "complex":
        steps = w[1:] - w[:-1]
        return Trace("complex", z, steps, steps)
    total, lean = float(np.vdot(w, w).real) + TINY, complex(w @ w)
    minor = total - abs(lean) - min(noise_power * len(z), total / 4)
    flatness = minor / (total + abs(lean))
    if method == "pca" or (method == "auto" and flatness < LINE_FLATNESS):
        return _along_line(z, w, lean)
    if method == "doppler":
        return _about_mean(z, w, rate_hz)
    circle, ellipse = fit_conics(z[:: max(len(z) // FIT_POINTS, 1)])
    if method == "ellipse":
        fit = ellipse or circle
        return _along_arc(z, refine(z, fit))[0] if fit else _along_line(z, w, lean)
    width = ((total - abs(lean)) / (2 * len(z))) ** 0.5
    for fit in (ellipse, circle):
        if fit and fit.axis_ratio < MAX_AXIS_RATIO:
            trace, scatter, bunching = _along_arc(z, fit)
            # A thick line is fitted by a small circle too, but no better than by a line.
            is_ring = scatter < min(MAX_RING_SCATTER, MAX_MISS * width / (trace.radius or TINY))
            if is_ring and (fit is circle or bunching < MAX_ELLIPSE_BUNCHING):
                return trace
    if flatness < THICK_LINE_FLATNESS:
        return _along_line(z, w, lean)
    return _about_mean(z, w, rate_hz)


def fit_conics(z: Values) -> tuple[Ellipse | None, Ellipse | None]:
    """The algebraic least-squares circle and ellipse, where the points define them."""
    mean = complex(z.sum()) / len(z)
    w = z - mean
    size = (float(np.vdot(w, w).real) / len(z)) ** 0.5 + TINY
    w /= size
    square = w * w
    terms = np.array([w.real, w.imag, np.ones(len(w)), square.real, square.imag, abs(square)])
    gram = terms @ terms.T
    try:
        cx, cy, _ = np.linalg.solve(gram[:3, :3], gram[:3, 5]).tolist()
        bx, by, _, p, q = np.linalg.solve(gram[:5, :5], gram[:5, 5]).tolist()
    except np.linalg.LinAlgError:
        return None, None
    circle = Ellipse(mean + size * complex(cx, cy) / 2)
    # The conic is |w|^2 - Re(conj(lean) w^2) - Re(conj(pull) w) = constant.
    lean, pull = complex(p, q), complex(bx, by)
    if not abs(lean) < 0.999:
        return circle, None
    centre = (pull + lean * pull.conjugate()) / (2 * (1 - abs(lean) ** 2))
    return circle, Ellipse(mean + size * centre, -lean / (1 + (1 - abs(lean) ** 2) ** 0.5))


def refine(z: Values, fit: Ellipse, rounds: int = 5) -> Ellipse:
    """Gauss-Newton on the points' distances from the curve, which the algebraic fit biases."""
    for _ in range(rounds):
        w, u = z - fit.centre, fit.straighten(z)
        radius = abs(u) + TINY
        by_centre = -(u + fit.skew * u.conj()) / radius
        by_skew = u * w / radius
        slopes = [by_centre.real, by_centre.imag, by_skew.real, by_skew.imag, -np.ones(len(z))]
        weight = 1 / (abs(by_centre) + TINY)
        misses = (radius.mean() - radius) * weight
        step = np.linalg.lstsq((np.array(slopes) * weight).T, misses, rcond=None)[0].tolist()
        moved = Ellipse(fit.centre + complex(*step[:2]), fit.skew + complex(*step[2:4]))
        if not abs(moved.skew) < 0.9:
            break
        fit = moved
    return fit


def _along_line(z: Values, w: Values, lean: complex) -> Trace:
    """The first principal component; its direction is half the angle of the sum of w^2."""
    along = (w * (lean.conjugate() / abs(lean) if lean else 1) ** 0.5).real
    steps = along[1:] - along[:-1]
    return Trace("line", z, steps, steps)


def _along_arc(z: Values, fit: Ellipse) -> tuple[Trace, float, float]:
    """The arctangent's trace, its radial scatter, and how bunched its angles are."""
    u = fit.straighten(z)
    radii = abs(u)
    radius = float(radii.sum()) / len(z) + TINY
    scatter = max(float(radii @ radii) / len(z) / radius**2 - 1, 0) ** 0.5
    turned = u[1:] * u[:-1].conj()
    steps = radius * np.arctan2(turned.imag, turned.real)
    return Trace("arc", z, steps, steps, fit, radius), scatter, abs(u.sum()) / len(z) / radius


def _about_mean(z: Values, w: Values, rate_hz: float) -> Trace:
    """The signed Doppler: the area that the trace sweeps, over its local distance from the mean."""
    turned = w[1:] * w[:-1].conj()
    local = moving_mean(abs(turned), max(int(DOPPLER_SMOOTHING_S * rate_hz), 1))
    steps: Reals = turned.imag / np.sqrt(np.maximum(local, TINY))
    return Trace("disc", z, steps, np.arctan2(turned.imag, turned.real))
