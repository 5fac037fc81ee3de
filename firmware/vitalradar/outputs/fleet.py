"""What a broker says about many devices, as a table with the most urgent first."""

import json
import math
import threading
from typing import Any

from ..config import MAX_ZONES
from .fleet_device import HEADER, Device, Row

MAX_DEVICES, MAX_PAYLOAD = 200_000, 65536
NO_EVENTS = ("command", "state", "doctor")


class Fleet:
    def __init__(self) -> None:
        self._devices: dict[str, Device] = {}
        self._lock = threading.Lock()
        self.messages = 0
        self.missed_s = 0
        """Seconds of `presence` that devices sent and that never came."""
        self.high_alarms = 0
        """It grows with each new one, and not with a repeated delivery."""

    def hear(self, topic: str, payload: bytes, now: float) -> None:
        """Whatever is malformed is ignored: anyone may publish anything."""
        _, name, kind, *rest = [*topic.split("/"), "", "", ""]
        with self._lock:
            is_full = name not in self._devices and len(self._devices) >= MAX_DEVICES
            if is_full or len(payload) > MAX_PAYLOAD or not payload or kind in NO_EVENTS:
                return
            self.messages += 1
            device = self._devices.setdefault(name, Device())
            try:
                if kind == "availability":
                    device.availability = payload.decode()
                elif kind != "zone":
                    self._note_time(device, kind, event := json.loads(payload), now)
                    self.high_alarms += device.note(kind, rest[0], event, now)
                elif rest[0] in device.zones or len(device.zones) < 2 * MAX_ZONES:
                    zone = device.zones.get(rest[0], Device())
                    self.high_alarms += zone.note(rest[1], rest[2], json.loads(payload), now)
                    device.zones[rest[0]] = zone
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                return

    def lines(self, now: float, rows: int | None = None) -> list[str]:
        return [row.text for row in self.table(now, rows)]

    def table(self, now: float, rows: int | None = None, columns: float = math.inf) -> list[Row]:
        """The totals, the header, up to `rows` rows, and a last line if any are hidden."""
        with self._lock:
            ranked = sorted(self._devices.items(), key=lambda own: (own[1].urgency(now), own[0]))
            live = sum(device.link(now) == "live" for _, device in ranked)
            alarmed = sum(bool(device.all_alarms()) for _, device in ranked)
            total = f"{len(ranked)} devices, {live} live, {alarmed} with alarms"
            counts = Row(f"{total}; {self.messages} messages, {self.missed_s} s missed")
            return [counts, Row(HEADER), *_rows(ranked, now, rows, columns)]

    def _note_time(self, device: Device, kind: str, event: Any, now: float) -> None:
        if kind == "presence":
            t = float(event["t"])
            self.missed_s += 0 if device.last_t is None else max(round(t - device.last_t) - 1, 0)
            device.last_t, device.heard_at, device.availability = t, now, "online"


def _rows(
    ranked: list[tuple[str, Device]], now: float, rows: int | None, columns: float
) -> list[Row]:
    """A zone's row never costs a device in trouble its own."""
    count = sum(
        1 + sum(bool(zone.cells or zone.alarms) for zone in device.zones.values())
        for _, device in ranked
    )
    room = count if rows is None else rows
    troubled = [device for _, device in ranked if device.urgency(now)[0] < math.inf]
    shown: list[Row] = []
    for place, (name, device) in enumerate(ranked):
        if len(shown) >= room:
            break
        spare = max(room - len(shown) - max(len(troubled) - place, 1), 0)
        shown.append(device.row(name, device.link(now), now, columns))
        shown += device.zone_rows(now, columns, alarms_only=count > room)[:spare]
    if len(shown) == count:
        return shown
    unseen = troubled[room:]
    alarmed = sum(bool(device.all_alarms()) for device in unseen)
    lost = sum(device.link(now) != "live" for device in unseen)
    text = f"{count - len(shown)} more rows are hidden: {alarmed} with alarms, {lost} not live"
    return [*shown, Row(text, "lost" if unseen else "plain")]
