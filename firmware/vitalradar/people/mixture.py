"""Gives each range-Doppler point to one cluster, and finds new clusters in what is left.

The model is a mixture. A cluster has a place, about which its points scatter, and in each frame a
Doppler spectrum of its own. The spectra are fitted by expectation-maximisation. So a stray point of
a wide body stays that body's, even at its neighbour's angle, unless the neighbour has that speed.
"""

import math
from itertools import combinations

import numpy as np

from vitalradar_native.stages.points import Assigner

from ..dsp import TINY, Reals, Values
from ..scene.empty import Mask
from ..scene.points import Points
from .cluster import DEEPEST_M, STANDS_OUT, Cluster
from .likeness import LIKENESS_S, TRIAL_S
from .peaks import PeakFinder
from .spot import APART_M, SCATTER, Spot
from .walks import Walks

MAX_CLUSTERS, MOST_ABREAST = 12, 2
# Against a body's peak: its stray points in range or angle, and those that no cluster explains.
STRAY, BACKGROUND = 0.03, 0.04
ITERATIONS = 3
# A cluster is heard from this power over the noise, and this share of its neighbours' at its range.
AUDIBLE, LEAK = 15.0, 0.03
FORGET_S = 8
# Nothing of a cluster leaks further than this in range.
REACH_M = 2.5 * APART_M

Spectra = dict[Cluster, Reals]
"""Each cluster's power at each Doppler shift, in one frame."""


class Mixture:
    def __init__(self, ranges_m: Reals, is_watched: Mask, shifts: int, has_angle: bool) -> None:
        self._ranges_m = ranges_m
        self._assigner = Assigner(
            stray=STRAY,
            background=BACKGROUND,
            audible=AUDIBLE,
            iterations=ITERATIONS,
            shifts=shifts,
        )
        self._peaks = PeakFinder(ranges_m, is_watched, has_angle)
        self._walks = Walks(ranges_m)
        self.clusters: list[Cluster] = []

    def push(self, points: Points) -> Spectra:
        self._walks.push(points, self.clusters)
        shares, cores, rows = self._assigner.assign(
            [_as_fitted(each) for each in self.clusters],
            points.shift,
            points.power,
            points.phase,
            self._ranges_m[points.cell],
        )
        spectra = dict(zip(self.clusters, rows, strict=True))
        for cluster, spectrum in spectra.items():
            cluster.hear(spectrum)
        centres, powers = self._centres(points, shares, cores), (shares * cores) @ points.power
        for cluster, (spot, steering, depth_m), power in zip(spectra, centres, powers, strict=True):
            if cluster.blur_power:
                cluster.walk(steering, spectra[cluster])
            elif self._may_move(cluster, spot, power):
                cluster.move(spot, steering, spectra[cluster], depth_m)
        self._prune()
        for spot in self._peaks.push(points, 1 - cores.max(axis=0, initial=0), AUDIBLE):
            self._grow(spot, points)
        return spectra

    def _centres(
        self, points: Points, shares: Reals, cores: Reals
    ) -> list[tuple[Spot, Values, float]]:
        """Each cluster's spot, steering and depth in this frame."""
        weights = points.power * shares
        pure = weights * points.purity * (cores + STRAY)
        turns = np.empty((len(points.phase), 1 + points.echo.shape[1]), complex)
        phase, first = points.phase.astype(np.float32), points.echo[:, :1]
        turns[:, 0].real, turns[:, 0].imag = np.cos(phase), np.sin(phase)
        np.multiply(
            points.echo, first.conj() / (first.real**2 + first.imag**2 + TINY), turns[:, 1:]
        )
        phases = np.angle((pure @ turns.view(float)).view(complex))
        weights /= weights.sum(axis=1, keepdims=True) + TINY
        ranges_m = weights @ self._ranges_m[points.cell]
        depths_m = np.sqrt(abs(weights @ self._ranges_m[points.cell] ** 2 - ranges_m**2))
        return [
            (Spot(float(range_m), float(own[0])), np.exp(1j * own[1:]), float(depth_m))
            for range_m, own, depth_m in zip(ranges_m, phases, depths_m, strict=True)
        ]

    def _may_move(self, cluster: Cluster, spot: Spot, power: float) -> bool:
        """Notes whether it is heard with this power at this spot. It must be, to move there."""
        others = [
            each
            for each in self.clusters
            if each is not cluster and abs(each.spot.range_m - cluster.spot.range_m) < REACH_M
        ]
        # A neighbour who rests between two breaths still counts.
        there = [o for o in others if o.is_staying or (o.is_settled and o.quiet_s < TRIAL_S)]
        cluster.cover, cover = (
            STANDS_OUT * sum(each.level * each.share_at(at, cluster.depth_m) for each in there)
            for at in (cluster.spot, spot)
        )
        passing = [each for each in others if each.is_passing and cluster.spot.is_near(each.spot)]
        is_passed = any(each.blur_power or each.power > cluster.level for each in passing)
        if (cluster.is_held and passing) or (cluster.is_settled and is_passed):
            cluster.quiet_s *= cluster.is_held  # not taken along, and no quieter than it was
            return False
        leak = LEAK * sum(each.power * each.spot.share_abreast(spot) for each in others)
        if power <= AUDIBLE + leak + cover * (not cluster.is_settled):
            return False
        cluster.quiet_s = 0.0
        # A still body stays where it is, unless something about as strong stirs there.
        is_at_rest = cluster.is_held and not cluster.is_passing
        return power > max(
            LEAK * cluster.level * is_at_rest, min(cover, cluster.level / STANDS_OUT)
        )

    def _prune(self) -> None:
        """Of two at one spot, one is the other's double. A third abreast is a blend of the two."""
        lost = {each for each in self.clusters if each.quiet_s > FORGET_S}
        for older, newer in combinations(self.clusters, 2):
            is_double = not newer.motion.is_tried or all(
                each.is_staying and each.is_settled for each in (older, newer)
            )
            if is_double and older.spot.distance(newer.spot) < 1 - SCATTER:
                lost.add(older if newer.is_kept else newer)
        staying = [each for each in self.clusters if each.is_staying]
        staying.sort(key=lambda each: (not each.is_kept, -each.level))
        lost |= {each for k, each in enumerate(staying) if _is_crowded(each.spot, staying[:k])}
        # A person's is kept, unless at its full power it has long been a copy of another.
        self.clusters = [
            each
            for each in self.clusters
            if (
                each.copied_s < 2 * LIKENESS_S or each.is_drowned or each.is_held
                if each.is_kept
                else each not in lost
            )
        ]

    def _grow(self, spot: Spot, points: Points) -> None:
        """A peak is a new cluster if it is apart from the others, and not their leak."""
        clusters = self.clusters
        if len(clusters) >= MAX_CLUSTERS or any(spot.distance(each.spot) <= 1 for each in clusters):
            return
        if _is_crowded(spot, [each for each in clusters if each.quiet_s < 1 or not each.is_held]):
            return
        distances = spot.distances(self._ranges_m[points.cell], points.phase)
        is_near = 1.0 * (np.hypot(*distances) < SCATTER)[None]
        power = float(points.power @ is_near[0])
        leak = sum(
            max(each.power, each.lately) * each.spot.share_abreast(spot) for each in clusters
        )
        if power > AUDIBLE + LEAK * leak:
            clusters.append(Cluster(*self._centres(points, is_near, is_near)[0][:2], power))


def _as_fitted(own: Cluster) -> tuple[float, ...]:
    """The fields of `vr_cluster`."""
    spot, scatter = own.ahead, SCATTER * own.width
    spreads = scatter * APART_M, scatter * spot.apart_rad, DEEPEST_M / own.depth_m
    return (
        spot.range_m,
        spot.phase,
        *spreads,
        own.expected,
        math.inf if own.is_settled else own.cover,
    )


def _is_crowded(spot: Spot, others: list[Cluster]) -> bool:
    return sum(spot.share_abreast(each.spot) > 1 / 2 for each in others) >= MOST_ABREAST
