"""A recording's events, boiled down to a few lines for a person."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import accumulate

from vitalradar_hal.source import ClockStep

from ..events import Alarm, AlarmName, Beat, Event, Presence, Rate, Status, Targets
from ..outputs import Output
from ..outputs.alarm_words import whose
from ..outputs.target_text import describe_targets
from .beats import Variability
from .wall_clock import WallClock

MAX_ALARM_LINES = 40
NOTICE = "Not a certified medical or safety device."
LONG_S = 1800
OVER = "is over, and only waits to be acknowledged"


def clock(t: float) -> str:
    minutes, seconds = divmod(round(t), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if t >= 3600
        else f"{minutes}:{seconds:02}"
    )


class Summary(Output):
    """Memory stays bounded however long the recording is."""

    def __init__(
        self,
        read: str | None = None,
        started: datetime | None = None,
        clock_steps: Sequence[ClockStep] = (),
        waiting: Callable[[], list[AlarmName]] = list,
    ) -> None:
        """`read` says how the file was read, and `waiting` which latched alarms are over."""
        self._clock = WallClock(started, clock_steps)
        self._first_rows = [("read", read)] if read else []
        self._first_rows += [("started", self._clock.stamp(0))] if self._clock.started else []
        self._restless_s = self._pauses = self._longest_pause_s = 0
        self._waiting, self._waited = waiting, list[AlarmName]()
        self._latches: list[tuple[float, str]] = []
        self.seconds = self._skipped_s = 0
        self.presence: Counter[str] = Counter()
        self.rates: dict[str, Counter[float]] = {"respiration": Counter(), "heart_rate": Counter()}
        self.reasons: dict[str, Counter[str]] = {name: Counter() for name in self.rates}
        self.alarms: list[Alarm] = []
        self.raised: Counter[str] = Counter()
        self.targets: Targets | None = None
        self._variability = Variability()

    def publish(self, event: Event) -> None:
        if isinstance(event, Presence):
            self._pass_over(round(event.t) - 1 - self.seconds)
            self._follow_latches(event.t)
            self.seconds += 1
            self.presence[event.state] += 1
            if event.motion:
                self._restless_s += event.state == "present"
                self._variability.interrupt()
        elif isinstance(event, Status):
            self._pauses, self._longest_pause_s = event.pauses, event.longest_pause_s
        elif isinstance(event, Beat):
            self._variability.add(event)
        elif isinstance(event, Rate):
            if event.rate_bpm is None:
                self.reasons[event.type][str(event.reason)] += 1
            else:
                self.rates[event.type][event.rate_bpm] += 1
        elif isinstance(event, Targets):
            self.targets = event
        elif isinstance(event, Alarm):
            self.raised[event.alarm] += event.state == "raised"
            if len(self.alarms) <= MAX_ALARM_LINES:
                self.alarms.append(event)

    def _pass_over(self, seconds: int) -> None:
        """The middle of a long gap has no events."""
        if seconds > 0 and self.seconds:
            self.seconds, self._skipped_s = self.seconds + seconds, self._skipped_s + seconds
            self.presence["unknown"] += seconds

    def _follow_latches(self, t: float) -> None:
        waiting = self._waiting()
        if len(self._latches) < MAX_ALARM_LINES:
            self._latches += [(t, f"{name} {OVER}") for name in waiting if name not in self._waited]
            self._latches += [
                (t, f"{name} is true again") for name in self._waited if name not in waiting
            ]
        self._waited = waiting

    def verdict(self) -> str:
        if raised := [name.replace("_", " ") for name, count in self.raised.items() if count]:
            return "Alarm: " + ", ".join(raised)
        if self.targets and self.targets.scan:
            return "Nothing found yet; someone may still be there"
        if self.rates["respiration"]:
            return "Someone is breathing; no alarm"
        if self.presence["present"]:
            return "Someone may be there, but no breathing rate was read"
        return "Nobody was seen" if self.presence["absent"] else "Too short to tell"

    def rows(self) -> list[tuple[str, str]]:
        if not self.seconds:
            return [
                *self._first_rows,
                ("result", "under one second of samples; a rate needs about 15 s"),
            ]
        shares = (f"{state} {n} s" for state, n in self.presence.most_common())
        rows = [
            *self._first_rows,
            ("presence", ", ".join(shares)),
            ("breathing", self._rate("respiration", "/min")),
            ("heart", self._rate("heart_rate", " bpm")),
        ]
        if variability := self._variability.describe():
            rows.append(("intervals", variability))
        if self._pauses:
            rows.append(
                ("pauses", f"{self._pauses} of 10 s or more; the longest {self._longest_pause_s} s")
            )
        rows += (
            [("at the end", line) for line in describe_targets(self.targets)]
            if self.targets
            else []
        )
        lines = [
            (
                a.t,
                f"{a.alarm} {a.state}{whose(replace(a, zone=None))}"
                + f": {a.detail}" * bool(a.detail),
            )
            for a in self.alarms[:MAX_ALARM_LINES]
        ]
        lines = sorted(lines + self._latches, key=lambda line: line[0])
        changes = [f"{self.when(t)} {text}" for t, text in lines]
        if len(self.alarms) > MAX_ALARM_LINES:
            changes.append("in all: " + ", ".join(f"{a} {n}x" for a, n in self.raised.items()))
        return rows + [("alarms", line) for line in changes or ["none"]]

    def text(self) -> str:
        rows = self.rows()
        before = ["", *(label for label, _ in rows)]
        return "\n".join(
            f"  {'' if label == last else label:<11} {value}"
            for last, (label, value) in zip(before, rows, strict=False)
        )

    def when(self, t: float) -> str:
        return f"{clock(t)} ({words})" if (words := self._clock.words(t)) else clock(t)

    def night(self) -> list[tuple[str, str]]:
        """A long recording in figures."""
        present_s = self.presence["present"]
        if (
            self.seconds - self._skipped_s < LONG_S
            or not present_s
            or (self.targets and self.targets.scan)
        ):
            return []
        breathing, heart = (self.rates[name].total() / present_s for name in self.rates)
        return [
            ("Present", clock(present_s)),
            ("Restless", clock(self._restless_s)),
            ("Breathing", self._usual_range("respiration")),
            ("Heart", self._usual_range("heart_rate")),
            (
                "Pauses of 10 s or more",
                f"{3600 * self._pauses / present_s:.1f} an hour, {self._pauses} in all",
            ),
            ("Longest pause", f"{self._longest_pause_s} s" if self._pauses else "none"),
            ("Measured", f"breathing {breathing:.0%}, heart {heart:.0%}"),
        ]

    def _usual_range(self, name: str) -> str:
        """Without the lowest and the highest twentieth."""
        counts = self.rates[name]
        if not counts:
            return "no reading"
        return f"{_quantile(counts, 0.05):.0f} to {_quantile(counts, 0.95):.0f} a minute"

    def _rate(self, name: str, unit: str) -> str:
        counts, reasons = self.rates[name], self.reasons[name]
        if not counts:
            return f"no reading ({reasons.most_common(1)[0][0]})"
        total, median = counts.total(), _quantile(counts, 0.5)
        span = f"{min(counts):.1f} to {max(counts):.1f}"
        return f"{median:.1f}{unit} (median; {span}), read in {total} of {self.seconds} s"


def _quantile(counts: Counter[float], share: float) -> float:
    values = sorted(counts)
    totals = list(accumulate(counts[value] for value in values))
    return values[bisect_left(totals, share * totals[-1])]
