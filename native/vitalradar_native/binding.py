"""What every wrapper needs: paths, status codes, array checks, and a plan's memory."""

import operator
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._core import ffi, lib

PATHS = {
    "auto": lib.VR_PATH_AUTO,
    "portable": lib.VR_PATH_PORTABLE,
    "avx2": lib.VR_PATH_AVX2,
    "neon": lib.VR_PATH_NEON,
}
_FLOATS = ffi.typeof("float[]")


def available_paths() -> list[str]:
    """The vector paths that run on this processor, the fastest last."""
    return [name for name, code in PATHS.items() if name != "auto" and lib.vr_path_available(code)]


def best_path() -> str:
    return available_paths()[-1]


def path_code(path: str) -> int:
    if path not in PATHS or not lib.vr_path_available(PATHS[path]):
        raise ValueError(f"no vector path {path!r} here; use auto, {', '.join(available_paths())}")
    return int(PATHS[path])


def check(status: int) -> None:
    if status:
        raise ValueError(ffi.string(lib.vr_status_text(status)).decode())


def array(values: ArrayLike, dtype: DTypeLike, name: str, *dimensions: int) -> NDArray[Any]:
    """`values` as an aligned, contiguous, non-empty array with one of the given dimensions."""
    result = np.asarray(values)
    if result.dtype.type is not dtype or not (result.flags.carray and result.dtype.isnative):
        result = result.astype(dtype, order="C", casting="same_kind", copy=False)
        result = result if result.flags.aligned else result.copy()
    if result.ndim not in dimensions or not result.size:
        allowed = " or ".join(map(str, dimensions))
        raise ValueError(f"{name} must be a non-empty {allowed}-D array, not {result.shape}")
    return result


def in_range(value: int, low: int, high: int, name: str) -> int:
    if not low <= operator.index(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
    return operator.index(value)


def floats(values: NDArray[Any]) -> Any:
    return ffi.from_buffer(_FLOATS, values)


def check_weights(weights: NDArray[Any]) -> None:
    if len(weights) % 2 == 0 or len(weights) > lib.VR_MAX_WEIGHTS:
        raise ValueError(f"need an odd number of weights up to {lib.VR_MAX_WEIGHTS}")


class BasePlan:
    """Owns the memory of a float or fixed-point plan of `n` points."""

    def __init__(self, n: int, path: str, kind: str) -> None:
        self._n = in_range(n, lib.VR_MIN_FFT, lib.VR_MAX_FFT, "n")
        size = getattr(lib, f"{kind}_bytes")(self._n)
        if not size:
            raise ValueError(f"n must be a power of two, not {n}")
        self._memory = ffi.new("char[]", size)
        handle = ffi.new(f"{kind} **")
        check(getattr(lib, f"{kind}_init")(handle, self._memory, size, self._n, path_code(path)))
        self.pointer = handle[0]
        self._lock = threading.Lock()

    @property
    def n(self) -> int:
        return self._n

    def _call(self, function: Any, *arguments: object) -> None:
        with self._lock:
            check(function(self.pointer, *arguments))

    def _check_length(self, length: int, expected: int) -> None:
        if length != expected:
            raise ValueError(f"this plan takes rows of {expected} values, not {length}")

    def _layout(
        self,
        shape: tuple[int, ...],
        is_complex: bool,
        segment: int,
        hop: int | None,
        bins: int | None,
        detrend: bool,
    ) -> tuple[Any, tuple[int, int, int]]:
        """The C description of a segmentation, and the shape of its spectra."""
        frames, channels = shape[:2]
        in_range(segment, 1, min(self._n, frames), "the window's length")
        hop = max(segment // 2, 1) if hop is None else in_range(hop, 1, 2**31 - 1, "hop")
        if bins is None:
            bins = self._n if is_complex else self._n // 2 + 1
        bins = in_range(bins, 1, self._n, "bins")
        fields = (frames, channels, segment, hop, bins, is_complex, bool(detrend))
        return ffi.new("vr_segments *", fields), ((frames - segment) // hop + 1, bins, channels)

    def _which(self, order: int, conjugates: int, cycles: Sequence[int]) -> tuple[Any, Any]:
        """The C description of a cyclic statistic, and the array that it points into."""
        return _describe_cyclic(self._n, order, conjugates, *cycles)


@lru_cache(32, typed=True)
def _describe_cyclic(n: int, order: int, conjugates: int, *cycles: int) -> tuple[Any, Any]:
    in_range(order, 1, 3, "order")
    in_range(conjugates, 0, order, "conjugates")
    distinct = sorted({operator.index(cycle) % n for cycle in cycles})
    in_range(len(distinct), 0, lib.VR_MAX_CYCLES, "the number of cycle frequencies")
    listed = ffi.new("uint32_t[]", distinct)
    return ffi.new("vr_cyclic *", (order, conjugates, listed, len(distinct))), listed
