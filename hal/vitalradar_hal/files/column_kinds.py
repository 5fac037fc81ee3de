"""Tells the columns that hold samples from clocks, counters and constants, by their values."""

from typing import Literal

import numpy as np

from ..source import Samples
from .matrix import Matrix

Kind = Literal["samples", "clock or counter", "constant", "label", "empty"]
"""A constant may be a range bin that is blanked or clipped. A label, such as the date or a serial
number, is a constant that is far larger than any sample."""

# The rows that are looked at lie in this many stretches, so that they span many breaths.
STRETCHES, MAX_ROWS, MAX_VALUES = 16, 8192, 1 << 20
# With fewer changes than this, as in a column of minutes, it counts as constant.
MIN_CHANGES = 8
# A chest comes back as it goes. A clock goes one way in this share of its changes, or more.
ONE_WAY_SHARE = 0.9
LABEL_RATIO = 10


def column_kinds(matrix: Matrix) -> list[Kind]:
    values = _some_rows(matrix)
    values = np.where(np.isfinite(values), values, np.nan)
    parts = [_behaviour(values.real), _behaviour(values.imag)][: 1 + matrix.is_complex]
    is_still = np.all([still for still, _ in parts], axis=0)
    is_signal = np.any([~(still | counts) for still, counts in parts], axis=0)
    sizes = np.nan_to_num(abs(values)).max(axis=0, initial=0)
    is_label = is_signal.any() & (sizes / LABEL_RATIO > sizes[is_signal].max(initial=0))
    kinds = np.select(
        [np.isnan(values).all(axis=0), is_signal, ~is_still, is_label],
        ["empty", "samples", "clock or counter", "label"],
        "constant",
    )
    return list(kinds.tolist())


def _some_rows(matrix: Matrix) -> Samples:
    count, wanted = matrix.shape[0], min(MAX_ROWS, max(MAX_VALUES // matrix.shape[1], 128))
    if count <= wanted:
        return matrix.rows(0, count)
    length = wanted // STRETCHES
    starts = np.linspace(0, count - length, STRETCHES).astype(int).tolist()
    return np.concatenate([matrix.rows(start, start + length) for start in starts])


def _behaviour(values: Samples) -> tuple[Samples, Samples]:
    """For each column: whether it hardly changes, and whether it counts up or down."""
    latest = np.maximum.accumulate(~np.isnan(values) * np.arange(len(values))[:, None])
    with np.errstate(over="ignore"):
        steps = np.nan_to_num(np.diff(np.take_along_axis(values, latest, 0), axis=0))
    ups, downs = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    is_still = ups + downs < MIN_CHANGES
    is_one_way = np.maximum(ups, downs) >= ONE_WAY_SHARE * (ups + downs)
    # A counter of a few bits wraps too often for that, but goes only up by one, or back to zero.
    is_tick_or_wrap = (steps == 1) | (steps == steps.min(axis=0, initial=0))
    wraps = (ups > 2 * downs) & (is_tick_or_wrap.sum(axis=0) >= ONE_WAY_SHARE * (ups + downs))
    return is_still, ~is_still & (is_one_way | wraps)
