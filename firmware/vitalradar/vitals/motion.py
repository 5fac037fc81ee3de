"""Body movement: a burst of speed far above what this scene shows when it is calm.

The measure is relative, so it needs no carrier and no scale, and a steady fan is part of the calm.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ..dsp import TINY, Reals, Values
from ..intake.baseband import mean_power

# A sigh is up to three times as fast as a calm breath, so nine times in energy.
BURST = 12.0
CALM_S = 20
MIN_CALM_S = 3
# After a movement the calm may be at a new level: anything this far below the burst's peak.
DECAY = 10.0
SETTLE_S = 8
# What lasts is the new calm: soon if it is as steady as a machine, otherwise after a long time.
STEADY_S, STEADY_SPREAD = 6, 2.5
RESTLESS_S, RESTLESS_WINDOW_S = 20, 30
# Looking back from a whole slow breath, a smaller excess is enough.
HINDSIGHT_S, HINDSIGHT_BURST = 9, 5.0
# Getting up takes longer than a twitch.
LARGE_S = 2
# But close to a narrow beam, a person is out of it within a second. Such a dash blurs the samples:
# the ratio of quick to slow changes nears that of white noise, which is 3.
DASH, DASH_OVER_LEVEL, BLURRED = 20.0, 4.0, 1.0


def energies(z: Values, jitter: Reals, rate_hz: float, count: int) -> Reals:
    """(3, cells) for the last `count` rows: slow, quick and very quick changes."""
    lag = max(round(0.1 * rate_hz), 1)
    slow, quick = z[-count - lag :], z[-count - 2 :]
    curve = quick[2:] - 2 * quick[1:-1] + quick[:-2]
    return np.array([mean_power(slow[lag:] - slow[:-lag]), mean_power(curve), jitter]) + TINY


class MotionDetector:
    def __init__(self) -> None:
        self._calm: deque[Reals] = deque(maxlen=CALM_S)
        self._recent: deque[Reals] = deque(maxlen=RESTLESS_S)
        self._flags: deque[bool] = deque(maxlen=RESTLESS_WINDOW_S)
        self._peak: Reals | float = 0.0
        self._since_s = SETTLE_S
        self._burst_s = 0
        self.unresolved = False
        """The last movement never died down: it was taken as the new calm."""

    @property
    def is_large(self) -> bool:
        """Whether the latest burst was long enough for someone to have come or gone."""
        return self._burst_s >= LARGE_S

    def push(self, energy: Reals, cells: NDArray[np.intp], together: bool, learn: bool) -> bool:
        """Watches the `cells` `together`, as one person, or else each on its own."""
        self._recent.append(energy)
        self._since_s += 1
        if self._since_s > SETTLE_S:
            self._peak = 0.0
        moving = is_dash = False
        if len(self._calm) >= MIN_CALM_S:
            moving, is_dash = self._judge(energy, cells, together)
        self._flags.append(moving)
        if not moving:
            if learn:
                self._calm.append(energy)
            return False
        self._burst_s = self._burst_s + 1 if self._since_s <= 3 else 1
        if is_dash:
            self._burst_s = max(self._burst_s, LARGE_S)
        self._since_s = 0
        self._peak = np.maximum(self._peak, energy)
        self.unresolved = self._has_lasted()
        if self.unresolved:
            self._calm.extend(self._recent)
            self._flags.clear()
        return True

    def calm_s(self, cells: NDArray[np.intp]) -> float:
        """Seconds since a burst that shows only in hindsight, as at the start of a recording."""
        totals = np.array(self._recent)[:, 1, cells].sum(axis=1)
        bursts = np.flatnonzero(totals > HINDSIGHT_BURST * totals[-HINDSIGHT_S:].max())
        return len(totals) - 1 - int(bursts[-1]) if len(bursts) else np.inf

    def _judge(self, energy: Reals, cells: NDArray[np.intp], together: bool) -> tuple[bool, bool]:
        """Whether this is a burst, and whether it is one too fast for the samples to follow."""
        calm = np.array(self._calm)
        calm.sort(axis=0)
        # The breath's fastest part sets the level; a movement's last second or two must not.
        level, usual = calm[len(calm) - 1 - len(calm) // 8], calm[len(calm) // 2]
        excess = np.empty((5, energy.shape[1]))
        excess[:3] = energy - np.maximum(BURST * level, self._peak / DECAY)
        excess[3] = energy[1] - np.maximum(DASH * usual[1], DASH_OVER_LEVEL * level[1])
        excess[4] = energy[1] - BLURRED * energy[0]
        excess = excess[:, cells]
        over = (excess.sum(axis=1, keepdims=True) if together else excess) > 0
        is_dash = together and bool(over[3, 0] and over[4, 0])
        return is_dash or bool(over[:3].any()), is_dash

    def _has_lasted(self) -> bool:
        if sum(self._flags) >= RESTLESS_S:
            return True
        if self._burst_s < STEADY_S:
            return False
        totals = np.array(self._recent)[-STEADY_S:].sum(axis=2)
        return bool((totals.max(axis=0) < STEADY_SPREAD * totals.min(axis=0))[1:].all())
