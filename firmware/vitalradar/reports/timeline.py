"""What a recording showed in each second, for the report's charts and for EDF."""

import math
from array import array
from dataclasses import dataclass, field

from vitalradar_hal import StreamInfo

from ..events import Alarm, AlarmName, Event, Presence, Rate
from ..outputs import Output
from ..outputs.waveform import POINTS_PER_S, Waveform
from ..processor import Processor
from .wall_clock import WallClock

STATES = ("absent", "unknown", "present")
# A longer gap, or a clock that is set by more, begins a new stretch. So does each new day's worth.
LONGEST_GAP_S, LARGEST_SHIFT_S, LONGEST_STRETCH_S = 3600, 60, 86400


@dataclass
class Span:
    name: str
    start_s: float
    end_s: float
    is_waiting: bool = False
    """The alarm's cause is over, and it only waits to be acknowledged."""


@dataclass
class Stretch:
    """Seconds that follow one another, from `start_s` on. NaN is no reading."""

    start_s: int
    series: dict[str, "array[float]"] = field(
        default_factory=lambda: {
            key: array("f") for key in ("presence", "respiration", "heart_rate")
        }
    )
    chest: "array[float]" = field(default_factory=lambda: array("f"))
    filled_s: int = 0
    """Of gaps that were not played."""

    @property
    def seconds(self) -> int:
        return len(self.series["presence"])

    @property
    def end_s(self) -> int:
        return self.start_s + self.seconds

    def clipped(self, spans: list[Span]) -> list[Span]:
        """What lies within this stretch."""
        return [
            Span(
                own.name, max(own.start_s, self.start_s), min(own.end_s, self.end_s), own.is_waiting
            )
            for own in spans
            if own.start_s <= self.end_s and own.end_s > self.start_s
        ]


class Timeline(Output):
    """Of one zone. A gap is filled in only as far as the samples before it pay for that."""

    def __init__(
        self, processor: Processor, info: StreamInfo, clock: WallClock, zone: str | None = None
    ) -> None:
        self._processor, self._zone, self.clock = processor, zone, clock
        self._waveform = Waveform(1, info.carrier_hz)
        self.stretches: list[Stretch] = []
        self.alarms: list[Span] = []
        """One that still stands has no end."""
        self.pauses: list[Span] = []
        self._standing: dict[AlarmName, Span] = {}
        self._pause: Span | None = None

    @property
    def chest_unit(self) -> str:
        return "mm" if self._waveform.is_metric else "relative"

    def publish(self, event: Event) -> None:
        if isinstance(event, Presence):
            self._add_second(event)
            self._follow_pause(event.t)
            self._follow_latches(event.t)
        elif isinstance(event, Rate):
            self.stretches[-1].series[event.type].append(event.rate_bpm or math.nan)
        # It is raised again for a second person, and cleared once for all.
        elif isinstance(event, Alarm) and event.state == "raised":
            if event.alarm not in self._standing:
                self._begin(event.alarm, event.t, is_waiting=False)
        elif (
            isinstance(event, Alarm) and event.state == "cleared" and event.alarm in self._standing
        ):
            self._standing.pop(event.alarm).end_s = event.t

    def _add_second(self, event: Presence) -> None:
        start_s = round(event.t) - 1
        if not (self.stretches and self._goes_on(self.stretches[-1], start_s)):
            self.stretches.append(Stretch(start_s))
        stretch = self.stretches[-1]
        gap_s = start_s - stretch.end_s
        stretch.filled_s += gap_s
        for name, values in stretch.series.items():
            values.extend([STATES.index("unknown") if name == "presence" else math.nan] * gap_s)
        stretch.series["presence"].append(STATES.index(event.state))
        is_present = event.state == "present"
        self._waveform.add_second(self._processor.trace_in(self._zone) if is_present else None)
        stretch.chest.extend([*[math.nan] * (gap_s * POINTS_PER_S), *self._waveform.points])

    def _goes_on(self, stretch: Stretch, start_s: int) -> bool:
        shift_s = self.clock.shift_s(start_s) - self.clock.shift_s(stretch.start_s)
        affordable_s = min(stretch.seconds - 2 * stretch.filled_s, LONGEST_GAP_S)
        return (
            start_s - stretch.end_s <= affordable_s
            and abs(shift_s) <= LARGEST_SHIFT_S
            and stretch.seconds < LONGEST_STRETCH_S
        )

    def _follow_pause(self, t: float) -> None:
        """It ends with the last second in which the wait for a breath still grew."""
        monitor = self._processor.monitor
        still_s = monitor.people[monitor.occupant(self._zone)].seen.no_breath_s
        if not monitor.pauses_in(self._zone).is_in_pause:
            self._pause = None
        elif not self._pause:
            self._pause = Span("pause", max(t - still_s, 0), t)
            self.pauses.append(self._pause)
        else:
            self._pause.end_s = max(self._pause.end_s, self._pause.start_s + still_s)

    def _follow_latches(self, t: float) -> None:
        waiting = self._processor.monitor.waiting(self._zone)
        for name, span in list(self._standing.items()):
            if span.is_waiting != (name in waiting):
                span.end_s = t
                self._begin(name, t, name in waiting)

    def _begin(self, name: AlarmName, t: float, is_waiting: bool) -> None:
        self._standing[name] = Span(name.replace("_", " "), t, math.inf, is_waiting)
        self.alarms.append(self._standing[name])
