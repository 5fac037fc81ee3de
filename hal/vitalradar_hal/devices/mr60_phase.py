"""Follows a chest through what a module calls its total phase.

An HLK-LD6002 sends the phase itself. An MR60BHA2 very likely sends each frame's step of it.
"""

import math
from typing import Literal

import numpy as np

Sends = Literal["auto", "steps", "phase"]

# Over a whole slow breath, steps add up to little: their mean is under this share of their spread,
# apart from a small bias. A phase lies anywhere on the circle.
WINDOW_S, MEAN_SHARE, BIAS_RAD = 10.0, 0.3, 0.1
# A phase that goes round the circle spends a quarter of its time this far from zero. A step so
# large is too fast for a breath.
FAR_RAD, FAR_SHARE = 0.75 * math.pi, 0.1
# Until one window is complete, the open one is judged this often.
FIRST_LOOK_S = 1.0
# In a body's movement, both jump at random: by a quarter of a turn in the median.
CALM_RAD = math.tau / 6


class PhaseFollower:
    def __init__(self, sends: Sends) -> None:
        self._sends, self.phase_rad, self._last = sends, 0.0, 0.0
        self._window: list[float] = []
        self._began_s = self._looked_s = -math.inf
        # Windows that spoke for steps, less those against. The firmware stays, so all count.
        self._votes = self._open_vote = 0

    @property
    def has_steps(self) -> bool:
        is_likelier = (self._votes or self._open_vote) >= 0
        return is_likelier if self._sends == "auto" else self._sends == "steps"

    def push(self, value: float, time_s: float) -> None:
        step = value if self.has_steps else value - self._last
        self.phase_rad, self._last = self.phase_rad + math.remainder(step, math.tau), value
        if not self._window:
            self._began_s = self._looked_s = time_s
        self._window.append(value)
        if time_s - self._began_s >= WINDOW_S:
            self._votes, self._open_vote = self._votes + _vote(self._window), 0
            self._window = []
        elif not self._votes and time_s - self._looked_s >= FIRST_LOOK_S:
            self._open_vote, self._looked_s = _vote(self._window), time_s


def _vote(window: list[float]) -> int:
    """1 for steps, -1 for a phase, and 0 if either would look like this."""
    values = np.array(window)
    if np.median(abs(np.diff(np.unwrap(values)))) > CALM_RAD:
        return 0
    is_off_centre = abs(values.mean()) > MEAN_SHARE * values.std() + BIAS_RAD
    if is_off_centre or np.mean(abs(values) > FAR_RAD) > FAR_SHARE:
        return -1
    return int(values.std() > BIAS_RAD)
