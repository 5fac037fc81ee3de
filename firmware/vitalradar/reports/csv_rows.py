"""One row a second, or one for each zone, for spreadsheets."""

import csv
from collections.abc import Sequence
from datetime import datetime
from typing import TextIO

from vitalradar_hal.source import ClockStep

from ..events import Alarm, Beat, Event, Presence, Rate, Targets, zone_of
from ..outputs import Output
from .wall_clock import WallClock

COLUMNS = (
    *("t", "presence", "motion", "respiration_bpm", "respiration_confidence", "respiration_reason"),
    *("heart_rate_bpm", "heart_rate_confidence", "heart_rate_reason", "targets", "range_m"),
    *("alarms", "recording", "beats_s", "intervals_ms", "time", "zone"),
)


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


class CsvRows(Output):
    def __init__(self, stream: TextIO) -> None:
        self._writer = csv.DictWriter(stream, COLUMNS, lineterminator="\n")
        self._name: str | None = None
        self._clock = WallClock()
        self._rows: dict[str | None, dict[str, object]] = {}
        self._alarms: set[tuple[str, str | None]] = set()

    def start(
        self, name: str, started: datetime | None = None, clock_steps: Sequence[ClockStep] = ()
    ) -> None:
        if self._name is None:
            self._writer.writeheader()
        self._name, self._clock = as_text(name), WallClock(started, clock_steps)
        self._rows, self._alarms = {}, set()

    def publish(self, event: Event) -> None:
        zone = zone_of(event)
        if isinstance(event, Presence):
            if zone in self._rows:
                self.close()
            row: dict[str, object] = {
                "t": event.t,
                "presence": event.state,
                "motion": int(event.motion),
            }
            self._rows[zone] = row | {"time": self._clock.stamp(event.t)}
        elif isinstance(event, Rate):
            own = {"bpm": event.rate_bpm, "confidence": event.confidence, "reason": event.reason}
            self._rows[zone] |= {f"{event.type}_{key}": value for key, value in own.items()}
        elif isinstance(event, Beat):
            for key, value in (
                ("beats_s", event.beat_s),
                ("intervals_ms", event.interval_ms or "?"),
            ):
                self._rows[zone][key] = f"{self._rows[zone].get(key, '')} {value}".lstrip()
        elif isinstance(event, Targets):
            for name, row in self._rows.items():
                ranges_m = [target.range_m for target in event.targets if target.zone == name]
                row |= {"targets": len(ranges_m), "range_m": min(ranges_m, default=None)}
        elif isinstance(event, Alarm):
            change = self._alarms.discard if event.state == "cleared" else self._alarms.add
            change((event.alarm, zone))

    def close(self) -> None:
        """Writes the second that is under way."""
        for zone, row in self._rows.items():
            alarms = " ".join(sorted(name for name, own in self._alarms if own in (None, zone)))
            more = {"alarms": alarms, "recording": self._name, "zone": zone and as_text(zone)}
            self._writer.writerow(row | more)
        self._rows = {}
