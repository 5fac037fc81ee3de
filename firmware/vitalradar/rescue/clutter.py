"""Removes what moves and is not breathing: rescuers, plants, machines.

Each method takes one receiver's (frames, cells) without its background, and the variance of the
noise. It returns the cleaned radargram, and the share of each cell that it took away.
"""

from collections.abc import Callable

import numpy as np

from vitalradar_native.stages.columns import block_step_power

from ..dsp import Reals, Values
from .background import slow_basis

BLOCK_S = 2.5
# A breath goes on all the time, so its power in a block stays near the cell's quiet level. Someone
# who passes through raises it far above.
QUIET_QUANTILE, BURST = 0.25, 12.0
SLOW_HZ = 0.1
SLOW_SIGMAS = 3.0
# Singular values of pure noise stay below this multiple of their expected largest.
SINGULAR_MARGIN = 2.5


def blank_bursts(z: Values, rate_hz: float, noise: float) -> tuple[Values, Reals]:
    """Blanks a cell while it is far louder than it usually is. A body that sways is kept."""
    length = max(round(BLOCK_S * rate_hz), 2)
    blocks = len(z) // length
    power = block_step_power(z[len(z) - blocks * length :], length)
    # A slow breath rests for longer than a block, so the quiet level is that of pairs of blocks.
    quiet = np.sort(np.maximum(power[1:], power[:-1]), axis=0)[int(QUIET_QUANTILE * (blocks - 1))]
    loud = power > BURST * np.maximum(quiet, noise)
    if not loud.any():
        return z, np.zeros(z.shape[1])
    first = np.repeat(loud[:1], len(z) - blocks * length, axis=0)
    return _blanked(z, np.vstack([first, np.repeat(loud, length, axis=0)]), length)


def blank_slow(z: Values, rate_hz: float, noise: float) -> tuple[Values, Reals]:
    """Blanks a cell while its part below 0.1 Hz exceeds three standard deviations."""
    # A filter with a sharp edge would ring, and smear a passer-by over the whole scan.
    reach = round(0.16 / SLOW_HZ * rate_hz)
    power = abs(_running_sum(_running_sum(z, reach), reach)) ** 2
    # Some of a strong breath gets through too, but all the time, so it sets its own cell's level.
    variance = np.maximum(np.median(power), np.median(power, axis=0)) / np.log(2)
    return _blanked(z, power > SLOW_SIGMAS**2 * variance, round(BLOCK_S * rate_hz))


def project_out(z: Values, rate_hz: float, noise: float) -> tuple[Values, Reals]:
    """Finds the range shapes of the part below 0.1 Hz by SVD, and takes them out of everything."""
    slow = slow_basis(len(z), rate_hz, SLOW_HZ) @ z
    # Noise in the shapes would carry the clutter into every other cell.
    slow *= (abs(slow) ** 2).mean(axis=0) > SLOW_SIGMAS**2 * noise
    _, sizes, shapes = np.linalg.svd(slow, full_matrices=False)
    shapes = shapes[sizes > SINGULAR_MARGIN * np.sqrt(noise) * np.sqrt(slow.shape).sum()]
    return z - (z @ shapes.conj().T) @ shapes, (abs(shapes) ** 2).sum(axis=0)


def keep_all(z: Values, rate_hz: float, noise: float) -> tuple[Values, Reals]:
    return z, np.zeros(z.shape[1])


METHODS: dict[str, Callable[[Values, float, float], tuple[Values, Reals]]] = {
    "bursts": blank_bursts,
    "blank": blank_slow,
    "svd": project_out,
    "none": keep_all,
}


def _blanked(z: Values, loud: Values, margin: int) -> tuple[Values, Reals]:
    """Fades out around what is `loud`. Only the cells concerned are touched."""
    cells = np.flatnonzero(loud.any(axis=0))
    near = _running_sum(loud[:, cells].astype(np.float32), margin) > 0
    kept = 1 - _running_sum(near.astype(np.float32), margin // 2) / (2 * (margin // 2) + 1)
    own = z[:, cells]
    # The clutter has biased the mean; left in, that would be chopped into a comb.
    own -= (own * kept).sum(axis=0) / (kept.sum(axis=0) + 1e-6)
    cleaned, taken = z.copy(), np.zeros(z.shape[1])
    cleaned[:, cells], taken[cells] = own * kept, 1 - kept.mean(axis=0)
    return cleaned, taken


def _running_sum(x: Values, reach: int) -> Values:
    sums = np.pad(x, [(reach + 1, reach), (0, 0)], "edge").cumsum(axis=0)
    return np.asarray(sums[2 * reach + 1 :] - sums[: len(x)])
