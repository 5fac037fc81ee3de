"""What really happened in a scene, second by second, for scoring."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from itertools import takewhile
from typing import Any

import numpy as np

from .body import MOVES
from .rhythms import Cycle, beats, breaths
from .scene import Person, Scene, Zone

TRUTH_VERSION = 1
BREATH_WINDOW_S, HEART_WINDOW_S = 30, 10
SETTLE_S = 15
"""Seconds after a change that are not scored."""

Span = tuple[float, float]


def truth_of(scene: Scene) -> dict[str, Any]:
    """Rates are means over the window before each second, or None where none may be published."""
    truth: dict[str, Any] = {"version": TRUTH_VERSION, "profile": scene.profile}
    if scene.profile == "rescue":
        return truth | {"targets": [_target(scene, person) for person in scene.people]}
    if not scene.zones:
        return truth | _person(scene, 0 if scene.people else None)
    zones = {zone.name: _person(scene, _first_in(zone, scene)) for zone in scene.zones}
    return truth | {"config": {"zones": [*map(asdict, scene.zones)]}, "zones": zones}


def _first_in(zone: Zone, scene: Scene) -> int | None:
    (near_m, far_m), (low, high) = zone.range_m, zone.angle_deg or (-90, 90)
    for index, person in enumerate(scene.people):
        range_m = math.hypot(*person.position_m)
        angle_deg = math.degrees(math.asin(person.position_m[0] / range_m))
        if near_m <= range_m <= far_m and low <= angle_deg <= high:
            return index
    return None


def _person(scene: Scene, index: int | None) -> dict[str, Any]:
    end_s = scene.duration_s
    if index is None:
        return {"presence": [[SETTLE_S + 5, end_s, "absent"]]}
    person, seed = scene.people[index], [scene.seed, index]

    def spans(*actions: str) -> list[Span]:
        return [(step.at_s, step.end_s) for step in person.script if step.action in actions]

    gone = [*_absences(person), scene.radar.stuck_s]
    unscored = [(-math.inf, SETTLE_S), *spans(*MOVES)]
    no_heart = gone + spans("arrest")
    no_breath = no_heart + spans("hold_breath")
    starts = takewhile(lambda start_s: start_s < end_s, (c.start_s for c in beats(person, seed)))
    return {
        "beats_s": [
            round(s, 3) for s in starts if s > 0 and not any(a <= s < b for a, b in no_heart)
        ],
        "presence": _presence(_absences(person), scene.radar.stuck_s, end_s),
        "respiration_bpm": _rates(
            breaths(person, seed), BREATH_WINDOW_S, end_s, no_breath, unscored
        ),
        "heart_rate_bpm": _rates(beats(person, seed), HEART_WINDOW_S, end_s, no_heart, unscored),
    }


def _target(scene: Scene, person: Person) -> dict[str, Any]:
    target = {"range_m": scene.radar.range_m(person.position_m), "rate_bpm": person.breathing_bpm}
    return target | ({"position_m": person.position_m} if scene.radar.rx_positions_m else {})


def _absences(person: Person) -> list[Span]:
    doors = [step for step in person.script if step.action in ("enter", "leave")]
    edges = [step.at_s if step.action == "enter" else step.end_s for step in doors]
    if doors and doors[0].action == "enter":
        edges.insert(0, 0.0)
    return list(zip(edges[::2], [*edges[1::2], math.inf], strict=False))


def _presence(absences: list[Span], stuck: Span, end_s: float) -> list[list[float | str]]:
    changes = [(0.0, "present"), (stuck[0], "unknown"), (stuck[1], "present")]
    for start, end in absences:
        changes += [(start, "absent"), (end, "present")]
    changes = sorted((change for change in changes if change[0] < end_s), key=lambda c: c[0])
    ends = [start for start, _ in changes[1:]] + [end_s]
    return [
        [start + SETTLE_S, end, state]
        for (start, state), end in zip(changes, ends, strict=True)
        if start + SETTLE_S < end
    ]


def _rates(
    cycles: Iterator[Cycle], window_s: int, end_s: float, silent: list[Span], unscored: list[Span]
) -> list[list[float | None]]:
    starts = [cycle.start_s for cycle in takewhile(lambda c: c.start_s < end_s + 60, cycles)]
    seconds = np.arange(1, math.ceil(end_s))
    counts = np.interp([seconds - window_s, seconds], starts, np.arange(len(starts)))
    rows: list[list[float | None]] = []
    for t, rate in zip(seconds.tolist(), (counts[1] - counts[0]) * 60 / window_s, strict=True):
        if any(start + SETTLE_S <= t < end for start, end in silent):
            rows.append([t, None])
        elif not any(start <= t < end + SETTLE_S for start, end in silent + unscored):
            rows.append([t, round(float(rate), 2)])
    return rows
