"""The chest model of chest.h."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import ffi, lib
from ..binding import array, check, floats
from .layers import Doubles, Floats, Layer, Tables, Weights, doubles, recurrence, sized

LOGS: int = 2 * lib.VR_CHEST_LEVELS
STRIDE_S: int = lib.VR_CHEST_STRIDE_S
USUAL_S: int = lib.VR_USUAL_S
FEATURES = np.dtype(
    [
        ("by_rate", "f4", (lib.VR_CHEST_GRID, lib.VR_CHEST_VIEWS)),
        ("shape", "f4", lib.VR_CHEST_SHAPE),
        ("log_levels", "f8", LOGS),
    ],
    align=True,
)
"""The layout of `vr_chest_features`."""
LAYERS = "lines narrow neighbours line whole second context rates verdicts"


def maps(**matrices: ArrayLike) -> Tables:
    return Tables("vr_chest_maps", **{name: Layer(own) for name, own in matrices.items()})


def network(weights: Weights) -> Tables:
    layers = {name: Layer.named(weights, name) for name in LAYERS.split()}
    prior, kept = weights["prior"].T, weights["kept"]
    return Tables("vr_chest_weights", gru=recurrence(weights), prior=prior, kept=kept, **layers)


def features(linear_maps: Tables, window: ArrayLike) -> NDArray[Any]:
    """One value of FEATURES, for a window of (cells, samples)."""
    z, out = array(window, np.complex128, "the window", 2), np.empty((), FEATURES)
    check(lib.vr_chest_features_of(linear_maps.pointer, doubles(z), *z.shape, _features(out)))
    return out


def _features(values: NDArray[Any]) -> Any:
    return ffi.from_buffer("vr_chest_features[1]", values)


class Levels:
    """One place's levels against its past. `Chest` has its own, and training uses these."""

    def __init__(self, memory: NDArray[np.uint8] | None = None) -> None:
        memory = np.zeros(ffi.sizeof("vr_levels"), np.uint8) if memory is None else memory
        self._levels = ffi.from_buffer("vr_levels *", memory)
        self.usual: Doubles = memory[: 8 * LOGS].view(np.float64)
        """The log levels of the person's own breathing. They may be written."""

    @property
    def usual_s(self) -> float:
        """For how long those have been seen, up to USUAL_S."""
        return float(self._levels.usual_s)

    @usual_s.setter
    def usual_s(self, seconds: float) -> None:
        self._levels.usual_s = seconds

    def run(self, logs: ArrayLike, around: ArrayLike, breathes: ArrayLike) -> Floats:
        """The network's inputs. Each array has a row for each second."""
        chances = array(breathes, np.float64, "the chances", 1)
        count = len(chances)
        rows, known = sized(logs, np.float64, (count, LOGS)), sized(around, np.float64, (count, 5))
        out = np.empty((count, lib.VR_CHEST_COMPARED), np.float32)
        given = doubles(rows), ffi.from_buffer("vr_surroundings[]", known), doubles(chances)
        lib.vr_levels_run(self._levels, *given, count, floats(out))
        return out


class Chest:
    def __init__(self, weights: Tables) -> None:
        memory = np.zeros(ffi.sizeof("vr_chest"), np.uint8)
        self._weights, self._chest = weights, ffi.from_buffer("vr_chest *", memory)
        self.levels = Levels(memory)

    def push(self, seen: NDArray[Any], around: Sequence[float]) -> Doubles:
        """The fields of `vr_chest_chances`, in a row."""
        out = np.empty(ffi.sizeof("vr_chest_chances") // 8)
        chances = ffi.from_buffer("vr_chest_chances *", out)
        given = _features(seen), ffi.new("vr_surroundings *", tuple(around))
        check(lib.vr_chest_push(self._weights.pointer, self._chest, *given, chances))
        return out
