"""Scores a stream of events against a scene's truth. docs/accuracy.md defines the figures."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from vitalradar.config import Config
from vitalradar.events import Alarm, Beat, Event, Presence, Rate, Targets, zone_of
from vitalradar.processor import Processor
from vitalradar.reports.beats import BeatAgreement
from vitalradar.scene.calibration import Calibration
from vitalradar_hal import Source
from vitalradar_hal.files import open_recording

Truth = dict[str, Any]
RATES = {"respiration": ("breath", 2.0), "heart_rate": ("heart", 5.0)}
RANGE_TOLERANCE_M, POSITION_TOLERANCE_M = 0.3, 0.5
COUNTED = ("phantom.seconds", "alarms.false", "targets.ghosts")


class Tally:
    """Sums of each figure's samples, and how many there were."""

    def __init__(self) -> None:
        self.sums: dict[str, float] = dict.fromkeys(COUNTED, 0)
        self.counts: Counter[str] = Counter()
        self.beat_errors_ms: list[float] = []

    def add(self, name: str, value: float, count: int = 1) -> None:
        self.sums[name] = self.sums.get(name, 0) + value
        self.counts[name] += count

    def figures(self) -> dict[str, float]:
        errors = (
            {"beats.error_ms": float(np.median(self.beat_errors_ms))} if self.beat_errors_ms else {}
        )
        return errors | {
            name: total if name in COUNTED else total / self.counts[name]
            for name, total in self.sums.items()
        }


def pooled(tallies: Iterable[Tally]) -> dict[str, float]:
    return _added(tallies).figures()


def _added(tallies: Iterable[Tally]) -> Tally:
    total = Tally()
    for tally in tallies:
        total.beat_errors_ms += tally.beat_errors_ms
        for name, value in tally.sums.items():
            total.add(name, value, tally.counts[name])
    return total


def recordings(folder: Path) -> list[tuple[Source, Truth]]:
    return [
        (open_recording(str(path).removesuffix(".truth.json")), json.loads(path.read_text()))
        for path in sorted(folder.rglob("*.truth.json"))
    ]


def run(
    source: Source, truth: Truth, calibration: Calibration | None = None, **settings: Any
) -> Tally:
    config = Config.model_validate(
        {"profile": truth["profile"]} | truth.get("config", {}) | settings
    )
    processor = Processor(source.info, config, calibration)
    events = (event for block in source.blocks() for event in processor.push(block))
    if "zones" not in truth:
        return score(events, truth)
    kept = list(events)
    return _added(
        score((event for event in kept if zone_of(event) == zone), own)
        for zone, own in truth["zones"].items()
    )


def score(events: Iterable[Event], truth: Truth) -> Tally:
    tally = Tally()
    expected = {kind: dict(truth.get(f"{kind}_bpm", [])) for kind in RATES}
    state, changes, last_targets = None, [], None
    beats: list[Beat] = []
    for event in events:
        if isinstance(event, Presence):
            spans = truth.get("presence", [])
            state = next((name for start, end, name in spans if start <= event.t < end), None)
            if state:
                tally.add(f"{state}.right", event.state == state)
        elif isinstance(event, Rate):
            reference = expected[event.type].get(event.t, math.nan)
            if reference is None or state in ("absent", "unknown"):
                tally.add("phantom.seconds", event.rate_bpm is not None)
            elif not math.isnan(reference):
                _score_rate(tally, event, reference)
            if "rates_due" in truth and event.t in range(*truth["rates_due"]):
                _score_unreferenced(tally, event, truth["plausible_bpm"])
        elif isinstance(event, Beat):
            beats.append(event)
        elif isinstance(event, Alarm):
            changes.append(event)
        elif isinstance(event, Targets):
            last_targets = event
    _score_alarms(tally, changes, truth)
    if truth.get("beats_s") and (scored := truth.get("heart_rate_bpm")):
        matched = BeatAgreement.of(
            beats, np.array(truth["beats_s"]), scored[0][0], scored[-1][0] - 3
        )
        if matched.due:
            tally.add("beats.found", len(matched.errors_ms), matched.due)
        tally.beat_errors_ms += abs(matched.errors_ms).tolist()
    if "targets" in truth:
        _score_targets(tally, last_targets, truth["targets"])
    return tally


def _score_rate(tally: Tally, event: Rate, reference: float) -> None:
    name, tolerance = RATES[event.type]
    error = math.inf if event.rate_bpm is None else abs(event.rate_bpm - reference)
    tally.add(f"{name}.good", error <= tolerance)
    if event.rate_bpm is not None:
        tally.add(f"{name}.wrong", error > tolerance)
        tally.add(f"{name}.mae", error)


def _score_unreferenced(tally: Tally, event: Rate, plausible: Truth) -> None:
    name = RATES[event.type][0]
    low, high = plausible[name]
    tally.add(f"{name}.shown", event.rate_bpm is not None)
    tally.add("phantom.seconds", event.rate_bpm is not None and not low <= event.rate_bpm <= high)


def _score_alarms(tally: Tally, changes: list[Alarm], truth: Truth) -> None:
    raised = [alarm for alarm in changes if alarm.state == "raised"]
    excused = dict.fromkeys(truth.get("allowed_alarms", []), 0.0)
    for due in truth.get("alarms", []):
        names = due["alarm"].split("|")
        times = [alarm.t for alarm in raised if alarm.alarm in names]
        tally.add("alarms.in_time", any(due["from"] <= t <= due["by"] for t in times))
        if due.get("stands"):
            tally.add("alarms.stand", _stands([a for a in changes if a.alarm in names], due["by"]))
        excused = dict.fromkeys(names, due["from"]) | excused
    tally.add("alarms.false", sum(a.t < excused.get(a.alarm, math.inf) for a in raised))


def _stands(changes: list[Alarm], since_s: float) -> bool:
    """Whether one of these alarms is up at every moment from then on."""

    def is_up(t: float) -> bool:
        latest = {alarm.alarm: alarm.state for alarm in changes if alarm.t <= t}
        return any(state != "cleared" for state in latest.values())

    return all(map(is_up, [since_s, *(alarm.t for alarm in changes if alarm.t > since_s)]))


def _score_targets(tally: Tally, event: Targets | None, people: list[Truth]) -> None:
    spare = list(event.targets) if event else []
    for person in people:
        spare.sort(key=lambda target: -abs(target.range_m - person["range_m"]))
        found = bool(spare) and abs(spare[-1].range_m - person["range_m"]) <= RANGE_TOLERANCE_M
        position = spare.pop().position_m if found else None
        tally.add("targets.found", found)
        if "position_m" in person:
            miss_m = math.dist(position, person["position_m"]) if position else math.inf
            tally.add("targets.located", miss_m <= POSITION_TOLERANCE_M)
    tally.add("targets.ghosts", len(spare))


def table(
    first: list[str], rows: list[tuple[list[str], dict[str, float]]], names: list[str]
) -> str:
    """Markdown: the given leading columns, then the named figures."""

    def cell(figures: dict[str, float], name: str) -> str:
        digits = 0 if name in COUNTED or name.endswith("ms") else 2 if name.endswith("mae") else 3
        return f"{figures[name]:.{digits}f}" if name in figures else ""

    lines = [[*first, *names], ["---"] * (len(first) + len(names))]
    lines += [[*labels, *(cell(figures, name) for name in names)] for labels, figures in rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
