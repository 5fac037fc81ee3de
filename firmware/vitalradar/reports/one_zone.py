"""Lets an output that knows one person see one zone."""

from dataclasses import replace

from ..events import Event, Status, Targets, zone_of
from ..monitor import Monitor
from ..outputs import Output


class OneZone(Output):
    def __init__(self, output: Output, zone: str | None, monitor: Monitor) -> None:
        self._output, self._zone, self._pauses = output, zone, monitor.pauses_in(zone)

    def publish(self, event: Event) -> None:
        if isinstance(event, Targets):
            own = tuple(target for target in event.targets if target.zone == self._zone)
            event = replace(event, targets=own)
        elif isinstance(event, Status):
            event = replace(
                event, pauses=self._pauses.count, longest_pause_s=self._pauses.longest_s
            )
        if zone_of(event) in (None, self._zone):
            self._output.publish(event)
