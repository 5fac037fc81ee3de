"""The filter bank and the beat tracker. See beats.h for what each setting means."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import ffi, lib
from .binding import array, check, floats, path_code

VIEWS: int = lib.VR_VIEWS
MAX_BEAT: int = lib.VR_MAX_BEAT


def _frames(values: ArrayLike) -> NDArray[np.float32]:
    x = array(values, np.float32, "the frames", 2)
    if x.shape[1] != VIEWS:
        raise ValueError(f"a frame must have {VIEWS} values, not {x.shape[1]}")
    return x


class FilterBank:
    """`sections` is (VIEWS, sections, 5): b0, b1, b2, a1 and a2 for each series."""

    def __init__(self, sections: ArrayLike, path: str = "auto") -> None:
        given = array(sections, np.float32, "the sections", 3)
        if given.shape[::2] != (VIEWS, 5):
            raise ValueError(f"the sections must be ({VIEWS}, sections, 5), not {given.shape}")
        self._coefficients = np.ascontiguousarray(given.transpose(1, 2, 0))
        self._state = np.zeros((len(self._coefficients), 2, VIEWS), np.float32)
        self._settings = (
            path_code(path),
            floats(self._coefficients),
            len(self._state),
            floats(self._state),
        )

    def push(self, frames: ArrayLike) -> NDArray[np.float32]:
        x = _frames(frames)
        out = np.empty_like(x)
        check(lib.vr_filter_bank_f32(*self._settings, floats(x), len(x), floats(out)))
        return out


@dataclass(frozen=True)
class BeatEstimate:
    lengths: NDArray[np.float64]
    """Entry i is the chance that the usual length is (i + 1) / 2 frames."""
    no_heartbeat: float
    intervals: NDArray[np.intp]
    """Of the likeliest path, in frames, the newest first."""
    gains: NDArray[np.float32]
    age: int
    shape: NDArray[np.float32]
    """(MAX_BEAT, VIEWS)."""


class BeatTracker:
    def __init__(self, path: str = "auto", **settings: object) -> None:
        given = ffi.new("vr_beat_settings *", settings)
        size = lib.vr_beat_tracker_bytes(given.longest)
        self._memory = np.empty(max(size, 1), np.uint8)
        handle, memory = ffi.new("vr_beat_tracker **"), ffi.from_buffer(self._memory)
        check(lib.vr_beat_tracker_init(handle, memory, size, given, path_code(path)))
        self.pointer = handle[0]

    def push(self, frames: ArrayLike) -> None:
        x = _frames(frames)
        check(lib.vr_beat_tracker_push_f32(self.pointer, floats(x), len(x)))

    def set_cost(self, cost: ArrayLike) -> None:
        given = array(cost, np.float32, "the costs", 1)
        if len(given) != MAX_BEAT:
            raise ValueError(f"there must be {MAX_BEAT} costs, not {len(given)}")
        check(lib.vr_beat_tracker_set_cost(self.pointer, floats(given)))

    def estimate(self) -> BeatEstimate:
        out = ffi.new("vr_beat_estimate *")
        check(lib.vr_beat_tracker_estimate(self.pointer, out))
        return BeatEstimate(
            np.frombuffer(ffi.buffer(out.lengths), np.float64).copy(),
            out.no_heartbeat,
            np.frombuffer(ffi.buffer(out.intervals), np.uint8)[: out.beats].astype(np.intp),
            np.frombuffer(ffi.buffer(out.gains), np.float32)[: out.beats].copy(),
            out.age,
            np.frombuffer(ffi.buffer(out.shape), np.float32).reshape(-1, VIEWS).copy(),
        )
