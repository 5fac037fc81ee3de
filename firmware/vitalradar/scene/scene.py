"""The first stage. It measures every cell, and knows nothing of people."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..dsp import Reals, Transforms, Values
from ..evidence import FAULT_S, Attention
from ..intake.baseband import Baseband, Cells
from ..intake.history import History
from ..memory import Memory, checked
from .activity import WINDOW_S, Activity, ActivityMeter
from .motion import MotionDetector, energies

HISTORY_S = 30
"""The longest window that a later stage reads."""
BACKGROUND_MEMORY_S = 30
# A movement begins this long before it stands out, so what is learnt lags by as much.
LEARNING_LAG_S = 2


@dataclass(frozen=True, kw_only=True)
class View:
    """One second of the scene."""

    cells: Cells
    calm: Values
    """(samples, cells) since the last large movement or long gap, up to HISTORY_S."""
    is_sound: bool
    is_interrupted: bool = False
    """A gap has just become too long to bridge."""
    moving: bool = False
    is_large: bool = False
    """The movement is long enough to have changed the posture, or who is there."""
    is_restless: bool = False
    """A movement has lasted so long that it no longer stands out."""
    activity: Activity | None = None
    """Of the last few seconds, once there are enough of them."""
    is_settled: bool = False
    """The activity was measured on calm samples alone."""
    empty: Values | None = None
    """(samples, cells): a calm stretch of the empty scene, while that is being learnt."""
    background: Reals
    """(2, cells): the empty scene's power in the bands of breath and heart; 0 if it is unknown."""


class Scene:
    def __init__(self, baseband: Baseband, transforms: Transforms) -> None:
        self._rate_hz = baseband.rate_hz
        self._scale, count = baseband.scale, len(baseband.static)
        self._history = History(int(HISTORY_S * self._rate_hz) + 1, count)
        self._meter = ActivityMeter(self._rate_hz, baseband.band_hz, transforms)
        self._motion = MotionDetector()
        self._was_following = False
        self._chosen: NDArray[np.intp] = np.arange(count)
        self._background: Reals = np.zeros((2, count))
        self._seen = self._calm = 0  # samples: since a long gap, and since any disturbance
        self._blind_s = FAULT_S - 1  # the first second only starts the filters
        self._empty_s = 0

    def skip(self, cells: Cells) -> View:
        """A second that could not be measured. A short gap stays part of the calm."""
        self._blind_s += 1
        self._append(cells)
        is_interrupted = self._blind_s >= FAULT_S and self._seen > len(cells.z)
        if self._blind_s >= FAULT_S:
            self._seen = self._calm = 0
        return View(
            cells=cells,
            calm=self._history.last(self._calm),
            is_sound=False,
            is_interrupted=is_interrupted,
            background=self._background,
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
        is_large = moving and motion.is_large
        # A twitch costs its own second; only a large movement ends the calm stretch.
        has_left, self._was_following = (
            self._was_following and not attention.follows,
            attention.follows,
        )
        if is_large or has_left:
            self._calm = 0
        activity = None
        if self._seen >= self._meter.length:
            activity = self._meter.measure(self._history.last(self._meter.length))
        if attention is Attention.SEARCH and not moving:
            self._calm = int(min(self._calm, max(motion.calm_s(chosen), WINDOW_S) * self._rate_hz))
        is_settled = bool(activity) and not moving and self._calm >= self._meter.length
        empty = self._learn(activity if is_settled else None, attention)
        return View(
            cells=cells,
            calm=self._history.last(self._calm),
            is_sound=True,
            moving=moving,
            is_large=is_large,
            is_restless=motion.is_restless,
            activity=activity,
            is_settled=is_settled,
            empty=empty,
            background=self._background,
        )

    def remember(self) -> Memory:
        return {"background": (self._background / self._scale**2).tolist()}

    def recall(self, memory: Memory) -> None:
        self._background = checked(memory["background"], self._background.shape) * self._scale**2

    def _append(self, cells: Cells) -> None:
        self._history.append(cells.z)
        self._seen += len(cells.z)
        self._calm += len(cells.z)

    def _learn(self, activity: Activity | None, attention: Attention) -> Values | None:
        """Returns the samples of the empty scene that may be learnt from, if there are any."""
        if attention is not Attention.LEARN_SCENE:
            self._empty_s = 0
            return None
        if not activity:
            return None
        self._empty_s += 1
        power = np.array([activity.breath, activity.heart])
        change = (power - self._background) / min(self._empty_s, BACKGROUND_MEMORY_S)
        self._background = self._background + change
        lag = int(LEARNING_LAG_S * self._rate_hz)
        return self._history.last(2 * lag)[:lag]
