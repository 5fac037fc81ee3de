"""A position from the ranges of one person's echoes.

Each range is half the path from the transmitter to the person and on to a receiver: an ellipsoid.
A flat array cannot tell its two sides apart, so the answer is the one below it (towards -z).
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..dsp import TINY, Reals

# Antennas spread over less than this along an axis give no information along it.
MIN_SPREAD_M = 0.05
# Rubble's permittivity is a guess: this share of the delay that it adds counts as error.
PERMITTIVITY_ERROR = 0.2
MAX_MISFIT_SIGMAS = 6.0
MAX_STEPS, SETTLED_M = 100, 1e-5


class Fix(NamedTuple):
    position_m: tuple[float, ...]
    uncertainty_m: float


def distance_error_m(range_m: float, permittivity: float) -> float:
    slowing = permittivity**0.5
    return float(PERMITTIVITY_ERROR * (1 - 1 / slowing) * range_m / slowing)


def locate(
    tx_m: Sequence[float],
    rx_m: Sequence[Sequence[float]],
    ranges_m: Sequence[float],
    sigmas_m: Sequence[float],
    method: Literal["toa", "tdoa"] = "toa",
    permittivity: float = 1.0,
) -> Fix | None:
    """None if the antennas or the ranges do not fix a point.

    With antennas in a row, the answer is in the vertical plane through them. TDOA is always in a
    plane: that one, or else the antennas' own.
    """
    tx, rx = np.array(tx_m, float), np.array(rx_m, float)
    distances, sigmas = (np.array(x) / permittivity**0.5 for x in (ranges_m, sigmas_m))
    is_tdoa = method == "tdoa"
    centre = rx.mean(axis=0)
    axes, is_flat = _axes(rx, is_tdoa)
    if axes is None or len(rx) < len(axes) + is_tdoa:
        return None

    antennas = np.vstack([tx, rx])

    def misfit(coordinates: Reals) -> Reals:
        """For each receiver, in its own sigmas: the miss, and then its slope along each axis."""
        arms = centre + coordinates @ axes - antennas
        lengths = np.sqrt((arms**2).sum(axis=1, keepdims=True)) + TINY
        paths = np.hstack([lengths, arms @ axes.T / lengths])
        rows = (paths[0] + paths[1:]) / 2
        rows[:, 0] -= distances
        if is_tdoa:
            rows -= np.average(rows, axis=0, weights=sigmas**-2)
        return np.asarray(rows / sigmas[:, None])

    reach_m = max(float(distances.mean()), MIN_SPREAD_M)
    starts = (
        np.eye(len(axes))[-1:] if is_flat else np.vstack([np.eye(len(axes)), -np.eye(len(axes))])
    )
    fits = [_least_squares(misfit, reach_m * start, is_flat) for start in starts]
    # Two points can fit equally; then the ranges themselves decide.
    fit = min(fits, key=lambda f: f.cost / 2 + 0.01 * abs(float(np.linalg.norm(f.x)) / reach_m - 1))
    if np.sqrt(fit.cost) > MAX_MISFIT_SIGMAS:
        return None
    spread = np.linalg.svd(fit.slopes, compute_uv=False)
    sigma_m = float(np.sqrt((1 / np.maximum(spread, 1 / reach_m) ** 2).sum()))
    uncertainty_m = float(np.hypot(sigma_m, distance_error_m(max(ranges_m), permittivity)))
    return Fix(tuple((centre + fit.x @ axes).tolist()), uncertainty_m)


class _Fit(NamedTuple):
    x: Reals
    cost: float
    """The sum of the squared misses."""
    slopes: Reals


def _least_squares(misfit: Callable[[Reals], Reals], x: Reals, is_flat: bool) -> _Fit:
    """Levenberg and Marquardt's method. SciPy's would add a fifth to the probe's memory.

    A flat array cannot tell the sign of the last coordinate, which is kept positive.
    """
    rows, damping = misfit(x), 1e-3
    for _ in range(MAX_STEPS):
        sums = rows.T @ rows
        normal = sums[1:, 1:] + (damping * sums[1:, 1:].trace() + TINY) * np.eye(len(x))
        step = np.linalg.solve(normal, -sums[1:, 0])
        if step @ step < SETTLED_M**2:
            break
        tried = x + step
        tried[-1] = abs(tried[-1]) if is_flat else tried[-1]
        if (own := misfit(tried))[:, 0] @ own[:, 0] < sums[0, 0]:
            x, rows, damping = tried, own, max(damping / 10, 1e-12)
        else:
            damping *= 10
    return _Fit(x, float(rows[:, 0] @ rows[:, 0]), rows[:, 1:])


def _axes(rx: Reals, is_tdoa: bool) -> tuple[Reals | None, bool]:
    """Unit vectors that span the search, and whether the last one points away from a flat array."""
    _, spreads, directions = np.linalg.svd(rx - rx.mean(axis=0))
    rank = int((spreads > MIN_SPREAD_M).sum())
    if rank == 0:
        return None, False
    if rank == 3 or (rank == 2 and is_tdoa):
        return directions[: 2 if is_tdoa else 3], False
    along = directions[:rank]
    # Down; or, for an array that stands upright, towards +y or +x.
    for wish in np.array([(0, 0, -1), (0, 1, 0), (1, 0, 0)], float):
        away = wish - along.T @ (along @ wish)
        if np.linalg.norm(away) > 0.3:
            break
    return np.vstack([along, away / np.linalg.norm(away)]), True
