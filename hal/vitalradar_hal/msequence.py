"""Maximum-length sequences, as a noise radar transmits them."""

import numpy as np
from numpy.typing import NDArray

from .errors import InputError


def m_sequence(taps: tuple[int, ...]) -> NDArray[np.float64]:
    """One period, as +1 for a one and -1 for a zero.

    It starts with n ones, where n is the largest tap; after them bit i is the exclusive-or of the
    bits i - tap.
    """
    order = max(taps)
    length = 2**order - 1
    bits = [1] * order
    while len(bits) < length + order:
        bits.append(sum(bits[-tap] for tap in taps) % 2)
    if len({tuple(bits[i : i + order]) for i in range(length)}) < length:
        raise InputError(f"sequence_taps {list(taps)} give no maximum-length sequence; try [9, 5]")
    return np.asarray(2.0 * np.array(bits[:length]) - 1)
