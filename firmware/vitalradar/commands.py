"""What an operator can ask of a running daemon, whichever way it arrives."""

import math
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from .events import Alarm, AlarmName

MAX_BYTES = 512
MAX_ALARM_BYTES = 2048


class _Command(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Acknowledge(_Command):
    command: Literal["acknowledge"]
    alarm: AlarmName | Literal["all"]
    id: str | None = Field(default=None, max_length=64)
    """If given, only the raising with this id is acknowledged, never a later one."""
    zone: str | None = Field(default=None, max_length=32)
    """If given, only that zone's."""


class NewScan(_Command):
    command: Literal["new_scan"]
    place: str = Field(default="", max_length=80)
    """Where the probe now stands, for the log of scans."""


class Seat(_Command):
    command: Literal["seat"]
    occupied: bool | None
    """It overrules the radar until the next one. Null leaves it to the radar again."""
    zone: str | None = Field(default=None, max_length=32)
    """The first, if not given."""


ACKNOWLEDGE_ALL = Acknowledge(command="acknowledge", alarm="all")

Command = Acknowledge | NewScan | Seat | Alarm
"""An Alarm is one that the broker still shows from an earlier run; it never comes from outside."""

PARSER: TypeAdapter[Acknowledge | NewScan | Seat] = TypeAdapter(Acknowledge | NewScan | Seat)
ALARM = TypeAdapter(Alarm)


def parse_command(payload: bytes) -> Acknowledge | NewScan | Seat | None:
    if len(payload) > MAX_BYTES:
        return None
    try:
        return PARSER.validate_json(payload)
    except ValidationError:
        return None


def parse_alarm(payload: bytes) -> Alarm | None:
    if len(payload) > MAX_ALARM_BYTES:
        return None
    try:
        alarm = ALARM.validate_json(payload)
    except ValidationError:
        return None
    return alarm if math.isfinite(alarm.t) and alarm.t >= 0 else None
