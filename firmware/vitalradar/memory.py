"""What a pipeline has learnt, in the form in which it outlasts a restart."""

from typing import Any

import numpy as np

from .dsp import LARGEST_VALUE, Reals, Values

Memory = dict[str, Any]
"""Plain JSON."""


def checked(remembered: Any, shape: tuple[int, ...]) -> Reals:
    """Raises ValueError or TypeError unless it is an array of sane numbers in this shape."""
    values = np.array(remembered, float)
    if values.shape != shape or not (abs(values) < LARGEST_VALUE).all():
        raise ValueError("not what was remembered")
    return values


def pairs_of(values: Values) -> list[list[float]]:
    return [[value.real, value.imag] for value in values.tolist()]


def values_of(pairs: object, count: int) -> Values:
    return np.asarray(checked(pairs, (count, 2)) @ (1, 1j))
