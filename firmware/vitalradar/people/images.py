"""Which clusters are only another's image in a wall, or a part of another's body.

An image is weaker than its source, and always moves in step with it. Two people who breathe alike
are in step only at times.
"""

import numpy as np

from ..dsp import Reals
from ..multipath import FAINT_ECHO, IN_STEP, MUCH_WEAKER, is_image
from .cluster import WEAKER, Cluster

# Correlations are averaged over a breath, and over the minutes in which two people drift apart.
MEMORIES_S = np.array([[3], [300]])
# Over those minutes, two people's coherence falls under this. An image's does not.
CHANCE = 0.1
# Under this power over the noise, the spectra are too thin to compare.
THIN = 100.0


class Pair:
    def __init__(self) -> None:
        self._means: Reals = np.zeros((len(MEMORIES_S), 2))
        self._age_s = 0

    def coherences(self, correlations: Reals | None) -> list[float]:
        """Over each of MEMORIES_S, with this second's correlations if there are any."""
        if correlations is not None:
            self._age_s += 1
            self._means += (correlations - self._means) / np.minimum(self._age_s, MEMORIES_S)
        return [max(*means, 0.0) ** 2 for means in self._means.tolist()]


class ImageFinder:
    def __init__(self) -> None:
        self._pairs: dict[tuple[Cluster, Cluster], Pair] = {}

    def update(self, clusters: list[Cluster]) -> None:
        """Call it each second. It sets each cluster's `source` and `copied_s`."""
        settled = {each for each in clusters if each.is_settled}
        self._pairs = {both: own for both, own in self._pairs.items() if settled.issuperset(both)}
        for cluster in clusters:
            self._compare(cluster, [other for other in clusters if other.lately > cluster.lately])

    def _compare(self, cluster: Cluster, stronger: list[Cluster]) -> None:
        cluster.source, is_copy, explained = None, False, 0.0
        for other in stronger:
            weakness, correlations = cluster.motion.against(other.motion)
            pair = self._pairs[cluster, other] = self._pairs.get((cluster, other)) or Pair()
            recent, lasting = pair.coherences(correlations)
            # An echo that has grown much weaker may be another's now, whatever it was before.
            coherence = max(recent, lasting) * (lasting > CHANCE or cluster.has_dwindled)
            # The images of two people can fall on one spot, and each explains a share of it.
            explained += lasting * (weakness > MUCH_WEAKER)
            is_thin = weakness > FAINT_ECHO and cluster.lately < THIN and not cluster.is_kept
            is_part = cluster.spot.is_near(other.spot)  # of one wide body
            may_be_image = weakness > WEAKER or is_part
            if is_thin or (may_be_image and is_image(max(coherence, explained), weakness)):
                cluster.source = other
                is_copy |= coherence > IN_STEP and (weakness > MUCH_WEAKER or is_part)
        cluster.copied_s = (cluster.copied_s + 1) * is_copy
