"""Recognises samples that were decoded from the wrong bytes, as after a byte is lost on a link."""

import numpy as np

from ..dsp import TINY, Reals, Values

WORD_BITS = (16, 32)
# Shifted bytes put noise in the top of each word, so the values fill nearly all of its range ...
FULL_SPAN = 0.75
# ... and no sample resembles the one before. An echo does, however fast its phase turns.
MAX_CORRELATION = 0.5
# Shifted bytes of a float give random exponents. No converter spans this many decades.
MAX_DECADES = 15


def is_garbage(samples: Values, parts: Reals, spans: Reals) -> bool:
    """`parts` is the samples' real series in rows, and `spans` their ranges."""
    if spans.max() <= FULL_SPAN * 2 ** WORD_BITS[0]:
        return False
    span = float(np.median(spans)) if len(spans) > 2 else float(spans.min())
    if span > 10.0**MAX_DECADES:
        small, large = np.quantile(abs(parts), (0.1, 0.9), axis=1)
        return bool(np.median(np.log10(large + TINY) - np.log10(small + TINY)) > MAX_DECADES)
    if not any(FULL_SPAN * 2**bits < span < 2**bits for bits in WORD_BITS):
        return False
    w = samples - samples.mean(axis=0)
    is_white = abs((w[1:] * w[:-1].conj()).sum(axis=0)).sum() < MAX_CORRELATION * np.vdot(w, w).real
    return bool((parts == np.rint(parts)).all() and (is_white or _low_byte_is_smooth(parts)))


def _low_byte_is_smooth(parts: Reals) -> bool:
    """In a true sample the lowest byte is noise. In a shifted one it is a neighbour's highest."""
    low = parts % 256
    steps = abs((np.diff(low) + 128) % 256 - 128)
    # Random bytes step by 64 on average; a converter with few bits leaves the byte at zero.
    return bool(low.any() and steps.mean() < 16)
