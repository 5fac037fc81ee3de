"""What a broker says about many devices, as a table with the most urgent first."""

import json
import threading
from dataclasses import dataclass, field
from typing import Any

from ..config import MAX_ZONES
from ..events import ALARM_NAMES
from ..logs import printable

STALE_S = 5.0
MAX_DEVICES, MAX_PAYLOAD = 200_000, 65536
NO_EVENTS = ("command", "state", "doctor")
HEADER = f"{'device':<20} {'link':<8} {'presence':<9} {'breathing':<13} {'heart':<13} alarms"


@dataclass
class _Device:
    availability: str = ""
    heard_at: float = float("-inf")
    last_t: float | None = None
    cells: dict[str, str] = field(default_factory=dict)
    alarms: dict[str, str] = field(default_factory=dict)
    zones: dict[str, "_Device"] = field(default_factory=dict)

    def link(self, now: float) -> str:
        if self.availability == "offline":
            return "OFFLINE"
        return "live" if now - self.heard_at < STALE_S else "SILENT"


class Fleet:
    def __init__(self) -> None:
        self._devices: dict[str, _Device] = {}
        self._lock = threading.Lock()
        self.messages = 0
        self.missed_s = 0
        """Seconds of `presence` that devices sent and that never came."""

    def hear(self, topic: str, payload: bytes, now: float) -> None:
        """Whatever is malformed is ignored: anyone may publish anything."""
        _, name, kind, *rest = [*topic.split("/"), "", "", ""]
        with self._lock:
            is_full = name not in self._devices and len(self._devices) >= MAX_DEVICES
            if is_full or len(payload) > MAX_PAYLOAD or not payload or kind in NO_EVENTS:
                return
            self.messages += 1
            device = self._devices.setdefault(name, _Device())
            try:
                if kind == "availability":
                    device.availability = payload.decode()
                elif kind != "zone":
                    self._note_time(device, kind, event := json.loads(payload), now)
                    _note(device, kind, rest[0], event)
                elif rest[0] in device.zones or len(device.zones) < 2 * MAX_ZONES:
                    zone = device.zones.get(rest[0], _Device())
                    _note(zone, rest[1], rest[2], json.loads(payload))
                    device.zones[rest[0]] = zone
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                return

    def lines(self, now: float, rows: int | None = None) -> list[str]:
        with self._lock:
            ranked = sorted(
                self._devices.items(),
                key=lambda item: (
                    "raised" not in item[1].alarms.values(),
                    item[1].link(now) == "live",
                    not item[1].alarms,
                    item[0],
                ),
            )
            live = sum(device.link(now) == "live" for _, device in ranked)
            alarmed = sum(bool(device.alarms) for _, device in ranked)
            shown = [row for name, device in ranked[:rows] for row in _rows(name, device, now)][
                :rows
            ]
        total = f"{len(ranked)} devices, {live} live, {alarmed} with alarms"
        return [f"{total}; {self.messages} messages, {self.missed_s} s missed", HEADER, *shown]

    def _note_time(self, device: _Device, kind: str, event: Any, now: float) -> None:
        if kind == "presence":
            t = float(event["t"])
            self.missed_s += 0 if device.last_t is None else max(round(t - device.last_t) - 1, 0)
            device.last_t, device.heard_at, device.availability = t, now, "online"


def _note(device: _Device, kind: str, alarm: str, event: Any) -> None:
    if kind == "presence":
        device.cells[kind] = str(event["state"])
    elif kind in ("respiration", "heart_rate"):
        rate = event["rate_bpm"]
        device.cells[kind] = f"({event['reason']})" if rate is None else f"{rate:.0f}"
    elif kind == "alarm" and alarm in ALARM_NAMES:
        device.alarms[alarm] = str(event["state"])
        if event["state"] == "cleared":
            del device.alarms[alarm]


def _rows(name: str, device: _Device, now: float) -> list[str]:
    """The device's, and under it one for each zone."""
    link = device.link(now)
    zones = [(f"  {key}", zone) for key, zone in device.zones.items() if zone.cells or zone.alarms]
    return [_row(label, own, link) for label, own in [(name, device), *zones]]


def _row(name: str, device: _Device, link: str) -> str:
    # An old rate must not stay on show.
    cells = device.cells if link == "live" else {}
    presence, breathing, heart = (
        cells.get(k, "-") for k in ("presence", "respiration", "heart_rate")
    )
    alarms = " ".join(a.upper() if s == "raised" else f"{a}(ack)" for a, s in device.alarms.items())
    line = f"{name[:64]:<20} {link:<8} {presence:<9.9} {breathing:<13.14} {heart:<13.14} {alarms}"
    return printable(line.rstrip())
