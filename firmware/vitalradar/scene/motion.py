"""Body movement: a burst of speed far above what this scene shows when it is calm.

The measure is relative, so it needs no carrier and no scale, and a steady fan is part of the calm.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitalradar_native.stages.columns import step_power

from ..dsp import TINY, Reals, Values

# A sigh is up to three times as fast as a calm breath, so nine times in energy.
BURST = 12.0
CALM_S = 20
MIN_CALM_S = 3
# After a movement the calm may be at a new level: anything this far below the burst's peak.
DECAY = 10.0
SETTLE_S = 13
# A lull inside a long movement is no calm.
LULL_S = 5
# What lasts is the new calm. A fan or an engine adds only quick changes, and is taken in soon.
# A known person's own movement is not: it would be read as breathing.
MACHINE_S, RESTLESS_S, OWN_MOVEMENT_S = 6, 20, 120
# Looking back from a whole slow breath, a smaller excess is enough.
HINDSIGHT_S, HINDSIGHT_BURST = 9, 5.0
# Getting up takes longer than a twitch.
LARGE_S = 2
# But close to a narrow beam, a person is out of it within a second. Such a dash blurs the samples:
# the ratio of quick to slow changes nears that of white noise, which is 3.
DASH, DASH_OVER_LEVEL, BLURRED = 20.0, 4.0, 1.0

SLOW, QUICK = 0, 1


def energies(z: Values, jitter: Reals, rate_hz: float, count: int) -> Reals:
    """(3, cells) for the last `count` rows: slow, quick and very quick changes."""
    lag = max(round(0.1 * rate_hz), 1)
    slow, quick = step_power(z[-count - lag :], 1, lag), step_power(z[-count - 2 :], 2)
    return np.array([slow, quick, jitter]) + TINY


class _Burst(NamedTuple):
    is_bodily: bool
    """The slow changes have grown too."""
    is_quick: bool
    is_dash: bool


class MotionDetector:
    def __init__(self) -> None:
        self._calm: deque[Reals] = deque(maxlen=CALM_S)
        self._recent: deque[Reals] = deque(maxlen=CALM_S)
        self._peak: Reals | float = 0.0
        self._since_s = SETTLE_S
        self._burst_s = self._lasting_s = self._machine_s = 0
        self._restless_energy = np.inf

    @property
    def is_large(self) -> bool:
        """Whether the latest burst was long enough for someone to have come or gone."""
        return self._burst_s >= LARGE_S

    @property
    def is_restless(self) -> bool:
        """A movement lasted so long that it became the calm, and it has not died down."""
        return bool(self._restless_energy < np.inf)

    def push(self, energy: Reals, cells: NDArray[np.intp], together: bool, learn: bool) -> bool:
        """Watches the `cells` `together`, as one known person, or else each on its own."""
        self._recent.append(energy)
        self._since_s += 1
        if self._since_s > SETTLE_S:
            self._peak, self._lasting_s = 0.0, 0
        if self.is_restless and energy[QUICK].sum() < self._restless_energy / DECAY**2:
            self._restless_energy = np.inf
        burst = self._judge(energy, cells, together) if len(self._calm) >= MIN_CALM_S else None
        if burst:
            self._follow(burst, energy, together)
        elif learn and self._since_s > LULL_S:
            self._calm.append(energy)
        return burst is not None

    def rebase(self, seconds: int) -> None:
        """The person is in other cells now, whose calm is that of the last `seconds` alone."""
        self._calm.clear()
        self._calm.extend(list(self._recent)[-seconds:])

    def calm_s(self, cells: NDArray[np.intp]) -> float:
        """Seconds since a burst that shows only in hindsight, as at the start of a recording."""
        totals = np.array(self._recent)[:, QUICK, cells].sum(axis=1)
        bursts = np.flatnonzero(totals > HINDSIGHT_BURST * totals[-HINDSIGHT_S:].max())
        return len(totals) - 1 - int(bursts[-1]) if len(bursts) else np.inf

    def _judge(self, energy: Reals, cells: NDArray[np.intp], together: bool) -> _Burst | None:
        calm = np.array(self._calm)
        calm.sort(axis=0)
        # The breath's fastest part sets the level; a stray second or two must not.
        level, usual = calm[len(calm) - 1 - len(calm) // 8], calm[len(calm) // 2]
        excess = np.empty((6, energy.shape[1]))
        excess[:3] = energy - np.maximum(BURST * level, self._peak / DECAY)
        excess[3] = energy[QUICK] - np.maximum(DASH * usual[QUICK], DASH_OVER_LEVEL * level[QUICK])
        excess[4] = energy[QUICK] - BLURRED * energy[SLOW]
        excess[5] = energy[SLOW] - 2 * level[SLOW]
        excess = excess[:, cells]
        over = (excess.sum(axis=1) if together else excess.max(axis=1)) > 0
        slow, quick, very_quick, sudden, blurred, bodily = over.tolist()
        is_dash = together and sudden and blurred
        return _Burst(bodily, quick, is_dash) if slow or quick or very_quick or is_dash else None

    def _follow(self, burst: _Burst, energy: Reals, is_known: bool) -> None:
        goes_on = self._since_s <= 3
        self._burst_s = max(self._burst_s + 1 if goes_on else 1, LARGE_S * burst.is_dash)
        self._machine_s = 0 if burst.is_bodily else self._machine_s * goes_on + 1
        self._lasting_s += self._since_s if goes_on and not is_known else 1
        self._since_s = 0
        self._peak = np.maximum(self._peak, energy)
        if burst.is_quick:
            # Slow changes saturate, so a strong breath can match the burst in them.
            self._peak[SLOW] = np.inf
        is_restless = self._lasting_s >= (OWN_MOVEMENT_S if is_known else RESTLESS_S)
        if is_restless:
            self._restless_energy = energy[QUICK].sum()
        if is_restless or self._machine_s >= MACHINE_S:
            self._calm.extend(self._recent)
            self._lasting_s = self._machine_s = 0
