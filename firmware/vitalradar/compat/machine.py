"""`monitor.machine`, whose `Monitor` took an occupancy that changed in place."""

from dataclasses import replace
from functools import wraps
from typing import Self

from ..config import AlarmSettings, Config
from ..evidence import Attention, Evidence, Observation
from ..monitor import occupancy, presence
from ..monitor.monitor import Monitor
from ..monitor.occupancy import Occupancy as Value
from ..monitor.occupancy import Policy
from ..monitor.person import RATE_ALARMS

__all__ = ["RATE_ALARMS", "Monitor", "Occupancy"]


class Occupancy:
    """A handle on a monitor's occupancy. It has a monitor of its own until it is given to one."""

    def __init__(self, *, alarms_in_doubt: bool = True, ignore_clutter: bool = False) -> None:
        policy = Policy("seat" if alarms_in_doubt else "room", ignore_clutter)
        self.monitor = Monitor(AlarmSettings(), policy=policy)

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(
            alarms_in_doubt=config.profile == "seat", ignore_clutter=config.vitals.ignore_clutter
        )

    @property
    def state(self) -> occupancy.State:
        return self.monitor.occupancy.state

    @property
    def seat(self) -> bool | None:
        return self.monitor.occupancy.seat

    @seat.setter
    def seat(self, occupied: bool | None) -> None:
        self.monitor.seat(occupied)

    @property
    def attention(self) -> Attention:
        return occupancy.attention(self.monitor.occupancy)

    @property
    def is_contradicted(self) -> bool:
        return occupancy.is_contradicted(self.monitor.occupancy)

    def start_afresh(self) -> None:
        before = replace(self.monitor.occupancy, state=occupancy.State.UNKNOWN)
        self.monitor.occupancy = occupancy.after_stop(before)

    def expect_someone(self, no_breath_s: float = 0, no_life_s: float = 0) -> None:
        self.monitor.occupancy = occupancy.expecting(self.monitor.occupancy, no_breath_s, no_life_s)

    def account_for(self) -> None:
        if self.state is occupancy.State.UNACCOUNTED:
            self.start_afresh()

    def step(self, seen: Observation, evidence: Evidence, limits: AlarmSettings) -> Observation:
        monitor = self.monitor
        monitor.occupancy = occupancy.step(
            monitor.occupancy, seen, evidence, limits, monitor.policy
        )
        return presence.report(monitor.occupancy, seen, evidence, monitor.policy)


def accept_handles() -> None:
    start = Monitor.__init__

    @wraps(start)
    def start_from_either(
        self: Monitor,
        limits: AlarmSettings,
        occupancy: Value | Occupancy | None = None,
        policy: Policy | None = None,
    ) -> None:
        if isinstance(occupancy, Occupancy):
            start(self, limits, occupancy.monitor.occupancy, occupancy.monitor.policy)
            occupancy.monitor = self
        else:
            start(self, limits, occupancy, policy)

    Monitor.__init__ = start_from_either  # type: ignore[method-assign]


accept_handles()
