"""Occupancy, from signs that a program hands it."""

from dataclasses import dataclass, field, replace

from ...config import AlarmSettings
from ...events import PresenceState
from ...evidence import FAULT_S, Breath, Echo, Evidence, Observation
from ...monitor.occupancy import PROVEN, State
from ...monitor.presence import REPORTED
from .. import machine

# The first release's thresholds. They can still be read, and govern nothing.
WARM_UP_S = 10
CONFIRM_S = 3
OVERTURN_S = 20
GONE_S = 6
STAYED_S = 4
NEW_CREDIT_S, ARRIVAL_CREDIT_S, EARNED_S, MAX_CREDIT_S = 40, 240, 5, 3600
TRUSTED_CREDIT_S = 60
CHANGE = 10.0
POWER_MEMORY_S = 30


@dataclass(frozen=True, kw_only=True)
class Signs:
    moving: bool = False
    large: bool = False
    settled: bool = True
    power: float | None = None
    lively: bool = False
    alive: bool = False
    paused: bool = False
    breathing: bool = False
    clear: bool = False
    heartbeat: bool = False
    _evidence: Evidence | None = field(default=None, repr=False, compare=False)


class Occupancy:
    def __init__(self, ignore_clutter: bool) -> None:
        self._machine = machine.Occupancy(ignore_clutter=ignore_clutter)
        self._echo: Echo = "there"
        self.no_life_s = 0

    @property
    def state(self) -> PresenceState:
        return REPORTED[self._machine.state][0]

    @property
    def confidence(self) -> float:
        return REPORTED[self._machine.state][1]

    @property
    def unaccounted(self) -> bool:
        return self._machine.state is State.UNACCOUNTED

    @unaccounted.setter
    def unaccounted(self, is_expected: bool) -> None:
        self._machine.expect_someone() if is_expected else self._machine.account_for()

    @property
    def is_certain(self) -> bool:
        return self._machine.state in PROVEN and not self.unaccounted

    has_stayed = is_trusted = is_certain

    def on_fault(self) -> None:
        for _ in range(FAULT_S):
            seen = replace(Observation.blind("fault"), fault="fault")
            self._machine.step(seen, Evidence(), AlarmSettings())

    def push(self, signs: Signs) -> None:
        # Signs that a program made itself say nothing of the echo.
        self._echo = "unknown" if signs.large else "there" if signs.breathing else self._echo
        breath: Breath = "moving" if signs.alive and not signs.paused else "still"
        evidence = signs._evidence or Evidence(
            life="alive" if signs.alive or signs.moving else "still",
            breath="not_measured" if signs.moving else "regular" if signs.breathing else breath,
            echo=self._echo,
            person=float(signs.lively or signs.large or signs.breathing),
        )
        seen = replace(Observation.blind("low_snr"), motion=signs.moving)
        self.no_life_s = int(self._machine.step(seen, evidence, AlarmSettings()).no_life_s)
