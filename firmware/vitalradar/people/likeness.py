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

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def is_tried(self) -> bool:
        return len(self) >= TRIAL_S * FRAMES_PER_S

    def append(self, spectrum: Reals) -> None:
        if len(self._turns) != len(spectrum):
            self._turns = np.exp(2j * np.pi * np.arange(len(spectrum)) / len(spectrum))
        self._rows.append((float(spectrum.sum()), complex(spectrum @ self._turns)))

    def against(self, other: "Motion") -> tuple[float, float | None]:
        """The other's power over this one's; and their coherence, once there is enough of both.

        It is that of their mean velocities, which holds even if a wall sees only a share of the
        movement. A movement of less than a wavelength has no direction, but the speed of its echo
        still comes and goes.
        """
        count = min(len(self), len(other))
        if not count:
            return 1.0, None
        rows = np.array([list(each._rows)[-count:] for each in (self, other)])
        power, turn = rows[..., 0].real, rows[..., 1]
        mean = power.mean(axis=1, keepdims=True) + TINY
        views = np.array([turn / (power + mean / 5), np.sqrt(1.02 * power - turn.real)])
        views -= views.mean(axis=2, keepdims=True)
        products = (views @ views.conj().swapaxes(1, 2)).real
        shared = products[:, 0, 1].clip(0) ** 2 / (products[:, 0, 0] * products[:, 1, 1] + TINY)
        is_tried = self.is_tried and other.is_tried
        return float(mean[1, 0] / mean[0, 0]), float(shared.max()) if is_tried else None
