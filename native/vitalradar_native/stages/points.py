"""The points and the mixture of points.h."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import ffi, lib
from ..binding import array, check, floats, in_range
from .layers import Doubles, doubles, sized

Indices = NDArray[np.int64]


def _indices(values: Indices) -> Any:
    return ffi.from_buffer("int64_t[]", values)


class Found(NamedTuple):
    shift: Indices
    cell: Indices
    power: Doubles
    phase: Doubles
    purity: Doubles
    blur: Doubles


class PointFinder:
    def __init__(
        self, noise_shape: ArrayLike, pairs: ArrayLike, offsets: ArrayLike, **levels: float
    ) -> None:
        """`pairs` is (2, pairs). The `levels` are the floats of `vr_point_settings`."""
        shape, turns = array(noise_shape, np.float32, "the shape", 1), np.array(offsets, complex)
        self._pairs = sized(pairs, np.int64, (2, len(turns)))
        self._settings = own = ffi.new("vr_point_settings *", levels)
        own.shifts, own.pairs = in_range(len(shape), 2, 2**24, "the shifts"), len(turns)
        self._kept = floats(shape), _indices(self._pairs), doubles(turns)
        own.noise_shape, own.pairing, own.offsets = self._kept
        self._least_receivers = int(self._pairs.astype(np.uint32).max(initial=0)) + 1

    def find(self, spectra: ArrayLike, quiet_share: float) -> Found:
        """`spectra` is (shifts, ranges, receivers)."""
        z, own = array(spectra, np.complex64, "the spectra", 3), self._settings
        room = in_range(len(z), own.shifts, own.shifts, "the shifts") * z.shape[1]
        own.ranges, own.quiet_rank = (
            z.shape[1],
            in_range(int(quiet_share * room), 0, room - 1, "rank"),
        )
        own.receivers = in_range(z.shape[2], self._least_receivers, 2**24, "the receivers")
        places, values, blur = (
            np.empty((2, room), np.int64),
            np.empty((3, room)),
            np.empty(z.shape[1]),
        )
        out = ffi.new("vr_points *", (0, *map(_indices, places), *map(doubles, values)))
        lib.vr_points_find(
            own, floats(z), floats(np.empty(4 * room, np.float32)), out, doubles(blur)
        )
        (shift, cell), (power, phase, purity) = places[:, : out.count], values[:, : out.count]
        return Found(shift, cell, power, phase, purity, blur)


class Assigned(NamedTuple):
    shares: Doubles
    cores: Doubles
    spectra: Doubles


class Assigner:
    def __init__(self, **settings: float) -> None:
        """They are the fields of `vr_mixture`."""
        self._mixture = ffi.new("vr_mixture *", settings)

    def assign(
        self, clusters: Sequence[Sequence[float]], shift: Indices, *by_point: ArrayLike
    ) -> Assigned:
        """A cluster has the fields of `vr_cluster`. A point has a power, a phase and a range."""
        count, shifts = len(shift), _indices(sized(shift, np.int64, (len(shift),)))
        power, phase, ranges_m = (doubles(sized(own, np.float64, (count,))) for own in by_point)
        points = ffi.new("vr_points *", (count, shifts, ffi.NULL, power, phase))
        out = np.empty((3, len(clusters), count))
        spectra = np.empty((len(clusters) + 1, self._mixture.shifts))
        given = self._mixture, ffi.new("vr_cluster[]", clusters), len(clusters), points, ranges_m
        check(lib.vr_mixture_assign(*given, *map(doubles, out), doubles(spectra)))
        return Assigned(out[1], out[2], spectra[:-1])
