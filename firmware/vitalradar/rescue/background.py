"""Takes the static scene out of a radargram, with the slow drift of gain and timing."""

from functools import lru_cache

import numpy as np

from ..dsp import TINY, Reals, Values

# Faster changes are left alone: correcting them would copy a breath onto every static echo.
DRIFT_HZ = 0.03
EXPONENTIAL_HZ = 0.02


@lru_cache(2)
def _drift_basis(frames: int, rate_hz: float) -> Reals:
    return slow_basis(frames, rate_hz, DRIFT_HZ)


def slow_basis(frames: int, rate_hz: float, corner_hz: float) -> Reals:
    """Orthonormal cosines, as rows, from the constant up to the corner."""
    orders = np.arange(int(2 * corner_hz * frames / rate_hz) + 1)[:, None]
    basis = np.cos(np.pi * orders * (np.arange(frames) + 0.5) / frames)
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True), np.float32)


def remove_background(z: Values, offset: Values, rate_hz: float) -> Values:
    """`z` is (frames, cells) of one receiver, and `offset` what was already taken off it."""
    slow = _drift_basis(len(z), rate_hz)
    z = z if z.strides[1] == z.itemsize else np.ascontiguousarray(z)
    changes = (slow @ z.view(z.real.dtype)).view(z.dtype)
    mean = changes[0] * slow[0, 0]
    static = mean + offset
    if len(static) < 8:
        return np.asarray(z - mean)
    # A change of gain adds a little of the static scene; one of timing adds its slope.
    shapes = np.linalg.qr(np.array([static, np.gradient(static) + TINY]).T)[0].astype(z.dtype)
    changes[1:] = changes[1:] @ shapes.conj() @ shapes.T
    background = (slow.T @ changes.view(z.real.dtype)).view(z.dtype)
    return np.asarray(np.subtract(z, background, out=background))


def remove_exponential(z: Values, rate_hz: float) -> Values:
    """The thesis's way: each cell less its exponential average."""
    share = 1 - np.exp(-2 * np.pi * EXPONENTIAL_HZ / rate_hz)
    background, moving = z[: int(1 / share) + 1].mean(axis=0), np.empty_like(z)
    for frame, out in zip(z, moving, strict=True):
        out[:] = frame - background
        background = background + share * out
    return moving
