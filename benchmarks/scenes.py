"""Random seat and room scenes with their truth, by kind and seed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vitalradar_hal.simulator import Clutter, Person, Radar, Road, Scene, Step, truth_of
from vitalradar_hal.simulator.arrhythmias import ARRHYTHMIAS
from vitalradar_hal.simulator.library import PULSED_60GHZ

CARRIERS_HZ = (1.6e9, 2.4e9, 5.8e9, 10.525e9, 24.125e9, 60.5e9)
PULSES = ("burst",) * 4 + ("sharp", "biphasic", "ringing", "smooth")


@dataclass
class Draft:
    """A resting person in front of a random radar, which each kind of scene then alters."""

    rng: np.random.Generator
    person: Person | None
    radar: Radar
    clutter: Clutter = field(default_factory=Clutter)
    profile: Any = "seat"
    duration_s: float = 150
    alarms: list[dict[str, Any]] = field(default_factory=list)
    allowed: list[str] = field(default_factory=list)

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def who(self, **changes: Any) -> None:
        self.person = replace(self.person or Person(), **changes)

    def due(self, alarm: str, from_s: float, by_s: float, stands: bool = False) -> None:
        self.alarms.append({"alarm": alarm, "from": from_s, "by": by_s, "stands": stands})


def _rest(draft: Draft) -> None:
    pass


def _many_reflectors(draft: Draft) -> None:
    draft.who(reflectors=int(draft.rng.integers(3, 8)), unevenness=draft.between(0.05, 0.12))


def _ectopic(draft: Draft) -> None:
    draft.who(rhythm="ectopic")


def _fibrillation(draft: Draft) -> None:
    draft.who(rhythm="fibrillation", heart_bpm=draft.between(65, 150))
    draft.allowed += ["tachycardia"]


def _arrhythmia(draft: Draft) -> None:
    draft.who(rhythm=draft.pick(*ARRHYTHMIAS), heart_bpm=draft.between(55, 115))
    draft.allowed += ["tachycardia", "bradycardia"]


def _wide_rates(draft: Draft) -> None:
    breathing_bpm = float(np.exp(draft.between(np.log(4.3), np.log(58))))
    heart_bpm = draft.between(max(32, 2.3 * breathing_bpm), 198)
    breath_mm = draft.between(4, 9) * min(1, (20 / breathing_bpm) ** 0.5)
    draft.who(breathing_bpm=breathing_bpm, heart_bpm=heart_bpm, breath_mm=breath_mm)
    near = {
        "tachycardia": heart_bpm > 94,
        "bradycardia": heart_bpm < 54,
        "tachypnea": breathing_bpm > 23,
        "bradypnea": breathing_bpm < 9,
    }
    draft.allowed += [alarm for alarm, possible in near.items() if possible]


def _rate_alarm(draft: Draft) -> None:
    alarm, key, low, high = draft.pick(
        ("tachycardia", "heart_bpm", 112, 180),
        ("bradycardia", "heart_bpm", 36, 45),
        ("tachypnea", "breathing_bpm", 28, 36),
        ("bradypnea", "breathing_bpm", 5, 7),
    )
    draft.who(**{key: draft.between(low, high)})
    draft.due(alarm, 15, 80)


def _single_channel(draft: Draft) -> None:
    draft.radar = replace(draft.radar, is_complex=False)


def _slow_sampling(draft: Draft) -> None:
    carrier_hz = min(draft.radar.carrier_hz, 24.125e9)
    rate_hz = draft.pick(10, 12.5, 16, 20)
    draft.radar = replace(draft.radar, sample_rate_hz=rate_hz, carrier_hz=carrier_hz, hum=0)


def _interference(draft: Draft) -> None:
    fan = Clutter(fan=draft.between(0.1, 0.4), fan_hz=draft.between(13, 22))
    draft.clutter = draft.pick(fan, Clutter(vibration_mm=draft.between(0.01, 0.05)))
    draft.radar = replace(draft.radar, ac_corner_hz=draft.pick(0, 0, 0.03))


def _radargram(draft: Draft) -> None:
    x4 = Radar("radargram", 7.29e9, 25, False, bins=300, range_step_m=0.00643, pulse_m=0.04)
    draft.radar = draft.pick(PULSED_60GHZ, replace(x4, drift=0.002))
    draft.who(position_m=(0, 0, -draft.between(0.5, 1.6)), reflectors=draft.pick(1, 3))
    draft.profile = "room"


def _apnea(draft: Draft) -> None:
    at_s = draft.between(45, 70)
    draft.profile = draft.pick("seat", "room")
    limit_s = 10 if draft.profile == "seat" else 20
    hold = Step(at_s, "hold_breath", limit_s + draft.between(10, 35))
    draft.who(script=(hold,), reflectors=draft.pick(1, 1, 4))
    draft.due("apnea", at_s + limit_s - 3, at_s + limit_s + 6)


def _arrest(draft: Draft) -> None:
    at_s = draft.between(45, 80)
    before = draft.pick((), (Step(at_s - 18, "fidget", 2.5),))
    draft.who(script=(*before, Step(at_s, "arrest")), reflectors=draft.pick(1, 4))
    draft.clutter = Clutter(vibration_mm=draft.pick(0, 0, 0.02))
    draft.due("no_vitals", at_s + 3, at_s + 20)
    draft.allowed += ["apnea"]


def _come_and_go(draft: Draft) -> None:
    enter = Step(draft.between(22, 40), "enter", draft.between(3, 7))
    leave = Step(draft.between(85, 100), "leave", draft.between(3, 7))
    before = draft.pick((), (Step(leave.at_s - 10, "fidget", 2.5),))
    draft.who(script=(enter, *before, leave), reflectors=draft.pick(1, 4))
    draft.profile = draft.pick("seat", "room")


def _any_seat(draft: Draft) -> tuple[Step, ...]:
    """Any front end and body. Returns the script's start: half have been seen to get in."""
    draft.profile = draft.pick("seat", "seat", "room")
    draft.who(reflectors=draft.pick(1, 1, 4))
    front_end = draft.pick("dc", "dc", "ac", "ranging")
    if front_end == "ac":
        draft.radar = replace(draft.radar, ac_corner_hz=draft.pick(0.02, 0.05))
    elif front_end == "ranging":
        profile = draft.profile
        _radargram(draft)
        draft.profile = profile
    enter = Step(draft.between(18, 28), "enter", draft.between(3, 7))
    return (enter,) if draft.pick(False, True) else ()


def _collapse(draft: Draft) -> None:
    script, at_s = _any_seat(draft), draft.between(75, 90)
    slump_s = draft.between(1.5, 4)
    slump = Step(at_s - slump_s, "slump", slump_s, draft.between(0.5, 1.3))
    script += draft.pick((slump,), (slump,), (Step(at_s - 3, "fidget", 3),), ())
    gasps = at_s + draft.rng.uniform(8, 18, draft.pick(0, 0, 6)).cumsum()
    script += (Step(at_s, "arrest"), *(Step(t, "gasp", draft.between(1, 2)) for t in gasps))
    lost_at_s = at_s + draft.between(-4, 8)
    lost_s = draft.pick((), (), ((lost_at_s, lost_at_s + draft.between(0.5, 5)),))
    draft.who(script=script)
    draft.radar, draft.duration_s = replace(draft.radar, lost_s=lost_s), 190
    wait_s = (22 if draft.profile == "seat" else 32) + 20 * bool(len(gasps)) + 8 * len(lost_s)
    draft.due("apnea|no_vitals", at_s, at_s + wait_s, stands=True)
    draft.allowed += ["vitals_lost", "sensor_fault"]


def _departure(draft: Draft) -> None:
    script = _any_seat(draft)
    leave = Step(draft.between(75, 90), "leave", draft.between(2.5, 7))
    script += draft.pick((), (), (Step(leave.at_s - 8, "lean", 7),))
    bag = Step(leave.at_s, "leave_bag", 2, draft.between(0.05, 0.25))
    draft.who(script=(*script, leave, *draft.pick((), (), (bag,))))
    draft.duration_s = 190


def _driving(draft: Draft) -> None:
    road = Road(draft.between(0.1, 0.5), draft.between(1.0, 1.8), draft.between(0, 6))
    carrier_hz = draft.pick(5.8e9, 10.525e9, 24.125e9)
    draft.radar = replace(
        draft.radar,
        carrier_hz=carrier_hz,
        sample_rate_hz=250,
        acceleration_rate_hz=draft.pick(200, 250),
    )
    draft.clutter = Clutter(road=road)


def _road_collapse(draft: Draft) -> None:
    _driving(draft)
    at_s = draft.between(60, 90)
    slump = Step(at_s - 3, "slump", 3, draft.between(0.5, 1.3))
    draft.who(
        script=(*draft.pick((), (slump,)), Step(at_s, "arrest")), reflectors=draft.pick(1, 1, 4)
    )
    draft.due("apnea|no_vitals", at_s, at_s + 22, stands=True)
    draft.allowed += ["vitals_lost"]


def _leaning(draft: Draft) -> None:
    script = _any_seat(draft)
    draft.who(script=(*script, Step(draft.between(65, 80), "lean", draft.between(5, 25))))


def _lost_samples(draft: Draft) -> None:
    every_s, lost_s = draft.pick((1.5, 0.15), (3.3, 0.45), (7, 1.2))
    starts = draft.rng.uniform(0.9 * every_s, 1.1 * every_s, int(150 / every_s)).cumsum()
    draft.radar = replace(draft.radar, lost_s=tuple((t, t + lost_s) for t in starts.tolist()))


def _restless(draft: Draft) -> None:
    steps = [
        Step(at_s, "shift", draft.between(1.5, 5), draft.between(0.4, 1.8)) for at_s in (45, 95)
    ]
    draft.who(script=tuple(steps), reflectors=draft.pick(1, 4))


def _empty(draft: Draft) -> None:
    if draft.pick(True, False):
        _interference(draft)
    draft.person, draft.duration_s = None, 600
    draft.profile = draft.pick("seat", "room")


def _curtain(draft: Draft) -> None:
    draft.person, draft.duration_s, draft.profile = None, 600, "room"
    draft.clutter = Clutter(curtain=draft.between(0.05, 0.6))


KINDS: dict[str, Callable[[Draft], None]] = {
    kind.__name__[1:].replace("_", "-"): kind
    for kind in (
        *(_rest, _many_reflectors, _ectopic, _fibrillation, _wide_rates, _single_channel),
        *(_slow_sampling, _interference, _radargram, _restless, _rate_alarm, _apnea, _arrest),
        *(_come_and_go, _collapse, _departure, _leaning, _lost_samples, _empty, _curtain),
        *(_driving, _road_collapse, _arrhythmia),
    )
}


def random_scene(kind: str, seed: int) -> tuple[Scene, dict[str, Any]]:
    draft = Draft(np.random.default_rng([seed, *kind.encode()]), None, Radar())
    draft.radar = Radar(
        carrier_hz=draft.pick(*CARRIERS_HZ),
        sample_rate_hz=draft.pick(100, 250),
        snr_db=draft.between(28, 48),
        leakage=draft.between(0.5, 4),
        gain_ratio=draft.between(0.85, 1.15),
        phase_error_deg=draft.between(-10, 10),
        hum=draft.pick(0, 0.03),
        mains_hz=draft.pick(50, 60),
    )
    draft.who(
        breathing_bpm=draft.between(10, 22),
        breath_mm=draft.between(3, 10),
        unevenness=draft.between(0.03, 0.09),
        heart_bpm=draft.between(56, 94),
        heart_mm=draft.between(0.2, 0.5),
        pulse=draft.pick(*PULSES),
        heart_sounds=draft.pick(False, True),
        sway_mm=draft.between(0.05, 0.3),
    )
    KINDS[kind](draft)
    people = (draft.person,) if draft.person else ()
    scene = Scene(draft.duration_s, people, draft.radar, draft.clutter, draft.profile, seed)
    return scene, truth_of(scene) | {"alarms": draft.alarms, "allowed_alarms": draft.allowed}
