"""The timers behind the alarms. Each is fed once a second and says whether its condition holds."""

from collections import deque
from typing import Literal

from ..evidence import FAULT_S

# Seconds without a reading neither count nor reset a rate's timer, up to this many in a row.
MAX_GAP_S = 30
# A rate must be back inside its limit for this long, so that an alarm does not flicker.
RECOVERY_S = 5
# A sensor is faulty after FAULT_S bad seconds among this many, and sound after FAULT_S good ones.
FAULT_WINDOW_S = 6

Side = Literal["beyond", "margin", "inside"]


class RateLimit:
    """Holds once a rate has been beyond its limit for a time, and until it is well inside."""

    def __init__(self) -> None:
        self.holds = False
        self._beyond_s = self._inside_s = self._gap_s = 0

    def update(self, side: Side | None, delay_s: float) -> bool:
        """`margin` is inside the limit by less than the hysteresis; None is no reading."""
        self._gap_s = self._gap_s + 1 if side is None else 0
        if side == "beyond":
            self._beyond_s += 1
        elif side == "margin":
            self._beyond_s = max(self._beyond_s - 1, 0)
        elif side == "inside" or self._gap_s > MAX_GAP_S:
            self._beyond_s = 0
        if side is not None:
            self._inside_s = self._inside_s + 1 if side == "inside" else 0
        self.holds = self._inside_s < RECOVERY_S if self.holds else self._beyond_s > delay_s
        return self.holds


class FaultTimer:
    def __init__(self) -> None:
        self.problem: str | None = None
        self._recent: deque[str | None] = deque(maxlen=FAULT_WINDOW_S)

    def update(self, problem: str | None) -> None:
        self._recent.append(problem)
        if problem and sum(map(bool, self._recent)) >= FAULT_S:
            self.problem = self.problem or problem
        elif len(self._recent) >= FAULT_S and not any(list(self._recent)[-FAULT_S:]):
            self.problem = None
