"""Changes of alarms as one message for a person."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Literal, NamedTuple

from ...config import Config
from ...events import Alarm
from ...logs import printable
from ..alarm_words import HEADLINES, SOURCE_MARKS, urgency, whose

# Pushover takes 1024 characters, and of the usual services none takes fewer.
MAX_BODY = 900
ENDINGS = {"raised": "", "acknowledged": " (acknowledged)", "cleared": " (over)"}


class Message(NamedTuple):
    title: str
    body: str
    kind: Literal["info", "warning", "failure"]


def sender(config: Config) -> str:
    mark = SOURCE_MARKS.get(config.source.type) if config.source else None
    return f"[{mark}] {config.device_id}" if mark else config.device_id


def compose(device: str, changes: Sequence[Alarm], unanswered: Sequence[Alarm]) -> Message:
    """`changes` come oldest first. `unanswered` are the high alarms that are raised now.

    The title is the worst that is still true, so that old news is never taken for the present.
    """
    repeated = [alarm for alarm in unanswered if alarm not in changes]
    latest = {(alarm.alarm, alarm.zone): alarm for alarm in [*changes, *unanswered]}
    lead = min(latest.values(), key=lambda alarm: (alarm.state != "raised", urgency(alarm.alarm)))
    lines = [(own, _line(own, "still not acknowledged, since")) for own in repeated]
    lines += [(own, _line(own, f"{own.state} at")) for own in changes]
    # The lead stays, then the graver, then the newer.
    order = sorted(
        range(len(lines)), key=lambda i: (lines[i][0] != lead, urgency(lines[i][0].alarm), -i)
    )
    kept, room = [], MAX_BODY
    for i in order:
        if (room := room - len(lines[i][1]) - 1) >= 0:
            kept.append(i)
    body = [lines[i][1] for i in sorted(kept)]
    body += [f"and {len(lines) - len(kept)} more"] * (len(kept) < len(lines))
    title = f"{device}: {HEADLINES[lead.alarm]}{whose(lead)}{ENDINGS[lead.state]}"
    if lead.state == "raised":
        return Message(title, "\n".join(body), "failure" if lead.priority == "high" else "warning")
    return Message(title, "\n".join(body), "info")


def _line(alarm: Alarm, words: str) -> str:
    moment = "an unknown time"
    with suppress(ValueError, OverflowError):
        moment = f"{datetime.fromisoformat(alarm.time or '').astimezone():%Y-%m-%d %H:%M:%S %Z}"
    detail = f"; {alarm.detail[:200]}" if alarm.detail else ""
    return printable(f"{alarm.alarm.replace('_', ' ')}{whose(alarm)}: {words} {moment}{detail}")
