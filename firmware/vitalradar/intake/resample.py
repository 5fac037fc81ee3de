"""Brings each second, whatever its sample rate, to the one rate that the chest model reads."""

from functools import lru_cache

import numpy as np

from ..dsp import Reals, Values

RATE_HZ = 20


def resample(z: Values, count: int) -> Values:
    """RATE_HZ rows for the last `count` of `z`, which should hold the second before them too."""
    return np.asarray(
        (_weights(len(z), count) @ np.ascontiguousarray(z, complex).view(float)).view(complex)
    )


@lru_cache(16)
def _weights(length: int, count: int) -> Reals:
    """A mean over each new sample's time, of the old ones joined by straight lines."""
    span = max(count / RATE_HZ - 1, 0)
    ends = length - 1 - np.arange(RATE_HZ)[::-1] * count / RATE_HZ
    places = (ends[:, None] - np.linspace(0, span, 9)).clip(0)
    return np.asarray((1 - abs(places[..., None] - np.arange(length))).clip(0).mean(axis=1))
