"""Random scenes of two or three people, in which one has an arrest, leaves, or nothing happens."""

import argparse
import math
from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, replace
from functools import partial
from multiprocessing import Pool

import numpy as np

from vitalradar.config import Config
from vitalradar.events import Alarm, Event, Rate, Targets
from vitalradar.processor import Processor
from vitalradar_hal.simulator import Clutter, Curtain, Fan, Person, Scene, Simulator, Step, Wall
from vitalradar_hal.simulator.library import ARRAY_60GHZ, BED, SEATS

HIGH = ("apnea", "no_vitals")
KINDS = ("bed", "cab", "room", "one receiver")
FATES = ("arrest", "leaves", "slump", "leaves", "walk", "leaves", "slump", "stays")
# Only on request: one person just before a fan or a curtain; and a walk with no arrest after it.
CLOSE_CLUTTER, MOVES = "close clutter", "moves"
FAILURES = (
    "arrests missed",
    "silent misses",
    "false alarms",
    "still listed",
    "miscounts",
    "phantom rates",
)
AFTER_S, SETTLED_S = 45, 35
# After a walk, `vitals_lost` may be all that can be said, and it takes a minute.
AFTER_WALK_S = 80


@dataclass(frozen=True)
class Company:
    scene: Scene
    kind: str
    fate: str
    who: int
    end_s: float

    @property
    def config(self) -> Config:
        zones = [asdict(zone) for zone in self.scene.zones]
        return Config.model_validate({"profile": self.scene.profile, "zones": zones})


def at(range_m: float, angle_deg: float) -> tuple[float, float, float]:
    angle = math.radians(angle_deg)
    return range_m * math.sin(angle), range_m * math.cos(angle), 0.0


def places(rng: np.random.Generator, kind: str) -> list[tuple[float, float]]:
    """Each person's range and angle, in the order of the zones."""
    if kind == "bed":
        range_m = rng.uniform(0.9, 1.4)
        return [(range_m + rng.uniform(-0.1, 0.1), side * rng.uniform(17, 32)) for side in (-1, 1)]
    if kind == "cab":
        front = [(rng.uniform(0.55, 0.85), side * rng.uniform(22, 38)) for side in (-1, 1)]
        return front + [(rng.uniform(1.5, 1.9), rng.uniform(-20, 20))] * int(rng.integers(2))
    if kind == CLOSE_CLUTTER:
        return [(rng.uniform(0.8, 1.4), rng.uniform(-25, 25))]
    ranges_m = rng.uniform(0.6, 0.9) + np.cumsum([0, *rng.uniform(0.6, 0.8, rng.integers(1, 3))])
    return [(range_m, rng.uniform(-35, 35)) for range_m in ranges_m]


def random_person(rng: np.random.Generator, range_m: float, angle_deg: float) -> Person:
    side = math.copysign(1, angle_deg)
    x_m, y_m, _ = at(range_m, angle_deg)
    return Person(
        breathing_bpm=rng.uniform(10, 21),
        breath_mm=rng.uniform(3, 8),
        unevenness=rng.uniform(0.03, 0.1),
        heart_bpm=rng.uniform(56, 92),
        heart_mm=rng.uniform(0.15, 0.4),
        reflectors=int(rng.integers(3, 7)),
        amplitude=rng.uniform(0.6, 1.4) * (0.8 / range_m) ** 2,
        position_m=(x_m, y_m, 0.0),
        width_m=rng.uniform(0.2, 0.4),
        door_m=(x_m + side * rng.uniform(0.8, 1.5), y_m + rng.uniform(0.3, 1.2), 0.0),
    )


def random_company(seed: int, fate: str | None = None, kind: str | None = None) -> Company:
    """The seed also sets the fate and the kind, unless they are given."""
    rng = np.random.default_rng([seed, 24])
    kind = kind or KINDS[seed % len(KINDS)]
    fate = fate or FATES[seed // len(KINDS) % len(FATES)]
    people = [random_person(rng, *place) for place in places(rng, kind)]
    if kind == "cab" and len(people) == 3:
        people[2] = replace(
            people[2],
            breathing_bpm=rng.uniform(28, 48),
            breath_mm=rng.uniform(1, 3),
            heart_bpm=125,
            heart_mm=0.1,
            width_m=0.15,
            amplitude=people[2].amplitude / 2,
        )
    who, end_s = int(rng.integers(len(people))), rng.uniform(60, 80)
    script = {
        "arrest": (Step(end_s, "arrest"),),
        "slump": (Step(end_s - 3, "slump", 3, rng.uniform(0.3, 1.2)), Step(end_s, "arrest")),
        "walk": (walk := Step(end_s - 4, "walk", 4, rng.uniform(0.3, 0.7)), Step(end_s, "arrest")),
        MOVES: (walk,),
        "leaves": (Step(end_s - 4, "leave", rng.uniform(3, 6)),),
        "stays": (Step(end_s - 15, "shift", 3, rng.uniform(0.4, 1.2)),),
    }[fate]
    people[who] = replace(people[who], script=script)
    other = (who + 1) % len(people)
    if rng.random() < 0.3 and other != who:
        people[other] = replace(
            people[other], script=(Step(end_s + rng.uniform(-10, 20), "fidget"),)
        )
    is_close = kind == CLOSE_CLUTTER
    gap_m = rng.uniform(0.2, 0.5) if is_close else rng.uniform(0.5, 0.9)
    behind = (max(math.hypot(*each.position_m) for each in people) + gap_m,)
    is_home = kind != "cab"
    fan = Fan(at(*behind, rng.uniform(-50, 50)), rng.uniform(0.02, 0.2), rng.uniform(35, 70))
    fan = replace(fan, sweep_s=rng.uniform(8, 20) if rng.random() < 0.5 else None)
    curtain = Curtain(at(*behind, rng.uniform(-50, 50)), rng.uniform(0.02, 0.12), rng.uniform(1, 5))
    thing = int(rng.integers(is_close, 3)) * is_home
    clutter = Clutter(
        fans=(fan,) * (thing == 1),
        curtains=(curtain,) * (thing == 2),
        walls=(Wall(rng.choice([-1, 1]) * rng.uniform(1.2, 1.6), rng.uniform(0.01, 0.1)),),
    )
    radar = replace(
        ARRAY_60GHZ,
        bins=34,
        snr_db=rng.uniform(35, 45),
        sample_rate_hz=rng.choice([20, 25, 40]),
        rx_positions_m=() if kind == "one receiver" else ARRAY_60GHZ.rx_positions_m,
        # Zones need a calibration to within some degrees, and tracks alone need none.
        rx_phases_deg=()
        if kind == "one receiver"
        else (0, *rng.uniform(-1, 1, 2) * (180 if kind == "room" else 10)),
    )
    zones = {"bed": BED, "cab": SEATS}.get(kind, ())
    scene = Scene(
        end_s + (AFTER_WALK_S if fate == "walk" else AFTER_S),
        tuple(people),
        radar,
        clutter,
        "room" if is_home else "seat",
        seed,
        zones=zones,
    )
    return Company(scene, kind, fate, who, end_s)


def whose(event: Alarm, company: Company, events: list[Event]) -> int | None:
    """The person whom an alarm names: by its zone, or by the range of its target."""
    if event.zone:
        return [zone.name for zone in company.scene.zones].index(event.zone)
    # By where they lay before anything happened.
    lists = [e.targets for e in events if isinstance(e, Targets) and e.targets]
    earlier = [e.targets for e in events if isinstance(e, Targets) and e.t < company.end_s - 5]
    at_alarm = next(e.targets for e in events if isinstance(e, Targets) and e.t == event.t)
    number = event.target or (at_alarm or lists[-1])[0].id
    target = next((own for each in earlier[::-1] for own in each if own.id == number), None)
    ranges_m = np.array([math.hypot(*person.position_m) for person in company.scene.people])
    return int(abs(ranges_m - target.range_m).argmin()) if target else None


def score(seed: int, fate: str | None = None, kind: str | None = None) -> Counter[str]:
    company = random_company(seed, fate, kind)
    source, scene, end_s = Simulator(company.scene), company.scene, company.end_s
    processor = Processor(source.info, company.config)
    events = [event for block in source.blocks() for event in processor.push(block)]
    high = [e for e in events if isinstance(e, Alarm) and e.alarm in HIGH]
    is_due = company.fate in ("arrest", "slump", "walk")
    right = [
        e for e in high if is_due and e.t >= end_s - 3 and whose(e, company, events) == company.who
    ]
    up = {event.alarm: event.state for event in right}
    counts = Counter({"scenes": 1, "false alarms": int(len(right) < len(high))})
    if is_due:
        counts.update({"arrests": 1, "arrests missed": "raised" not in up.values()})
        lost = [e.state for e in events if isinstance(e, Alarm) and e.alarm == "vitals_lost"]
        counts["silent misses"] += counts["arrests missed"] and lost[-1:] != ["raised"]
    elif company.fate == "leaves":
        counts.update({"departures": 1, "departures with an alarm": bool(high)})
        before, after = (
            next(len(e.targets) for e in events[::-1] if isinstance(e, Targets) and e.t <= t)
            for t in (end_s - 5, math.inf)
        )
        counts["still listed"] += after >= max(before, len(scene.people))
    lists = [e for e in events if isinstance(e, Targets) and SETTLED_S <= e.t < end_s - 15]
    is_right = [len(event.targets) == len(scene.people) for event in lists]
    counts["miscounts"] += 2 * sum(is_right) < len(is_right)
    if scene.zones and company.fate not in ("stays", MOVES):
        zone = scene.zones[company.who].name
        late = (e for e in events if isinstance(e, Rate) and e.zone == zone and e.t > end_s + 15)
        counts["phantom rates"] += sum(bool(event.rate_bpm) for event in late)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=50_000, help="the first seed")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--kind", choices=(*KINDS, CLOSE_CLUTTER), help="only this kind of scene")
    parser.add_argument("--fate", choices=sorted({*FATES, MOVES}), help="only this event")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    with Pool() as pool:
        scores = pool.map(partial(score, fate=arguments.fate, kind=arguments.kind), seeds, 1)
    results = dict(zip(seeds, scores, strict=True))
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for seed, counts in results.items():
        for kind in ("all", arguments.kind or KINDS[seed % len(KINDS)]):
            totals[kind].update(counts)
    for kind, total in totals.items():
        print(f"{kind}: " + ", ".join(f"{total[key]:d} {key}" for key in sorted(total)))
    for name in FAILURES:
        print(f"{name}:", *(seed for seed, counts in results.items() if counts[name]))


if __name__ == "__main__":
    main()
