"""Follows bodies that move as a whole, past whatever breathes or sways on their way.

A breath, a curtain or a blade has few speeds at a time, and a walking body has all of them. So the
power that a range has at nearly every Doppler shift, its blur, is a moving body's alone.
"""

from typing import NamedTuple

import numpy as np

from ..dsp import TINY, Reals
from ..multipath import MUCH_WEAKER
from ..scene.empty import Mask
from ..scene.points import FRAMES_PER_S, OVERLAP, Points
from .cluster import DEEPEST_M, STANDS_OUT, Cluster
from .spot import SCATTER, Spot

# A range's usual blur, as of noise, a fan or a heartbeat, is learnt over this time. A body's is
# over it by this many standard deviations, which are no less than the last share of it.
USUAL_S, SIGMAS, STEADIEST = 15, 3.5, 0.05


class Peak(NamedTuple):
    spot: Spot
    power: float
    purity: float
    """1 if it all comes from one angle."""


class Walks:
    def __init__(self, ranges_m: Reals) -> None:
        self._ranges_m = ranges_m
        self._about = np.exp(-2 * ((ranges_m - ranges_m[:, None]) / DEEPEST_M) ** 2)
        self._usual: Reals = np.zeros(len(ranges_m))
        self._variance: Reals = np.zeros(len(ranges_m))
        """Both are of the blur's logarithm."""
        self._frames = 0

    def push(self, points: Points, clusters: list[Cluster]) -> None:
        """Gives each peak of the blur to one cluster, which is then looked for there."""
        pairs = [(own, peak) for peak in self._peaks(points) for own in clusters]
        found: dict[Cluster, Peak] = {}
        for own, peak in sorted(pairs, key=lambda pair: _surprise(*pair)):
            if _surprise(own, peak) < 1 and own not in found and peak not in found.values():
                found[own] = peak
        for own in clusters:
            own.blur_power = 0.0
        for own, peak in found.items():
            # A walker's echo fades, but not at once. Far less is the last trace of their stop.
            if peak.power > own.last_blur / (STANDS_OUT * MUCH_WEAKER):
                phase = own.spot.towards(peak.spot, peak.purity**4).phase
                own.blur_power, own.ahead = peak.power, Spot(peak.spot.range_m, phase)

    def _peaks(self, points: Points) -> list[Peak]:
        blur = self._about @ points.blur + TINY
        stands_out = self._learn(np.log(blur))
        if not stands_out.any():
            return []
        excess = blur - np.exp(self._usual)
        padded = np.concatenate([[0], excess, [0]])
        peaks = []
        for cell in np.flatnonzero(stands_out & (excess > padded[:-2]) & (excess >= padded[2:])):
            weights = self._about[cell] * excess.clip(0)
            # A point counts whatever its power, so that a neighbour's few cannot turn the angle.
            votes = (self._about[cell] * weights)[points.cell]
            turn = votes @ np.exp(1j * points.phase) / (votes.sum() + TINY)
            spot = Spot(float(weights @ self._ranges_m / weights.sum()), float(np.angle(turn)))
            peaks.append(Peak(spot, float(excess[cell]), float(abs(turn))))
        return peaks

    def _learn(self, log_blur: Reals) -> Mask:
        """Which ranges stand out. Those move what is usual only a little."""
        self._frames = min(self._frames + 1, USUAL_S * FRAMES_PER_S)
        is_known = self._frames > 2 * OVERLAP
        most = SIGMAS * np.sqrt(self._variance + STEADIEST**2) if is_known else np.inf
        change = log_blur - self._usual
        self._usual = self._usual + np.minimum(change, most / 2) / self._frames
        if self._frames > 1:
            square = np.minimum(abs(change), most / 2) ** 2
            self._variance += (square - self._variance) / (self._frames - 1)
        return np.asarray(change > most)


def _surprise(cluster: Cluster, peak: Peak) -> float:
    """Under 1, the peak may be this cluster's. One that is already on its way comes first."""
    along, across = cluster.ahead.distances(peak.spot.range_m, peak.spot.phase)
    distance = float(np.hypot(along, across * peak.purity))
    if cluster.last_blur:
        return distance / (1 + SCATTER)
    is_bodily = peak.power > cluster.level / MUCH_WEAKER
    return 1 / 2 + distance * (1 + cluster.is_held) if is_bodily else np.inf
