"""Makes examples on every core."""

import multiprocessing
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

import numpy as np

from ..dsp import Values

PART = 100
T = TypeVar("T")


def parts(make: Callable[[range], T], count: int) -> Iterator[T]:
    # Each worker has a core to itself. With threads of their own they are four times slower.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    numbers = [range(start, min(start + PART, count)) for start in range(0, count, PART)]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(make, numbers)


def joined(made: Iterable[Collection[Values]], count: int) -> list[Values]:
    """The parts have `count` scenes in all. Each is copied as it comes, to halve the memory."""
    columns: list[Values] = []
    start = 0
    for part in made:
        columns = columns or [np.empty((count, *x.shape[1:]), x.dtype) for x in part]
        for column, x in zip(columns, part, strict=True):
            column[start : start + len(x)] = x
        start += len(x)
    return columns
