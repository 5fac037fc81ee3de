"""Autocorrelation, and the mixer with its decimating filter."""

import threading

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import ffi, lib
from .binding import array, check, floats, in_range, path_code


def autocorrelation(values: ArrayLike, lags: int, path: str = "auto") -> NDArray[np.float32]:
    """The unscaled sums of products at lags 0 to `lags` - 1."""
    x = array(values, np.float32, "the input", 1)
    out = np.empty(in_range(lags, 1, len(x), "lags"), np.float32)
    check(lib.vr_autocorrelation_f32(path_code(path), floats(x), len(x), floats(out), len(out)))
    return out


class Mixer:
    """Shifts `frequency` (cycles per sample) to zero, filters, and keeps one sample in `factor`."""

    def __init__(
        self, taps: ArrayLike, factor: int, frequency: float = 0.0, path: str = "auto"
    ) -> None:
        h = array(taps, np.float32, "taps", 1)
        size = lib.vr_mixer_bytes(in_range(len(h), 1, lib.VR_MAX_TAPS, "the number of taps"))
        if not abs(frequency) <= 0.5:
            raise ValueError(f"frequency must be from -0.5 to 0.5, not {frequency}")
        self._factor = in_range(factor, 1, 2**31 - 1, "factor")
        self._memory = ffi.new("char[]", size)
        handle = ffi.new("vr_mixer **")
        settings = (floats(h), len(h), self._factor, frequency, path_code(path))
        check(lib.vr_mixer_init(handle, self._memory, size, *settings))
        self._mixer = handle[0]
        self._lock = threading.Lock()

    def push(self, samples: ArrayLike) -> NDArray[np.complex64]:
        if np.shape(samples) == (0,):
            return np.empty(0, np.complex64)
        x = array(samples, np.complex64, "samples", 1)
        out = np.empty(len(x) // self._factor + 1, np.complex64)
        written = ffi.new("size_t *")
        with self._lock:
            check(lib.vr_mixer_push_f32(self._mixer, floats(x), len(x), floats(out), written))
        return out[: written[0]]
