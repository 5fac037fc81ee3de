"""The integer kernels. int16 arrays select Q15 and int32 arrays Q31; nothing is converted.

A complex value is a last axis of length 2. Results come with their block exponents.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._core import ffi, lib
from .binding import BasePlan, array, check, check_weights

Integers = NDArray[np.integer[Any]]
FORMATS = {np.dtype(np.int16): "q15", np.dtype(np.int32): "q31"}


class Scaled(NamedTuple):
    """`values` times 2 ** `exponent`. The exponent is one number, or one per row."""

    values: Integers
    exponent: NDArray[np.intc]

    def to_real(self) -> NDArray[np.float64]:
        spare_axes = (1,) * (self.values.ndim - self.exponent.ndim)
        exponent = self.exponent.reshape(self.exponent.shape + spare_axes)
        result: NDArray[np.float64] = np.ldexp(self.values.astype(np.float64), exponent)
        return result

    def to_complex(self) -> NDArray[np.complex128]:
        return self.to_real().view(np.complex128)[..., 0]


class Plan(BasePlan):
    """Transforms of `n` points, a power of two. The methods mirror the float plan's."""

    def __init__(self, n: int, path: str = "auto") -> None:
        super().__init__(n, path, "vr_fixed_plan")

    def fft(self, values: Integers) -> Scaled:
        x = _pairs(values, "the input", 2, 3)
        self._check_length(x.shape[-2], self._n)
        out = Scaled(np.empty_like(x), np.empty(x.shape[:-2], np.intc))
        rows = out.exponent.size
        self._call(_kernel("fft", x), _data(x), _data(out.values), rows, _data(out.exponent))
        return out

    def spectra(
        self,
        frames: Integers,
        window: Integers,
        *,
        hop: int | None = None,
        bins: int | None = None,
        detrend: bool = True,
    ) -> Scaled:
        return self._slow_time("spectra", frames, window, hop, bins, detrend)

    def welch(
        self,
        frames: Integers,
        window: Integers,
        *,
        hop: int | None = None,
        bins: int | None = None,
        detrend: bool = True,
    ) -> Scaled:
        return self._slow_time("welch", frames, window, hop, bins, detrend)

    def cyclic(
        self, values: Integers, order: int, conjugates: int, cycles: Sequence[int] = ()
    ) -> Scaled:
        z = _pairs(values, "the input", 2)
        self._check_length(len(z), self._n)
        which, _listed = self._which(order, conjugates, cycles)
        out = Scaled(np.empty(z.shape, np.int32), np.empty((), np.intc))
        self._call(_kernel("cyclic", z), which, _data(z), *map(_data, out))
        return out

    def _slow_time(
        self,
        name: str,
        frames: Integers,
        window: Integers,
        hop: int | None,
        bins: int | None,
        detrend: bool,
    ) -> Scaled:
        is_complex = np.ndim(frames) == 3
        x = _pairs(frames, "frames", 3) if is_complex else _integers(frames, "frames", 2)
        taper = _fractions(window, x, "the window")
        layout, shape = self._layout(x.shape, is_complex, len(taper), hop, bins, detrend)
        values = (
            np.empty(shape[1:], np.uint64) if name == "welch" else np.empty((*shape, 2), np.int32)
        )
        out = Scaled(values, np.empty((), np.intc))
        self._call(_kernel(name, x), layout, _data(x), _data(taper), *map(_data, out))
        return out


def cross_correlation(spectra: Integers, weights: Integers) -> Scaled:
    """The CC map of (rows, range bins, 2)."""
    z = _pairs(spectra, "spectra", 3)
    w = _fractions(weights, z, "weights")
    check_weights(w)
    out = Scaled(np.empty(z.shape[:2], np.uint64), np.empty(len(z), np.intc))
    check(_kernel("cc", z)(_data(z), *z.shape[:2], _data(w), len(w), *map(_data, out)))
    return out


def _integers(values: Integers, name: str, *dimensions: int) -> Integers:
    dtype = np.asarray(values).dtype
    if dtype not in FORMATS:
        raise TypeError(f"{name} must be int16 (Q15) or int32 (Q31), not {dtype}")
    return array(values, dtype, name, *dimensions)


def _pairs(values: Integers, name: str, *dimensions: int) -> Integers:
    x = _integers(values, name, *dimensions)
    if x.shape[-1] != 2:
        raise ValueError(f"the last axis of {name} must be (re, im), not {x.shape[-1]} long")
    return x


def _fractions(values: Integers, like: Integers, name: str) -> Integers:
    fractions = _integers(values, name, 1)
    if fractions.dtype != like.dtype:
        raise TypeError(f"{name} must be {like.dtype}, like the input")
    return fractions


def _kernel(name: str, x: Integers) -> Any:
    return getattr(lib, f"vr_{name}_{FORMATS[x.dtype]}")


def _data(values: NDArray[Any]) -> Any:
    return ffi.cast("void *", ffi.from_buffer(values))
