"""Follows a chest through what a module calls its total phase.

An HLK-LD6002 sends the phase itself. An MR60BHA2 very likely sends each frame's step of it.
"""

import math
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Sends = Literal["auto", "steps", "phase"]

# Over a whole slow breath, steps add up to little: their mean is under this share of their spread,
# apart from a small bias. A phase lies anywhere on the circle.
WINDOW_S, MEAN_SHARE, BIAS_RAD = 10.0, 0.3, 0.1
# A small phase near zero looks like steps more often than steps look like a phase.
PHASE_VOTE = -2
# Until one window is complete, the open one is judged this often.
FIRST_LOOK_S = 1.0
# In a body's movement both jump at random, so only values that lie on a smooth curve count.
SMOOTH_RAD, SMOOTH_RUN = 0.5, 5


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
            self._votes, self._open_vote = self._votes + _vote(self._window, WINDOW_S), 0
            self._window = []
        elif not self._votes and time_s - self._looked_s >= FIRST_LOOK_S:
            self._open_vote, self._looked_s = _vote(self._window, time_s - self._began_s), time_s


def _vote(window: list[float], seconds: float) -> int:
    """Above 0 for steps, below for a phase, and 0 if either would look like this."""
    if len(window) < 2 * SMOOTH_RUN:
        return 0
    values = np.array(window)
    bends = abs(np.diff(np.unwrap(values), 2))
    is_smooth = sliding_window_view(bends, SMOOTH_RUN).max(axis=1) < SMOOTH_RAD
    # A phase passes half a turn as it does any other value. Such a step is too fast for a breath.
    is_beyond = (abs(np.diff(values)) > math.pi) | (abs(values[1:]) > math.pi)
    if (is_smooth & is_beyond[SMOOTH_RUN // 2 + 1 :][: len(is_smooth)]).any():
        return PHASE_VOTE
    if is_smooth.mean() < 0.5:
        return 0
    if abs(values.mean()) > (MEAN_SHARE * values.std() + BIAS_RAD) * WINDOW_S / seconds:
        return PHASE_VOTE
    return int(values.std() > BIAS_RAD)
