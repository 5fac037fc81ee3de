"""Whether someone is there. Pure: it sees only each second's signs.

Movement makes a person likely; only breathing makes one certain. Someone certain stays present,
however still, unless a large movement was the last thing seen of them.
"""

from dataclasses import dataclass
from enum import Enum, auto

from ..events import PresenceState

WARM_UP_S = 10
# Seconds of measured breathing in a row that make a person certain ...
CONFIRM_S = 3
# ... and of clear breathing that overturn "empty" when nothing new has stirred. Clutter gets a try
# every second for hours, so it must not pass on one lucky window.
OVERTURN_S = 20
# Nothing at all for this long, after a large movement, is an empty seat.
GONE_S = 6
# Life for this long after a movement means that the person stayed.
STAYED_S = 4

# Credit is for how many seconds a stirring still counts as a person without clear breathing. A new
# stirring gets a little, one that came in with a large movement more, and each clear second earns
# some. Faint breathing is believed from TRUSTED on.
NEW_CREDIT_S, ARRIVAL_CREDIT_S, EARNED_S, MAX_CREDIT_S = 40, 240, 5, 3600
TRUSTED_CREDIT_S = 60
# Activity is new if it is this many times the empty scene's, and gone if it fell by as much.
CHANGE = 10.0
POWER_MEMORY_S = 30


class _Belief(Enum):
    UNKNOWN = auto()
    EMPTY = auto()
    LIKELY = auto()
    CERTAIN = auto()


@dataclass(frozen=True, kw_only=True)
class Signs:
    moving: bool = False
    large: bool = False
    """The movement could be someone coming or going."""
    settled: bool = True
    """The last movement has died down."""
    power: float | None = None
    """Of the stirring. None: too soon after a movement to tell."""
    lively: bool = False
    """Far more stirs than drift explains."""
    alive: bool = False
    """A breath, a heartbeat, or any stirring above the noise."""
    paused: bool = False
    """Someone's breathing has stopped."""
    breathing: bool = False
    """A breathing rate was found ..."""
    clear: bool = False
    """... beyond doubt."""
    heartbeat: bool = False


class Occupancy:
    def __init__(self, ignore_clutter: bool) -> None:
        self._ignore_clutter = ignore_clutter
        self._belief = _Belief.UNKNOWN
        self._empty_power = self._person_power = 0.0
        self._may_have_left = self._just_moved = False
        self._age_s = self._breathing_s = self._clear_s = self._alive_s = self._credit_s = 0
        self.no_life_s = 0
        self.unaccounted = False
        """Someone was certain before the sensor failed."""

    @property
    def state(self) -> PresenceState:
        if self._belief is _Belief.UNKNOWN:
            return "unknown"
        return "absent" if self._belief is _Belief.EMPTY else "present"

    @property
    def is_certain(self) -> bool:
        return self._belief is _Belief.CERTAIN

    @property
    def has_stayed(self) -> bool:
        return self.is_certain and not self._may_have_left

    @property
    def is_trusted(self) -> bool:
        return self.state == "present" and self._credit_s >= TRUSTED_CREDIT_S

    @property
    def confidence(self) -> float:
        if self._belief is _Belief.EMPTY:
            return 0.9 if self.no_life_s else 0.6
        if self.has_stayed and not self.no_life_s:
            return 0.99 if self.is_trusted else 0.8
        return 0.0 if self._belief is _Belief.UNKNOWN else 0.6

    def on_fault(self) -> None:
        self.unaccounted |= self.is_certain
        self._belief = _Belief.UNKNOWN
        self._age_s = self._breathing_s = self._clear_s = self._credit_s = self.no_life_s = 0
        self._empty_power = self._person_power = 0.0

    def push(self, signs: Signs) -> None:
        self._count(signs)
        was_empty = self._belief is _Belief.EMPTY
        if self.state != "present":
            self._wait_for_someone(signs)
        elif self._breathing_s >= CONFIRM_S:
            self._belief = _Belief.CERTAIN
            self._may_have_left = self.unaccounted = False
        elif not self.has_stayed:
            self._doubt(signs)
        if signs.power is None or signs.moving:
            return
        if self.state == "present":
            self._weigh(signs, signs.power)
        if self._belief is _Belief.EMPTY:
            memory_s = POWER_MEMORY_S if was_empty else 1
            self._empty_power += (signs.power - self._empty_power) / memory_s
            self._person_power = 0.0

    def _count(self, signs: Signs) -> None:
        self._age_s += 1
        self._breathing_s = self._breathing_s + 1 if signs.breathing else 0
        self._clear_s = self._clear_s + 1 if signs.clear else 0
        if signs.moving:
            self._alive_s = self.no_life_s = 0
            self._may_have_left |= signs.large
            self._just_moved |= signs.large
        elif signs.alive:
            self._alive_s += 1
            self.no_life_s = 0
        else:
            self.no_life_s += 1

    def _wait_for_someone(self, signs: Signs) -> None:
        is_new = signs.lively and (signs.power or 0) > 3 * CHANGE * self._empty_power
        needed_s = OVERTURN_S if self._age_s > NEW_CREDIT_S else CONFIRM_S
        if signs.large or is_new or self._clear_s >= needed_s:
            self._just_moved |= is_new and self._belief is _Belief.EMPTY
            self._belief, self._credit_s = _Belief.LIKELY, NEW_CREDIT_S
            self.unaccounted &= not signs.large
        elif self._age_s >= WARM_UP_S and not self.unaccounted and not signs.clear:
            self._belief = _Belief.EMPTY

    def _doubt(self, signs: Signs) -> None:
        if self.is_certain and self.no_life_s and self._alive_s >= STAYED_S and signs.settled:
            self._may_have_left = False
        elif self.no_life_s >= GONE_S:
            self._give_up()

    def _weigh(self, signs: Signs, power: float) -> None:
        """Keeps the credit, by which a curtain does not stay a person for ever."""
        if self._just_moved:
            self._just_moved = False
            if power < CHANGE * self._empty_power:
                self._credit_s = NEW_CREDIT_S if self.is_certain else GONE_S
            elif power < self._person_power / CHANGE**2:
                self._credit_s = NEW_CREDIT_S
            else:
                self._credit_s = max(self._credit_s, ARRIVAL_CREDIT_S)
        if signs.clear or signs.heartbeat:
            self._credit_s = min(self._credit_s + EARNED_S, MAX_CREDIT_S)
            self._person_power += (power - self._person_power) / POWER_MEMORY_S
        elif signs.alive and not signs.paused and not (signs.breathing and self._age_s % 2):
            self._credit_s = max(self._credit_s - 1, 0)
        could_be_clutter = self._ignore_clutter or not (self.is_certain or signs.lively)
        if not self._credit_s and could_be_clutter:
            self._give_up()

    def _give_up(self) -> None:
        self._belief = _Belief.UNKNOWN if self.unaccounted else _Belief.EMPTY
        self._may_have_left = self._just_moved = False
