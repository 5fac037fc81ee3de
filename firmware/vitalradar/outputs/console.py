"""A subscriber's messages as lines for a terminal: changes at once, and rates every few seconds."""

import json

from pydantic import TypeAdapter

from ..events import Targets
from .target_text import describe_targets

RATE_EVERY_S = 10


class ConsoleLines:
    def __init__(self) -> None:
        self._said: dict[str, tuple[object, float]] = {}
        self._targets = TypeAdapter(Targets)

    def lines(self, topic: str, payload: bytes) -> list[str]:
        levels = topic.split("/")
        kind = levels[4 if levels[2] == "zone" else 2]
        if kind == "availability":
            return [_line("", topic, payload.decode())]
        if kind not in ("presence", "respiration", "heart_rate", "targets", "alarm"):
            return []
        event = json.loads(payload)
        if event.get("zone") and levels[2] != "zone":
            return []  # a copy of the first zone's
        gist: object
        repeats = False
        if kind == "alarm":
            gist = texts = [f"{event['state'].upper()} ({event['priority']} priority)"]
            texts[0] += f", person {event['target']}" if "target" in event else ""
        elif kind == "presence":
            gist = texts = [event["state"] + ", moving" * event["motion"]]
        elif kind == "targets":
            texts = describe_targets(self._targets.validate_python(event))
            gist, repeats = [target["id"] for target in event["targets"]], bool(event.get("scan"))
        elif event["rate_bpm"] is None:
            gist = texts = [f"null ({event['reason']})"]
        else:
            texts = [f"{event['rate_bpm']:.1f} a minute"]
            gist, repeats = "a number", True
        last, last_t = self._said.get(topic, (None, 0))
        every_s = RATE_EVERY_S * (3 if kind == "targets" else 1)
        if gist == last and not (repeats and event["t"] - last_t >= every_s):
            return []
        self._said[topic] = gist, event["t"]
        return [_line(f"{event['t']:.0f} s", topic, text) for text in texts]


def _line(when: str, topic: str, text: str) -> str:
    return f"{when:>6}  {topic:<35} {text}"
