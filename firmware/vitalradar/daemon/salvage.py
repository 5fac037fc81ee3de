"""Reads what is left of a damaged alarm journal, entry by entry."""

import json
import re

from ..commands import parse_alarm
from ..events import Alarm, AlarmName

# An entry is an object with none inside it. It follows its alarm's name, or stands in the queue.
ENTRY_START = re.compile(r'(?P<name>"\s*:\s*)?(?=\{\s*")')
MAX_ENTRY = 2048


def key_of(name: AlarmName, zone: str | None) -> str:
    return f"{zone}/{name}" if zone else name


def salvage(content: bytes) -> tuple[dict[str, Alarm], list[Alarm]]:
    """Each alarm's latest change, and the undelivered ones."""
    text = content.decode(errors="replace")
    latest: dict[str, Alarm] = {}
    undelivered: list[Alarm] = []
    starts = {match.end(): match for match in reversed([*ENTRY_START.finditer(text)])}
    for start in sorted(starts):
        if alarm := _entry(text[start : start + MAX_ENTRY]):
            if starts[start]["name"]:
                latest[key_of(alarm.alarm, alarm.zone)] = alarm
            else:
                undelivered.append(alarm)
    return {key_of(alarm.alarm, alarm.zone): alarm for alarm in undelivered} | latest, undelivered


def _entry(text: str) -> Alarm | None:
    try:
        fields, _ = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return None
    # Release 0.1 stored an infinite time as null.
    return parse_alarm(json.dumps(fields | {"t": fields.get("t") or 0}).encode())
