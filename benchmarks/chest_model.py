"""Whole runs on generated scenes: machines in empty rooms, arrests and driven breathing."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from vitalradar.config import Config, Profile
from vitalradar.events import Alarm, Presence, Rate
from vitalradar.processor import Processor
from vitalradar_hal import Block
from vitalradar_hal.simulator.generator import MACHINES, Cast, Generated, generate
from vitalradar_hal.simulator.generator.chest import Style

# Training uses the seed 1, and development those below 3000.
SEED, SCENES, SECONDS = 3000, 200, 240
MEDICAL = {"apnea", "no_vitals", "tachypnea", "bradypnea", "tachycardia", "bradycardia"}
SETTLED_S, AFTER_ARREST_S = 60, 60


class Outcome(NamedTuple):
    raised: dict[str, int]
    """When each medical alarm first came."""
    stands: bool
    """A high alarm is up at the end."""
    present: float
    """The share of the seconds from SETTLED_S on."""
    rates: float
    """The same for a breathing rate."""
    end_s: float


def outcome(scene: Generated, profile: Profile) -> Outcome:
    processor = Processor(scene.info, Config(profile=profile))
    events = list(processor.push(Block(scene.z[:1].T)))
    alarms = [e for e in reversed(events) if isinstance(e, Alarm) and e.state == "raised"]
    late = [e for e in events if e.t >= SETTLED_S]
    rates = [e for e in late if isinstance(e, Rate) and e.type == "respiration"]
    return Outcome(
        raised={e.alarm: int(e.t) for e in alarms if e.alarm in MEDICAL},
        stands=bool({"apnea", "no_vitals"} & set(processor.monitor.standing())),
        present=float(np.mean([e.state == "present" for e in late if isinstance(e, Presence)])),
        rates=float(np.mean([e.rate_bpm is not None for e in rates])),
        end_s=scene.end_s,
    )


def empty_room(number: int, seed: int = SEED) -> Outcome:
    kind = list(MACHINES)[number % len(MACHINES)]
    cast = Cast(has_person=False, machine=kind, cells=1)
    return outcome(generate([seed, number], SECONDS, cast), "room")


def arrest(number: int, seed: int = SEED) -> Outcome:
    """Some have a machine in the beam, and some gasp."""
    cast = Cast(has_person=True, fate="arrest", is_plain=True, cells=1)
    tries: Iterator[Generated] = (generate([seed, number, n], SECONDS, cast) for n in count())
    scene = next(own for own in tries if own.end_s < SECONDS - AFTER_ARREST_S)
    return outcome(scene, "room" if number % 2 else "seat")


def breather(style: Style, number: int, seed: int = SEED) -> Outcome:
    cast = Cast(has_person=True, fate="stays", style=style, machine="", is_plain=True, cells=1)
    return outcome(generate([seed, number], SECONDS, cast), "room")


def main() -> None:
    numbers = range(SCENES)
    with ProcessPoolExecutor() as pool:
        rooms = list(pool.map(empty_room, numbers))
        print("empty rooms: with a medical alarm; seconds `present`; seconds with a breathing rate")
        for index, kind in enumerate(MACHINES):
            own = list(islice(rooms, index, None, len(MACHINES)))
            present, rates = np.mean([(room.present, room.rates) for room in own], axis=0)
            alarmed = sum(bool(room.raised) for room in own)
            print(f"  {kind:10} {alarmed} of {len(own)}; {present:.3f}; {rates:.3f}")

        arrests = list(pool.map(arrest, numbers))
        for profile, own in (("seat", arrests[::2]), ("room", arrests[1::2])):
            delays_s = [
                min(one.raised.get(name, np.inf) for name in ("apnea", "no_vitals")) - one.end_s
                for one in own
            ]
            print(
                f"arrests, {profile}: {sum(0 < delay_s < np.inf for delay_s in delays_s)} of"
                f" {len(own)} raise a high alarm, which stands in {sum(one.stands for one in own)};"
                f" median {np.median(delays_s):.0f} s, longest {max(delays_s):.0f} s"
            )

        for style in ("free", "metronome", "ventilator"):
            own = list(pool.map(partial(breather, style), numbers[::2]))
            present, rates = np.mean([(one.present, one.rates) for one in own], axis=0)
            print(
                f"{style} breathing: `present` {present:.3f}, a rate {rates:.3f};"
                f" {sum(bool({'apnea', 'no_vitals'} & one.raised.keys()) for one in own)} of"
                f" {len(own)} raise a high alarm"
            )


if __name__ == "__main__":
    main()
