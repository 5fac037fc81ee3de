"""What outputs need of the daemon that feeds them."""

from typing import Protocol

from ..commands import Command
from ..events import Alarm, AlarmName, AlarmState
from ..processor import Processor


class AlarmLog(Protocol):
    """The journal."""

    @property
    def states(self) -> dict[AlarmName, AlarmState]: ...

    def states_in(self, zone: str | None) -> dict[AlarmName, AlarmState]: ...

    def standing(self) -> list[Alarm]: ...

    def knows(self, name: AlarmName, zone: str | None = None) -> bool: ...

    def home_of(self, alarm: Alarm) -> str | None: ...

    def undelivered(self, reader: str = ...) -> list[Alarm]: ...

    def delivered(self, alarm: Alarm, reader: str = ...) -> None: ...

    def delivered_latest(self) -> list[Alarm]: ...


class Host(Protocol):
    @property
    def processor(self) -> Processor: ...

    @property
    def journal(self) -> AlarmLog: ...

    def submit(self, command: Command) -> bool: ...
