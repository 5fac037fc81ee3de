"""Whether two clusters move in step, from their last Doppler spectra."""

from collections import deque

import numpy as np

from ..dsp import TINY, Reals, Values
from ..scene.points import FRAMES_PER_S

# They are compared over this many seconds, and over no fewer than the second.
LIKENESS_S, TRIAL_S = 10, 4


class Motion:
    def __init__(self) -> None:
        self._rows: deque[tuple[float, complex]] = deque(maxlen=LIKENESS_S * FRAMES_PER_S)
        self._turns: Values = np.zeros(0)
        self._summaries: dict[int, tuple[float, Reals]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def is_tried(self) -> bool:
        return len(self) >= TRIAL_S * FRAMES_PER_S

    def append(self, spectrum: Reals) -> None:
        if len(self._turns) != len(spectrum):
            self._turns = np.exp(2j * np.pi * np.arange(len(spectrum)) / len(spectrum))
        self._summaries.clear()
        self._rows.append((float(spectrum.sum()), complex(spectrum @ self._turns)))

    def against(self, other: "Motion") -> tuple[float, Reals | None]:
        """The other's power over this one's; and two correlations, once there is enough of both.

        The first is that of their mean velocities, which holds even if a wall sees only a share of
        the movement. A movement of less than a wavelength has no direction, but the speed of its
        echo still comes and goes: that is the second.
        """
        count = min(len(self), len(other))
        if not count:
            return 1.0, None
        (power, views), (their_power, their_views) = self._last(count), other._last(count)
        is_tried = self.is_tried and other.is_tried
        return their_power / power, (views * their_views).sum(axis=1) if is_tried else None

    def _last(self, count: int) -> tuple[float, Reals]:
        """Of that many frames: the mean power, and the velocity and speed as unit vectors."""
        if count not in self._summaries:
            power, turn = np.array(self._rows)[-count:].T
            mean = float(power.real.sum()) / count + TINY
            views = np.array([turn / (power + mean / 5), np.sqrt(1.02 * power - turn.real)])
            parts = (views - views.sum(axis=1, keepdims=True) / count).view(float)
            self._summaries[count] = mean, parts / (np.linalg.norm(parts, axis=1)[:, None] + TINY)
        return self._summaries[count]
