"""Matrices in the form that layer.h asks for, and the structs that hold them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._core import ffi, lib
from ..binding import array, floats

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Weights = Mapping[str, NDArray[np.floating[Any]]]
"""By PyTorch's names, with each matrix as (inputs, outputs)."""
PANEL: int = lib.VR_PANEL
_DOUBLES = ffi.typeof("double[]")


class Layer:
    """x @ matrix + bias. The zeros at the top and the foot of a band of columns cost nothing."""

    def __init__(self, matrix: ArrayLike, bias: ArrayLike | None = None) -> None:
        w = array(matrix, np.float32, "the matrix", 2)
        spans, panels = [], [np.zeros(0, np.float32)]
        for start in range(0, w.shape[1], PANEL):
            panel = np.pad(
                w[:, start : start + PANEL], [(0, 0), (0, max(start + PANEL - w.shape[1], 0))]
            )
            rows = np.flatnonzero(panel.any(axis=1))
            first, end = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
            spans += [first, end - first]
            panels.append(panel[first:end].ravel())
        self._buffers = ffi.new("uint32_t[]", spans), floats(_on_cache_line(np.concatenate(panels)))
        self._bias = ffi.NULL if bias is None else floats(sized(bias, np.float32, w.shape[1:]))
        self.pointer = ffi.new("vr_layer *", (*w.shape, *self._buffers, self._bias))

    @classmethod
    def named(cls, weights: Weights, name: str) -> "Layer":
        return cls(weights[f"{name}.weight"], weights.get(f"{name}.bias"))

    def apply(self, rows: ArrayLike) -> Floats:
        x = array(rows, np.float32, "the rows", 2)
        x = sized(x, np.float32, (len(x), self.pointer.inputs))
        out = np.empty((len(x), self.pointer.outputs), np.float32)
        lib.vr_layer_apply(self.pointer, floats(x), x.shape[1], len(x), floats(out))
        return out


def recurrence(weights: Weights) -> list[Layer]:
    return [Layer(weights[f"gru.weight_{x}h_l0"], weights[f"gru.bias_{x}h_l0"]) for x in "ih"]


class Tables:
    """A struct that a stage only reads. It keeps its layers alive."""

    def __init__(self, kind: str, **fields: object) -> None:
        self._fields = fields
        self.pointer = ffi.new(f"{kind} *", {key: _plain(own) for key, own in fields.items()})


def _plain(value: object) -> object:
    if isinstance(value, Layer):
        return value.pointer[0]
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return [_plain(own) for own in value] if isinstance(value, list) else value


def _on_cache_line(x: Floats) -> Floats:
    room = np.empty(len(x) + PANEL, np.float32)
    aligned = room[-room.ctypes.data % 64 // 4 :][: len(x)]
    aligned[:] = x
    return aligned


def sized(values: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    """`values` as a contiguous array of just this shape."""
    x = np.ascontiguousarray(values, dtype)
    if x.shape != shape:
        raise ValueError(f"need an array of {shape}, not {x.shape}")
    return x


def doubles(values: NDArray[Any]) -> Any:
    return ffi.from_buffer(_DOUBLES, values)
