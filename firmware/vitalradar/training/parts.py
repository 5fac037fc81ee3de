"""Makes examples on every core."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

PART = 100
T = TypeVar("T")


def parts(make: Callable[[range], T], count: int) -> Iterator[T]:
    # Each worker has a core to itself. With threads of their own they are four times slower.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    numbers = [range(start, min(start + PART, count)) for start in range(0, count, PART)]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(make, numbers)
