"""One device of a fleet as the broker shows it, and its rows in the table."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

from ..events import ALARM_NAMES, AlarmName, Priority
from ..logs import printable
from ..monitor.alarms import PRIORITIES, RANKS

STALE_S = 5.0
HEADER = f"{'device':<20} {'link':<8} {'presence':<9} {'breathing':<13} {'heart':<13} alarms"
# A device that is not heard may hide any alarm, so it comes straight after the medium ones.
LOST_RANK = RANKS["medium"] + 0.5

Tone = Priority | Literal["acknowledged", "lost", "plain"]


class Row(NamedTuple):
    text: str
    tone: Tone = "plain"


class Standing(NamedTuple):
    name: AlarmName
    is_acknowledged: bool
    since: float
    """On the scale of `now`."""
    is_older: bool
    """Only its acknowledgement was heard, so it has stood for longer."""
    id: object

    @property
    def urgency(self) -> tuple[float, bool, float]:
        return RANKS[PRIORITIES[self.name]], self.is_acknowledged, self.since

    def text(self, now: float) -> str:
        name = f"{self.name}(ack)" if self.is_acknowledged else self.name.upper()
        return f"{_duration(now - self.since)}{'+' * self.is_older} {name}"


@dataclass
class Device:
    availability: str = ""
    heard_at: float = -math.inf
    last_t: float | None = None
    cells: dict[str, str] = field(default_factory=dict)
    alarms: dict[str, Standing] = field(default_factory=dict)
    zones: dict[str, "Device"] = field(default_factory=dict)

    def link(self, now: float) -> str:
        if self.availability == "offline":
            return "OFFLINE"
        return "live" if now - self.heard_at < STALE_S else "SILENT"

    def all_alarms(self) -> list[Standing]:
        return [alarm for own in (self, *self.zones.values()) for alarm in own.alarms.values()]

    def urgency(self, now: float) -> tuple[float, bool, float]:
        """Sorts by priority, then the unacknowledged first, then the oldest first."""
        link = math.inf if self.link(now) == "live" else LOST_RANK
        return min([(link, False, 0.0), *(alarm.urgency for alarm in self.all_alarms())])

    def note(self, kind: str, alarm: str, event: Any, now: float) -> bool:
        """True for a high alarm that is new."""
        if kind == "presence":
            self.cells[kind] = str(event["state"])
        elif kind in ("respiration", "heart_rate"):
            rate = event["rate_bpm"]
            self.cells[kind] = f"({event['reason']})" if rate is None else f"{rate:.0f}"
        elif kind == "alarm" and alarm in ALARM_NAMES:
            return self._note_alarm(alarm, event, now)
        return False

    def _note_alarm(self, name: AlarmName, event: Any, now: float) -> bool:
        state, before = event["state"], self.alarms.pop(name, None)
        if state == "cleared":
            return False
        is_acknowledged, own_id = state == "acknowledged", event.get("id")
        if before and (is_acknowledged or not before.is_acknowledged):
            since, is_older = before.since, before.is_older
        else:
            since, is_older = now - _age_s(event.get("time")), is_acknowledged
        self.alarms[name] = Standing(name, is_acknowledged, since, is_older, own_id)
        is_new = not before or before.is_acknowledged or before.id != own_id
        return is_new and not is_acknowledged and PRIORITIES[name] == "high"

    def zone_rows(self, now: float, columns: float, alarms_only: bool) -> list[Row]:
        return [
            zone.row(f"  {name}", self.link(now), now, columns)
            for name, zone in self.zones.items()
            if zone.alarms or (zone.cells and not alarms_only)
        ]

    def row(self, name: str, link: str, now: float, columns: float) -> Row:
        """Where the row is too wide, its alarms take the readings' place."""
        # An old rate must not stay on show.
        cells = self.cells if link == "live" else {}
        presence, breathing, heart = (
            cells.get(k, "-") for k in ("presence", "respiration", "heart_rate")
        )
        ranked = sorted(self.alarms.values(), key=lambda alarm: alarm.urgency)
        alarms, name = ", ".join(alarm.text(now) for alarm in ranked), printable(name[:64])
        text = f"{name:<20} {link:<8} {presence:<9.9} {breathing:<13.14} {heart:<13.14} {alarms}"
        if ranked and len(text) > columns:
            room = max(int(columns) - len(alarms) - 10, 20)
            text = f"{name[-room:]:<20} {link:<8} {alarms}"
        tone: Tone = "plain" if link == "live" else "lost"
        if ranked and (link == "live" or ranked[0].urgency[0] < LOST_RANK):
            tone = "acknowledged" if ranked[0].is_acknowledged else PRIORITIES[ranked[0].name]
        return Row(printable(text.rstrip()), tone)


def _age_s(stamp: object) -> float:
    """A retained alarm may be hours old when it is first heard."""
    with suppress(ValueError, OverflowError, OSError):
        return max(time.time() - datetime.fromisoformat(str(stamp)).timestamp(), 0)
    return 0


def _duration(seconds: float) -> str:
    minutes, hours = int(seconds // 60), int(seconds // 3600)
    if hours:
        return f"{hours // 24}d" if hours >= 48 else f"{hours}h{minutes % 60:02}"
    return f"{minutes}m" if minutes else f"{int(seconds)}s"
