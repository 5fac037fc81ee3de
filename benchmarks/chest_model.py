"""Whole runs on fresh scenes: machines in empty rooms, arrests and driven breathing.

"Plain" scenes share no code with what the model was trained on. "Generated" ones are drawn as in
training, with every fault of the receiver and with pumps that are made to pass for a chest.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from vitalradar.config import Config, Profile
from vitalradar.events import Alarm, Presence, Rate
from vitalradar.processor import Processor
from vitalradar_hal import Block, Samples, StreamInfo
from vitalradar_hal.simulator import Simulator
from vitalradar_hal.simulator.generator import MACHINES, Cast, generate
from vitalradar_hal.simulator.generator.chest import Style

from . import machines
from .scenes import random_scene

# Training uses the seed 1, and development those below 4000.
SEED, SCENES, SECONDS = 4000, 200, 240
HIGH = {"apnea", "no_vitals"}
MEDICAL = {*HIGH, "tachypnea", "bradypnea", "tachycardia", "bradycardia"}
SETTLED_S, AFTER_ARREST_S = 30, 60
PLAIN = (machines.swivelling_fan, machines.washing_drum, machines.robot_vacuum, None)


class Outcome(NamedTuple):
    raised: set[str]
    """The medical alarms."""
    present: float
    """The share of the seconds from SETTLED_S on."""
    rates: float
    """The same for a breathing rate."""


def outcome(info: StreamInfo, samples: Samples, profile: Profile = "room") -> Outcome:
    events = list(Processor(info, Config(profile=profile)).push(Block(samples)))
    late = [e for e in events if e.t >= SETTLED_S]
    rates = [e for e in late if isinstance(e, Rate) and e.type == "respiration"]
    return Outcome(
        raised=MEDICAL & {e.alarm for e in events if isinstance(e, Alarm)},
        present=float(np.mean([e.state == "present" for e in late if isinstance(e, Presence)])),
        rates=float(np.mean([e.rate_bpm is not None for e in rates])),
    )


def _simulated(kind: str, seed: int, profile: Profile, longer_s: float = 0) -> Outcome:
    scene, _ = random_scene(kind, seed)
    source = Simulator(replace(scene, duration_s=min(scene.duration_s + longer_s, SECONDS)))
    return outcome(source.info, np.concatenate([b.samples for b in source.blocks()]), profile)


def _generated(cast: Cast, seed: int, profile: Profile = "room") -> Outcome:
    tries = (generate([seed, attempt], SECONDS, cast) for attempt in count())
    scene = next(own for own in tries if not SECONDS - AFTER_ARREST_S < own.end_s < np.inf)
    return outcome(scene.info, scene.z[:1].T, profile)


def plain_room(seed: int) -> Outcome:
    if machine := PLAIN[seed % len(PLAIN)]:
        return outcome(machines.RADAR, machines.samples(machine, seed))
    return _simulated("curtain", seed, "room")


def plain_arrest(seed: int) -> Outcome:
    return _simulated("arrest", seed, "room" if seed % 2 else "seat", longer_s=10)


def plain_driven(seed: int) -> Outcome:
    person = machines.ventilated if seed % 2 else machines.paced
    return outcome(machines.RADAR, machines.samples(person, seed, 120))


def generated_room(seed: int) -> Outcome:
    kind = list(MACHINES)[seed % len(MACHINES)]
    return _generated(Cast(has_person=False, machine=kind, cells=1), seed)


def generated_arrest(profile: Profile, seed: int) -> Outcome:
    """Some have a machine in the beam, and some gasp."""
    cast = Cast(has_person=True, fate="arrest", style="free", is_plain=True, cells=1)
    return _generated(cast, seed, profile)


def generated_person(style: Style, seed: int) -> Outcome:
    cast = Cast(has_person=True, fate="stays", style=style, machine="", is_plain=True, cells=1)
    return _generated(cast, seed)


def main() -> None:
    first = int(sys.argv[1]) if sys.argv[1:] else SEED
    rows: dict[str, tuple[Callable[[int], Outcome], int]] = {
        "plain: empty room": (plain_room, SCENES),
        "plain: arrest": (plain_arrest, SCENES),
        "plain: ventilator or metronome": (plain_driven, SCENES // 2),
        "generated: empty room": (generated_room, SCENES),
        "generated: arrest in a seat": (partial(generated_arrest, "seat"), SCENES // 2),
        "generated: arrest in a room": (partial(generated_arrest, "room"), SCENES // 2),
        "generated: metronome": (partial(generated_person, "metronome"), SCENES // 2),
        "generated: ventilator": (partial(generated_person, "ventilator"), SCENES // 2),
    }
    print("| scenes | count | a medical alarm | a high alarm | `present` | a breathing rate |")
    with ProcessPoolExecutor() as pool:
        for name, (scene, number) in rows.items():
            own = list(pool.map(scene, range(first, first + number)))
            alarmed = [sum(bool(one.raised & kinds) for one in own) for kinds in (MEDICAL, HIGH)]
            shares = np.mean([one[1:] for one in own], axis=0).round(3)
            print("|", " | ".join(map(str, (name, number, *alarmed, *shares))), "|", flush=True)


if __name__ == "__main__":
    main()
