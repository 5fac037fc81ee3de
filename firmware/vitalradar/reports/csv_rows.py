"""One row a second, for spreadsheets."""

import csv
from datetime import datetime
from typing import TextIO

from ..events import Alarm, Beat, Event, Presence, Rate, Targets
from ..outputs import Output
from .wall_clock import stamp

COLUMNS = (
    *("t", "presence", "motion", "respiration_bpm", "respiration_confidence", "respiration_reason"),
    *("heart_rate_bpm", "heart_rate_confidence", "heart_rate_reason", "targets", "range_m"),
    *("alarms", "recording", "beats_s", "intervals_ms", "time"),
)


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


class CsvRows(Output):
    def __init__(self, stream: TextIO) -> None:
        self._writer = csv.DictWriter(stream, COLUMNS, lineterminator="\n")
        self._name: str | None = None
        self._started: datetime | None = None
        self._row: dict[str, object] = {}
        self._alarms: set[str] = set()

    def start(self, name: str, started: datetime | None = None) -> None:
        if self._name is None:
            self._writer.writeheader()
        self._name, self._started = as_text(name), started
        self._row, self._alarms = {}, set()

    def publish(self, event: Event) -> None:
        if isinstance(event, Presence):
            self.close()
            self._row = {"t": event.t, "presence": event.state, "motion": int(event.motion)}
            self._row["time"] = stamp(self._started, event.t)
        elif isinstance(event, Rate):
            own = {"bpm": event.rate_bpm, "confidence": event.confidence, "reason": event.reason}
            self._row |= {f"{event.type}_{key}": value for key, value in own.items()}
        elif isinstance(event, Beat):
            for key, value in (
                ("beats_s", event.beat_s),
                ("intervals_ms", event.interval_ms or "?"),
            ):
                self._row[key] = f"{self._row.get(key, '')} {value}".lstrip()
        elif isinstance(event, Targets):
            nearest_m = min((target.range_m for target in event.targets), default=None)
            self._row |= {"targets": len(event.targets), "range_m": nearest_m}
        elif isinstance(event, Alarm):
            (self._alarms.discard if event.state == "cleared" else self._alarms.add)(event.alarm)

    def close(self) -> None:
        """Writes the second that is under way."""
        if self._row:
            alarms = " ".join(sorted(self._alarms))
            self._writer.writerow(self._row | {"alarms": alarms, "recording": self._name})
        self._row = {}
