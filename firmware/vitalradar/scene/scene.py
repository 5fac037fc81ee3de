"""The first stage. It measures every cell, and knows nothing of people."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..dsp import Transforms, Values
from ..evidence import FAULT_S, Attention
from ..intake.baseband import Baseband, Cells
from ..intake.history import History
from ..intake.resample import RATE_HZ, resample
from .activity import WINDOW_S, Activity, ActivityMeter
from .motion import MotionDetector, energies

HISTORY_S = 30
"""The longest calm stretch that a later stage reads."""
LISTENING_S = 48
"""What the chest model reads: a swivelling fan takes up to 30 s to repeat itself."""


@dataclass(frozen=True, kw_only=True)
class View:
    """One second of the scene."""

    cells: Cells
    calm: Values
    """(samples, cells) since the last large movement or long gap, up to HISTORY_S."""
    recent: Values
    """(samples, cells) at the chest model's rate, since the last long gap, up to LISTENING_S."""
    is_sound: bool
    is_interrupted: bool = False
    """A gap has just become too long to bridge."""
    moving: bool = False
    activity: Activity | None = None
    """Of the last few seconds, once there are enough of them."""
    is_settled: bool = False
    """The activity was measured on calm samples alone."""
    is_empty: bool = False
    """Nobody is in these cells, and they are calm."""


class Scene:
    def __init__(self, baseband: Baseband, count: int, transforms: Transforms) -> None:
        """For one track's `count` cells."""
        self._rate_hz = baseband.rate_hz
        self._recent = History(LISTENING_S * RATE_HZ, count)
        self._history = History(int(HISTORY_S * self._rate_hz) + 1, count)
        self._meter = ActivityMeter(self._rate_hz, baseband.band_hz, transforms)
        self._motion = MotionDetector()
        self._was_following = False
        self.is_large = False
        """This second's movement is long enough to have changed the posture, or who is there."""
        self._chosen: NDArray[np.intp] = np.arange(count)
        self._seen = self._calm = 0  # samples: since a long gap, and since any disturbance
        self._blind_s = FAULT_S - 1  # the first second only starts the filters

    def skip(self, cells: Cells) -> View:
        """A second that could not be measured. A short gap stays part of the calm."""
        self._blind_s += 1
        self._append(cells)
        is_interrupted = self._blind_s >= FAULT_S and self._seen > len(cells.z)
        if self._blind_s >= FAULT_S:
            self._interrupt()
        return View(
            cells=cells,
            calm=self._history.last(self._calm),
            recent=self._recent.last(LISTENING_S * RATE_HZ),
            is_sound=False,
            is_interrupted=is_interrupted,
        )

    def push(
        self,
        cells: Cells,
        watched: NDArray[np.intp],
        chosen: NDArray[np.intp],
        attention: Attention,
    ) -> View:
        """Motion is looked for in the `watched` cells, and with hindsight in the `chosen` ones."""
        self._blind_s = 0
        self._append(cells)
        count, motion = len(cells.z), self._motion
        if attention.follows and chosen[0] not in self._chosen:
            motion.rebase(WINDOW_S)
        self._chosen = chosen
        energy = energies(self._history.last(2 * count), cells.jitter, self._rate_hz, count)
        moving = motion.push(energy, watched, attention.follows, attention is not Attention.HOLD)
        self.is_large = moving and motion.is_large
        # A twitch costs its own second; only a large movement ends the calm stretch.
        has_left, self._was_following = (
            self._was_following and not attention.follows,
            attention.follows,
        )
        if self.is_large or has_left:
            self._calm = 0
        activity = None
        if self._seen >= self._meter.length:
            activity = self._meter.measure(self._history.last(self._meter.length))
        if attention is Attention.SEARCH and not moving:
            self._calm = int(min(self._calm, max(motion.calm_s(chosen), WINDOW_S) * self._rate_hz))
        is_settled = bool(activity) and not moving and self._calm >= self._meter.length
        return View(
            cells=cells,
            calm=self._history.last(self._calm),
            recent=self._recent.last(LISTENING_S * RATE_HZ),
            is_sound=True,
            moving=moving,
            activity=activity,
            is_settled=is_settled,
            is_empty=is_settled and attention is Attention.LEARN_SCENE,
        )

    def _append(self, cells: Cells) -> None:
        self._history.append(cells.z)
        self._seen += len(cells.z)
        self._calm += len(cells.z)
        if len(cells.z):
            self._recent.append(resample(self._history.last(2 * len(cells.z)), len(cells.z)))

    def _interrupt(self) -> None:
        self._seen = self._calm = 0
        self._recent.clear()
