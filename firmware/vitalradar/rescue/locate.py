"""A position from the ranges of one person's echoes.

Each range is half the path from the transmitter to the person and on to a receiver: an ellipsoid.
A flat array cannot tell its two sides apart, so the answer is the one below it (towards -z).
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..dsp import Reals

# Antennas spread over less than this along an axis give no information along it.
MIN_SPREAD_M = 0.05
# Rubble's permittivity is a guess: this share of the delay that it adds counts as error.
PERMITTIVITY_ERROR = 0.2
MAX_MISFIT_SIGMAS = 6.0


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
    from scipy.optimize import least_squares  # slow to import, and only arrays need it

    tx, rx = np.array(tx_m, float), np.array(rx_m, float)
    distances, sigmas = (np.array(x) / permittivity**0.5 for x in (ranges_m, sigmas_m))
    is_tdoa = method == "tdoa"
    centre = rx.mean(axis=0)
    axes, is_flat = _axes(rx, is_tdoa)
    if axes is None or len(rx) < len(axes) + is_tdoa:
        return None

    def misfit(coordinates: Reals) -> Reals:
        point = centre + coordinates @ axes
        misses = (np.linalg.norm(point - tx) + np.linalg.norm(point - rx, axis=1)) / 2 - distances
        if is_tdoa:
            misses -= np.average(misses, weights=sigmas**-2)
        return np.asarray(misses / sigmas)

    lowest = np.full(len(axes), -np.inf)
    lowest[-1] = 0 if is_flat else -np.inf
    reach_m = max(float(distances.mean()), MIN_SPREAD_M)
    starts = (
        np.eye(len(axes))[-1:] if is_flat else np.vstack([np.eye(len(axes)), -np.eye(len(axes))])
    )
    fits = [least_squares(misfit, reach_m * start, bounds=(lowest, np.inf)) for start in starts]
    # Two points can fit equally; then the ranges themselves decide.
    fit = min(fits, key=lambda f: f.cost + 0.01 * abs(float(np.linalg.norm(f.x)) / reach_m - 1))
    if np.sqrt(2 * fit.cost) > MAX_MISFIT_SIGMAS:
        return None
    spread = np.linalg.svd(np.asarray(fit.jac, float), compute_uv=False)
    sigma_m = float(np.sqrt((1 / np.maximum(spread, 1 / reach_m) ** 2).sum()))
    uncertainty_m = float(np.hypot(sigma_m, distance_error_m(max(ranges_m), permittivity)))
    return Fix(tuple((centre + fit.x @ axes).tolist()), uncertainty_m)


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
