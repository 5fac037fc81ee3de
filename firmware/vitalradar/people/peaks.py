"""Finds new sources: peaks of recent power, by range and angle, that nothing explains."""

import numpy as np
from scipy import ndimage

from ..dsp import Reals
from ..scene.empty import Mask
from ..scene.points import FRAMES_PER_S, Points
from .spot import Spot

MAP_S, MAP_PHASES = 2, 16


class PeakFinder:
    def __init__(self, ranges_m: Reals, is_watched: Mask, has_angle: bool) -> None:
        self._ranges_m, self._is_watched = ranges_m, is_watched[:, None]
        self._phases = np.fft.fftfreq(MAP_PHASES if has_angle else 1, 1 / (2 * np.pi))
        self._maps = np.zeros((2, len(ranges_m), len(self._phases)))
        """All the power, and what no cluster explains."""
        same = np.eye(len(self._phases))
        self._smoothing = same + has_angle * (np.roll(same, 1, 0) + np.roll(same, -1, 0)) / 2

    def push(self, points: Points, unexplained: Reals, least: float) -> list[Spot]:
        """The peaks with more than the `least` power, the strongest first."""
        _, bins, phases = self._maps.shape
        column = np.rint(points.phase * phases / (2 * np.pi)).astype(int) % phases
        index, pure = points.cell * phases + column, points.power * points.purity
        now = np.array(
            [np.bincount(index, own, bins * phases) for own in (pure, pure * unexplained)]
        )
        self._maps += (now.reshape(self._maps.shape) - self._maps) / (MAP_S * FRAMES_PER_S)
        whole, new = self._maps @ self._smoothing
        is_new = (new > least) & (new > whole / 2) & self._is_watched
        if not is_new.any():
            return []
        is_new &= whole == ndimage.maximum_filter(whole, 3, mode=("nearest", "wrap"))
        peaks = sorted(np.argwhere(is_new).tolist(), key=lambda at: -whole[*at])
        return [Spot(float(self._ranges_m[cell]), float(self._phases[k])) for cell, k in peaks]
