"""The semi-Markov filter of beat times. See rhythms.h for what each array means."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import ffi, lib
from .binding import array, check, floats


class Paths(NamedTuple):
    chances: NDArray[np.float32]
    """Of each state."""
    states: NDArray[np.int32]
    ages: NDArray[np.int32]
    """(paths, beats): frames since each beat, the newest first; then -1."""


class RhythmFilter:
    def __init__(
        self, lengths: ArrayLike, moves: ArrayLike, restart: ArrayLike, history: int
    ) -> None:
        self._arrays = (
            array(lengths, np.float32, "the lengths", 2),
            array(moves, np.float32, "the moves", 2),
            array(restart, np.float32, "the chances of a restart", 1),
        )
        longest, self._states = self._arrays[0].shape
        if {*self._arrays[1].shape, len(self._arrays[2])} != {self._states}:
            raise ValueError(f"the moves and the restarts must be for {self._states} states")
        pointers = [floats(own) for own in self._arrays]
        model = ffi.new("vr_rhythm_model *", (self._states, longest, history, *pointers))
        size = lib.vr_rhythm_filter_bytes(model)
        self._memory = np.empty(max(size, 1), np.uint8)
        handle, memory = ffi.new("vr_rhythm_filter **"), ffi.from_buffer(self._memory)
        check(lib.vr_rhythm_filter_init(handle, memory, size, model))
        self.pointer = handle[0]

    def push(self, ratios: ArrayLike) -> float:
        """Returns their log likelihood ratio against no beats."""
        x, gain = array(ratios, np.float32, "the ratios", 1), ffi.new("double *")
        check(lib.vr_rhythm_filter_push_f32(self.pointer, floats(x), len(x), gain))
        return float(gain[0])

    def draw(self, paths: int, beats: int) -> Paths:
        chances = np.empty(self._states, np.float32)
        states, ages = np.empty(paths, np.int32), np.empty((paths, beats), np.int32)
        pointers = (ffi.from_buffer("int32_t[]", own) for own in (states, ages))
        check(lib.vr_rhythm_filter_draw(self.pointer, paths, beats, floats(chances), *pointers))
        return Paths(chances, states, ages)
