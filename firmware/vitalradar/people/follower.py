"""Chooses the cells that hold the person."""

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import InputError

from ..config import VitalsSettings
from ..dsp import Reals
from ..scene.activity import Activity
from ..subject.subject import Place

MAX_CELLS = 4
# Cells nearer than this see the same reflectors through the same pulse, in one receiver.
MIN_SPACING_M = 0.05
BODY_DEPTH_M = 0.45
MIN_SHARE = 0.03
MEMORY_S = 8
# Another cell must be this much livelier before the person is taken to be there.
STICKINESS = 1.5
# Noise alone rarely reaches this multiple of the floor.
FLOOR_MARGIN = 4.0
# An echo's power goes with range to the -4th. A person who is just plain at `reach_m` (this many
# times the noise) is far stronger nearby. A weak echo from nearby is therefore someone beside the
# beam or beyond a wall. The law fails in the near field, hence the cap.
AT_REACH, MOST_DEMANDED = 15.0, 5000.0
NOISE_RISE = 1.05


class Follower:
    """`ranges_m` is None where the cells are CW channels."""

    def __init__(self, count: int, ranges_m: Reals | None, settings: VitalsSettings) -> None:
        self._ranges_m = ranges_m
        self.allowed: NDArray[np.intp] = np.arange(count)
        self._least: Reals = np.zeros(count)
        if ranges_m is not None:
            inside = (ranges_m >= settings.min_range_m) & (ranges_m <= settings.max_range_m)
            if not inside.any():
                raise InputError(
                    f"the radar covers {ranges_m.min():.2f} to {ranges_m.max():.2f} m; "
                    "set vitals.min_range_m and vitals.max_range_m to overlap that"
                )
            self.allowed = np.flatnonzero(inside)
            self._receivers = np.cumsum(np.diff(ranges_m, prepend=np.inf) <= 0)
            gain = (settings.reach_m / np.maximum(ranges_m, 0.01)) ** 4
            self._least = np.minimum(AT_REACH * gain, MOST_DEMANDED)
        self._inside = self.allowed
        self._scores: Reals = np.zeros(count)
        self._noise = np.inf
        self._age_s = 0
        self.cells = self.allowed[:1]
        """The liveliest first."""

    @property
    def range_m(self) -> float | None:
        return None if self._ranges_m is None else float(self._ranges_m[self.cells[0]])

    @property
    def place(self) -> Place:
        noise = self._noise if self._noise < np.inf else 0.0
        return Place(self.cells, noise, float(self._least[self.cells[0]]))

    def confine(self, is_own: NDArray[np.bool_] | bool) -> None:
        """To these of the cells in the config's range, if there are any."""
        own = self._inside[np.broadcast_to(is_own, self._scores.shape)[self._inside]]
        self.allowed = own if len(own) else self._inside
        if not set(self.cells.tolist()) <= set(self.allowed.tolist()):
            self.cells = self._choose()

    def forget(self) -> None:
        self._scores[:] = 0
        self._age_s = 0

    def update(self, activity: Activity, learn: bool) -> None:
        if len(self._scores) == 1 or not learn:
            return
        excess = activity.breath + activity.heart - FLOOR_MARGIN * activity.floor
        self._age_s += 1
        self._scores += (excess - self._scores) / min(self._age_s, MEMORY_S)
        self.cells = self._choose()
        if self._ranges_m is not None:
            self._track_noise(activity)

    def _track_noise(self, activity: Activity) -> float:
        """The receiver's own noise: a body raises the floor of the cells around it."""
        quiet = np.sort(activity.floor)[len(activity.floor) // 8]
        self._noise = min(float(quiet), self._noise * NOISE_RISE)
        return self._noise

    def _choose(self) -> NDArray[np.intp]:
        scores = np.full_like(self._scores, -np.inf)
        scores[self.allowed] = self._scores[self.allowed]
        scores[self.cells] *= STICKINESS
        scores[self.cells[0]] *= STICKINESS
        chosen = [int(scores.argmax())]
        least = MIN_SHARE * max(self._scores[chosen[0]], 0)
        if self._ranges_m is not None:
            scores[abs(self._ranges_m - self._ranges_m[chosen[0]]) > BODY_DEPTH_M] = -np.inf
        while len(chosen) < MAX_CELLS:
            scores[chosen[-1]] = -np.inf
            if self._ranges_m is not None:
                is_close = abs(self._ranges_m - self._ranges_m[chosen[-1]]) < MIN_SPACING_M
                scores[is_close & (self._receivers == self._receivers[chosen[-1]])] = -np.inf
            if scores.max() <= least:
                break
            chosen.append(int(scores.argmax()))
        return np.array(chosen)
