"""Butterworth filters as second-order sections: rows of b0, b1, b2, a1 and a2."""

import numpy as np

from ..dsp import Reals

PASS = (1.0, 0.0, 0.0, 0.0, 0.0)
# A band that reaches this share of the sample rate has no upper edge.
HIGHEST_EDGE = 0.47


def butterworth(order: int, low_hz: float, high_hz: float, rate_hz: float) -> Reals:
    """A band-pass; a low-pass if `low_hz` is 0; a high-pass if `high_hz` is out of reach."""
    is_open = high_hz >= HIGHEST_EDGE * rate_hz
    if is_open and not low_hz:
        return np.array([PASS])
    low, high = np.tan(np.pi * np.array([low_hz, min(high_hz, HIGHEST_EDGE * rate_hz)]) / rate_hz)
    unit = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    if is_open:
        poles, zeros, passed = low / unit, (1, 1), -1
    elif not low_hz:
        poles, zeros, passed = high * unit, (-1, -1), 1
    else:
        half = (high - low) / 2 * unit
        root = np.sqrt(half**2 - low * high)
        poles, zeros = np.r_[half + root, half - root], (1, -1)
        passed = np.exp(2j * np.arctan(np.sqrt(low * high)))
    poles = (1 + poles) / (1 - poles)
    real = poles[abs(poles.imag) < 1e-9].real
    pairs = [(pole, pole.conj()) for pole in poles[poles.imag >= 1e-9]]
    sections = []
    for own in pairs + [real] * bool(len(real)):
        b, a = (np.r_[np.poly(roots).real, 0][:3] for roots in (zeros[: len(own)], own))
        sections.append([*b * abs(np.polyval(a, passed) / np.polyval(b, passed)), *a[1:]])
    return np.array(sections)


def bank(filters: list[Reals]) -> Reals:
    """Pads the filters to one length."""
    longest = max(map(len, filters))
    return np.array([[*own, *[PASS] * (longest - len(own))] for own in filters])
