"""Float transforms: FFT, spectra and Welch along slow time, cyclic moments and cumulants."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import ffi, lib
from .binding import BasePlan, array, floats


class Plan(BasePlan):
    """Transforms of `n` points, a power of two."""

    def __init__(self, n: int, path: str = "auto") -> None:
        super().__init__(n, path, "vr_plan")

    def fft(
        self, values: ArrayLike, out: NDArray[np.complex64] | None = None
    ) -> NDArray[np.complex64]:
        """The FFT of each row of n complex values. `out` spares the allocation."""
        x = array(values, np.complex64, "the input", 1, 2)
        self._check_length(x.shape[-1], self._n)
        out = _output(out, x.shape)
        if out is not x and np.may_share_memory(out, x):
            x = x.copy()
        self._call(lib.vr_fft_f32, floats(x), floats(out), x.size // self._n)
        return out

    def rfft(self, values: ArrayLike) -> NDArray[np.complex64]:
        """The FFT of each row of 2n real values, up to Nyquist."""
        x = array(values, np.float32, "the input", 1, 2)
        self._check_length(x.shape[-1], 2 * self._n)
        out = np.empty((*x.shape[:-1], self._n + 1), np.complex64)
        self._call(lib.vr_rfft_f32, floats(x), floats(out), x.size // (2 * self._n))
        return out

    def range_fft(
        self, chirps: ArrayLike, window: ArrayLike, out: NDArray[np.complex64] | None = None
    ) -> NDArray[np.complex64]:
        """(chirps, samples) to (chirps, n). A row has up to n complex values, or 2n real ones."""
        given = np.asarray(chirps)
        is_complex = given.dtype.kind == "c"
        x = array(given, np.complex64 if is_complex else np.float32, "the chirps", 2)
        taper = array(window, np.float32, "the window", 1)
        self._check_length(x.shape[1], len(taper))
        layout, out = _chirps(*x.shape, is_complex), _output(out, (len(x), self._n))
        if np.may_share_memory(out, x):
            x = x.copy()
        self._call(lib.vr_range_fft_f32, layout, floats(x), floats(taper), floats(out))
        return out

    def spectra(
        self,
        frames: ArrayLike,
        window: ArrayLike,
        *,
        hop: int | None = None,
        bins: int | None = None,
        detrend: bool = True,
    ) -> NDArray[np.complex64]:
        """(frames, channels) to (segments, bins, channels). Segments overlap by half by default."""
        arguments, shape = self._segmented(frames, window, hop, bins, detrend)
        out = np.empty(shape, np.complex64)
        self._call(lib.vr_spectra_f32, *arguments, floats(out))
        return out

    def welch(
        self,
        frames: ArrayLike,
        window: ArrayLike,
        *,
        hop: int | None = None,
        bins: int | None = None,
        detrend: bool = True,
    ) -> NDArray[np.float32]:
        """The mean squared magnitude of `spectra`, as (bins, channels)."""
        arguments, shape = self._segmented(frames, window, hop, bins, detrend)
        out = np.empty(shape[1:], np.float32)
        self._call(lib.vr_welch_f32, *arguments, floats(out))
        return out

    def cyclic(
        self, values: ArrayLike, order: int, conjugates: int, cycles: Sequence[int] = ()
    ) -> NDArray[np.complex64]:
        """The cyclic moment at each k / n; with the lower orders' `cycles`, the cumulant."""
        z = array(values, np.complex64, "the input", 1)
        self._check_length(len(z), self._n)
        which, _listed = self._which(order, conjugates, cycles)
        out = np.empty_like(z)
        self._call(lib.vr_cyclic_f32, which, floats(z), floats(out))
        return out

    def _segmented(
        self, frames: ArrayLike, window: ArrayLike, hop: int | None, bins: int | None, detrend: bool
    ) -> tuple[tuple[Any, Any, Any], tuple[int, int, int]]:
        given = np.asarray(frames)
        is_complex = given.dtype.kind == "c"
        x = array(given, np.complex64 if is_complex else np.float32, "frames", 2)
        taper = array(window, np.float32, "the window", 1)
        layout, shape = self._layout(x.shape, is_complex, len(taper), hop, bins, detrend)
        return (layout, floats(x), floats(taper)), shape


@lru_cache(32)
def _chirps(count: int, samples: int, is_complex: bool) -> Any:
    return ffi.new("vr_chirps *", (count, samples, is_complex))


def _output(out: NDArray[np.complex64] | None, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    if out is None:
        return np.empty(shape, np.complex64)
    if out.shape != shape or out.dtype != np.complex64 or not out.flags.carray:
        raise ValueError(f"out must be a writable, contiguous complex64 array of {shape}")
    return out
