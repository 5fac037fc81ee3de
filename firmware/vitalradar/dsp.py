"""The pipelines' door to the C core, in float or fixed point, and a few small helpers."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

import vitalradar_native as native
from vitalradar_native import fixed

Reals = NDArray[np.floating[Any]]
Values = NDArray[Any]
"""Real or complex."""

TINY = 1e-30
"""Keeps a division or a logarithm finite. The pipelines scale their samples to about 1."""
LARGEST_VALUE = 1e100
"""Beyond this a sample is garbage, and its square would soon overflow."""


class Transforms:
    """Spectra along the first axis, zero-padded to `n`. See the C headers for the formulas."""

    def __init__(self, arithmetic: Literal["float", "fixed", "q31", "q15"] = "float") -> None:
        self._is_fixed = arithmetic != "float"
        self._word: type[np.integer] = np.int16 if arithmetic == "q15" else np.int32
        self._one = int(np.iinfo(self._word).max) + 1
        self._float_plan = lru_cache(native.Plan)
        self._fixed_plan = lru_cache(fixed.Plan)

    def welch(self, x: Values, window: Reals, n: int, **layout: Any) -> Reals:
        if not self._is_fixed:
            return self._float_plan(n).welch(x, window, **layout).astype(np.float64)
        integers, unit = self._to_integers(x)
        taper, gain = self._to_integers(window)
        power = self._fixed_plan(n).welch(integers, taper, **layout).to_real()
        return power * (unit * gain * self._one) ** 2

    def spectra(self, x: Values, window: Reals, n: int, **layout: Any) -> Values:
        if not self._is_fixed:
            return self._float_plan(n).spectra(x, window, **layout)
        integers, unit = self._to_integers(x)
        taper, gain = self._to_integers(window)
        spectra = self._fixed_plan(n).spectra(integers, taper, **layout).to_complex()
        return spectra * (unit * gain * self._one)

    def cyclic(self, z: Values, order: int, conjugates: int, cycles: Sequence[int]) -> Values:
        if not self._is_fixed:
            return self._float_plan(len(z)).cyclic(z, order, conjugates, cycles)
        integers, unit = self._to_integers(z.astype(np.complex128))
        result = self._fixed_plan(len(z)).cyclic(integers, order, conjugates, cycles)
        scaled: Values = result.to_complex() * unit**order
        return scaled

    def cross_correlation(self, spectra: Values, weights: Reals) -> Reals:
        if not self._is_fixed:
            return native.cross_correlation(spectra, weights)
        integers, unit = self._to_integers(spectra)
        taper, gain = self._to_integers(weights)
        return fixed.cross_correlation(integers, taper).to_real() * (unit * gain * self._one) ** 4

    def _to_integers(self, x: Values) -> tuple[NDArray[Any], float]:
        """Full-scale integers, and what one step of them is worth."""
        parts = np.stack([x.real, x.imag], axis=-1) if np.iscomplexobj(x) else x
        unit = (float(abs(parts).max()) + TINY) / (self._one - 1)
        return np.rint(parts.astype(np.float64) / unit).astype(self._word), unit


def logistic(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def power_of_two(at_least: float) -> int:
    return 1 << max(int(np.ceil(np.log2(at_least))), 1)


@lru_cache(256)
def tukey(length: int, tapered: float) -> NDArray[np.float32]:
    """A flat window whose `tapered` share is a raised cosine; 1 gives Hann."""
    from_edge = 0.5 - abs((np.arange(length) + 0.5) / length - 0.5)
    window = np.sin(np.pi / 2 * np.minimum(2 * from_edge / tapered, 1)) ** 2
    return np.asarray(window, np.float32)


def moving_mean(x: Reals, length: int) -> Reals:
    """Centred, with the ends filled from the nearest whole mean."""
    length = min(length, len(x))
    sums = x.cumsum()
    result = np.empty_like(x)
    first, count = (length - 1) // 2, len(x) - length + 1
    result[: first + 1] = sums[length - 1]
    result[first + 1 : first + count] = sums[length:] - sums[:-length]
    result[first + count :] = result[first + count - 1]
    return result / length


def peak_offset(values: Reals, index: int) -> float:
    """Where a parabola through a peak and its neighbours has its top, in steps from the peak."""
    if not 0 < index < len(values) - 1:
        return 0.0
    before, top, after = values[index - 1 : index + 2].tolist()
    bend = before - 2 * top + after
    return float(min(max(0.5 * (before - after) / bend, -0.5), 0.5)) if bend < 0 else 0.0
