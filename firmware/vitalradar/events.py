"""The events: the contract with outside programs. Fields may be added, never renamed."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

__all__ = [
    "ALARM_NAMES",
    "Alarm",
    "AlarmName",
    "AlarmState",
    "BaseEvent",
    "Beat",
    "Event",
    "Presence",
    "PresenceState",
    "Priority",
    "Rate",
    "Reason",
    "Scan",
    "Status",
    "Target",
    "Targets",
]

PresenceState = Literal["present", "absent", "unknown"]
Reason = Literal[
    "warming_up", "absent", "motion", "low_snr", "no_breathing", "unsupported", "fault", "irregular"
]
AlarmName = Literal[
    "apnea",
    "no_vitals",
    "tachycardia",
    "bradycardia",
    "tachypnea",
    "bradypnea",
    "vitals_lost",
    "sensor_fault",
    "life_detected",
    "gone_quiet",
    "left_behind",
    "out_of_bed",
]
AlarmState = Literal["raised", "acknowledged", "cleared"]
Priority = Literal["high", "medium", "low"]

ALARM_NAMES: tuple[AlarmName, ...] = get_args(AlarmName)


@dataclass(frozen=True, kw_only=True)
class BaseEvent:
    type: str
    t: float
    """Seconds of samples since the start."""
    time: str | None = None
    """UTC in ISO 8601; only when live."""

    def as_dict(self) -> dict[str, Any]:
        fields = dict(vars(self))
        for optional in (
            "time",
            "reason",
            "id",
            "detail",
            "scan",
            "vibration_m_s2",
            "zone",
            "target",
            "irregular",
        ):
            if optional in fields and fields[optional] is None:
                del fields[optional]
        return fields

    def to_json(self) -> str:
        return json.dumps(self.as_dict(), default=vars, allow_nan=False, separators=(",", ":"))


@dataclass(frozen=True, kw_only=True)
class Presence(BaseEvent):
    type: Literal["presence"] = "presence"
    state: PresenceState
    motion: bool
    confidence: float
    zone: str | None = None


@dataclass(frozen=True, kw_only=True)
class Rate(BaseEvent):
    type: Literal["respiration", "heart_rate"]
    rate_bpm: float | None
    confidence: float
    reason: Reason | None = None
    """Why the rate is null."""
    zone: str | None = None


@dataclass(frozen=True, kw_only=True)
class Beat(BaseEvent):
    type: Literal["beat"] = "beat"
    beat_s: float
    """When the chest showed it, on the scale of `t`; at most 3 s before."""
    interval_ms: int | None
    """Since the beat before, if that was found."""
    zone: str | None = None
    irregular: Literal[True] | None = None
    """The last beats came at uneven intervals. It is no diagnosis."""


@dataclass(frozen=True, kw_only=True)
class Target:
    id: int
    range_m: float
    """From the first receiver, as in free space."""
    rate_bpm: float | None
    confidence: float
    distance_m: float | None = None
    """Rescue: the range corrected for the rubble's permittivity."""
    position_m: tuple[float, ...] | None = None
    uncertainty_m: float | None = None
    """One standard deviation of the position, or of the distance where there is no position."""
    last_heard_s: int | None = None
    """Rescue: how many seconds ago their breathing was last heard; 0 while it is."""
    gone_quiet: bool = False
    """Rescue: they were clear, and now nothing moves at their range."""
    heart_bpm: float | None = None
    angle_deg: float | None = None
    """Seat and room: from straight ahead towards x, where the radar measures it."""
    zone: str | None = None


@dataclass(frozen=True, kw_only=True)
class Scan:
    """How far the rescue probe has got. `nothing_found_yet` never means that nobody is there."""

    number: int
    listening_s: float
    result: Literal["listening", "breathing_found", "nothing_found_yet", "fault"]
    false_alarm_rate: float
    masked_m: tuple[tuple[float, float], ...] = ()
    """Ranges where something moves so much that breathing could hide behind it."""
    candidates: tuple[Target, ...] = ()
    """Finds that are not yet confirmed, and may go again. Their id is 0."""
    window_s: float | None = None
    """How long a full listen is."""
    weakest_db: tuple[tuple[float, float | None], ...] = ()
    """For each half metre from this range on: the weakest steady breath that would have been found
    nine times in ten, over the receiver's noise in 1 Hz. Null where movement masks it."""
    gain_db: float | None = None
    """How much weaker that would be after a full listen."""


@dataclass(frozen=True, kw_only=True)
class Targets(BaseEvent):
    type: Literal["targets"] = "targets"
    targets: tuple[Target, ...]
    scan: Scan | None = None


@dataclass(frozen=True, kw_only=True)
class Alarm(BaseEvent):
    type: Literal["alarm"] = "alarm"
    alarm: AlarmName
    state: AlarmState
    priority: Priority
    detail: str | None = None
    id: str | None = None
    """Only when live: the same on every repeated delivery of this change."""
    zone: str | None = None
    target: int | None = None
    """Whose it is, by their id in `targets`, unless it is the occupant's."""


@dataclass(frozen=True, kw_only=True)
class Status(BaseEvent):
    type: Literal["status"] = "status"
    source: Literal["ok", "fault"]
    detail: str | None = None
    lost_samples: int
    clipping: float
    """The share of recent samples at the converter's limits."""
    snr_db: float | None
    """The breathing band over the noise floor."""
    vibration_m_s2: float | None = None
    """Only with an accelerometer: the seat's RMS acceleration from 0.5 to 8 Hz."""
    load: float | None = None
    """Only when live: the share of one core that processing takes."""
    problems: tuple[str, ...] = field(default=())
    """What else is wrong, such as a disk that cannot be written."""
    pauses: int = 0
    """Pauses of 10 s or more in breathing, since the start."""
    longest_pause_s: int = 0


Event = Presence | Rate | Beat | Targets | Alarm | Status


def zone_of(event: Event) -> str | None:
    return None if isinstance(event, Targets | Status) else event.zone
