"""The statistics of columns.h."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import lib
from ..binding import array, floats, in_range
from .layers import Doubles, Floats, doubles


def extremes(values: ArrayLike) -> Doubles:
    """Four rows: each column's highest and lowest, and how many values equal each."""
    x = array(values, np.float64, "the block", 2)
    out = np.empty((4, x.shape[1]))
    lib.vr_column_extremes(doubles(x), *x.shape, doubles(out))
    return out


def step_power(cells: ArrayLike, order: int = 1, lag: int = 1) -> Doubles:
    """Of each cell's differences, of order 0 to 2. It is 0 where the block is too short."""
    z = np.ascontiguousarray(cells, np.complex128)
    rows, columns = z.shape
    out, steps = np.empty(columns), (in_range(order, 0, 2, "order"), in_range(lag, 1, 2**24, "lag"))
    lib.vr_step_power(doubles(z), rows, columns, *steps, doubles(out))
    return out


def block_step_power(cells: ArrayLike, length: int) -> Floats:
    """(blocks, cells), for the whole blocks of `length` rows."""
    z = array(cells, np.complex64, "the block", 2)
    out = np.empty((len(z) // in_range(length, 2, 2**24, "length"), z.shape[1]), np.float32)
    lib.vr_block_step_power(floats(z), len(out), length, z.shape[1], floats(out))
    return out


def detrended(cells: ArrayLike) -> NDArray[np.complex64]:
    z = array(cells, np.complex128, "the block", 2)
    slopes, out = np.empty(2 * z.shape[1]), np.empty(z.shape, np.complex64)
    lib.vr_detrend(doubles(z), len(z), len(slopes), doubles(slopes), floats(out))
    return out


def pair_moments(spectra: ArrayLike) -> Floats:
    """(bins, 2 x cells) to (3, cells, bins)."""
    z = array(spectra, np.complex64, "the spectra", 2)
    bins, cells, _ = z.reshape(len(z), -1, 2).shape
    out = np.empty((3, cells, bins), np.float32)
    lib.vr_pair_moments(floats(z), bins, cells, floats(out))
    return out


def ranked(powers: ArrayLike, rank: int) -> Floats:
    """The value that has this index in each sorted column. None may be negative."""
    x = array(powers, np.float32, "the block", 2)
    out = np.empty(x.shape[1], np.float32)
    lib.vr_column_ranks(floats(x), *x.shape, in_range(rank, 0, len(x) - 1, "rank"), floats(out))
    return out
