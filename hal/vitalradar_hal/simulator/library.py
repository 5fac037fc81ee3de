"""The named scenes."""

import math
from dataclasses import replace

import numpy as np

from .scene import Clutter, Curtain, Fan, Person, Radar, Road, Scene, Step, Walker, Wall, Zone

PULSED_60GHZ = Radar(
    kind="radargram", carrier_hz=60.5e9, sample_rate_hz=40, snr_db=30, leakage=1, drift=0.005
)
RUBBLE_PROBE = Radar(
    kind="radargram",
    carrier_hz=0.7e9,
    sample_rate_hz=12,
    is_complex=False,
    snr_db=20,
    leakage=20,
    drift=0.003,
    timing_drift_m=3e-4,
    bins=200,
    range_step_m=1 / 30,
    pulse_m=0.09,
)
RUBBLE_ARRAY = replace(RUBBLE_PROBE, rx_positions_m=((0, 0, 0), (1.2, 0, 0), (0, 1.2, 0)))
# Order 9 at 4.5 GHz: 511 chips and 17 m.
NOISE_RADAR = replace(RUBBLE_PROBE, kind="m_sequence", bins=511, sequence_taps=(9, 5))

# Like a BGT60TR13C: three receivers in an L, and 3 GHz swept.
FMCW_60GHZ = replace(
    PULSED_60GHZ,
    kind="fmcw",
    sample_rate_hz=50,
    is_complex=False,
    snr_db=36,
    bins=64,
    chirps=2,
    range_step_m=0.05,
    rx_positions_m=((0, 0, 0), (0.0025, 0, 0), (0, 0.0025, 0)),
)
# The same receivers, with the range FFT done. This one looks along y.
ARRAY_60GHZ = replace(
    PULSED_60GHZ,
    sample_rate_hz=20,
    snr_db=40,
    bins=26,
    range_step_m=0.1,
    pulse_m=0.08,
    rx_positions_m=((0, 0, 0), (0.0025, 0, 0), (0, 0, 0.0025)),
)
ADULT = Person(reflectors=4, width_m=0.3)
SEATS = (
    Zone("driver", (0.3, 1.0), (-55, 0)),
    Zone("passenger", (0.3, 1.0), (0, 55)),
    Zone("rear", (1.3, 2.2), infant=True),
)
BED = Zone("left", (0.6, 1.7), (-50, 0)), Zone("right", (0.6, 1.7), (0, 50))

NEAR = Person(breathing_bpm=18, position_m=(0.4, 0.3, -1.9), echoes=((0.7, 0.35),))
DEEP = Person(breathing_bpm=11, position_m=(-0.6, 1.1, -3.4), amplitude=0.3)


def _script(*steps: Step) -> tuple[Person, ...]:
    return (Person(script=steps),)


SCENES = {
    "rest": Scene(about="a seated person at rest; 24 GHz CW"),
    "driver": Scene(
        100,
        _script(Step(14, "enter"), Step(60, "hold_breath", 22)),
        about="the seat fills, then breathing stops for 22 s",
    ),
    "arrest": Scene(people=_script(Step(60, "arrest")), about="breathing and heartbeat stop"),
    "leaves": Scene(people=_script(Step(60, "leave")), about="the driver gets up and goes"),
    "slump": Scene(
        people=_script(Step(57, "slump", 3, 0.7), Step(60, "arrest")),
        about="the driver slumps, and breathing and heartbeat stop",
    ),
    "drive": Scene(
        110,
        _script(Step(40, "talk", 15), Step(72, "slump", 3, 0.7), Step(75, "arrest")),
        Radar(sample_rate_hz=250, acceleration_rate_hz=200),
        Clutter(road=Road(driving_s=((20, math.inf),))),
        about="a bus pulls away, and its driver slumps; with an accelerometer",
    ),
    "gasps": Scene(
        150,
        _script(Step(60, "arrest"), *(Step(at_s, "gasp", 1.6) for at_s in (69, 80, 95, 107, 126))),
        about="an arrest with agonal gasps",
    ),
    "leans": Scene(people=_script(Step(50, "lean", 14)), about="the driver leans forward and back"),
    "bag": Scene(
        people=_script(Step(60, "leave"), Step(60, "leave_bag", 2, 0.2)),
        about="the driver goes, and leaves a bag on the seat",
    ),
    "lost-samples": Scene(
        radar=Radar(lost_s=tuple((at_s, at_s + 0.4) for at_s in np.arange(20.8, 120, 3.3))),
        about="0.4 s of samples are lost every few seconds",
    ),
    "fidget": Scene(
        180,
        _script(Step(50, "fidget", 3), Step(110, "shift", 3, 0.6)),
        about="a fidget, then a new posture",
    ),
    "fast-heart": Scene(people=(Person(heart_bpm=125),), about="tachycardia"),
    "slow-breathing": Scene(people=(Person(breathing_bpm=6),), about="bradypnea"),
    "empty": Scene(people=(), about="nobody, with drifting leakage"),
    "fan": Scene(people=(), clutter=Clutter(fan=0.3), profile="room", about="a fan alone"),
    "stuck": Scene(radar=Radar(stuck_s=(60, 90)), about="the converter sticks for 30 s"),
    "low-if": Scene(
        radar=Radar("low_if", 2.4e9, 1000, if_hz=250), about="a 2.4 GHz software-defined radio"
    ),
    "fmcw": Scene(
        people=_script(Step(60, "arrest")),
        radar=FMCW_60GHZ,
        about="an arrest, as the raw chirps of a 60 GHz FMCW radar",
    ),
    "fmcw-leaves": Scene(
        people=_script(Step(60, "leave")),
        radar=replace(FMCW_60GHZ, is_complex=True),
        profile="room",
        about="someone gets up and goes; complex chirps",
    ),
    "sleeper": Scene(
        130,
        (
            Person(
                breathing_bpm=12,
                breath_mm=4,
                heart_bpm=58,
                sway_mm=0.1,
                position_m=(0, 0, -1.2),
                script=(Step(14, "enter"), Step(70, "hold_breath", 35)),
            ),
        ),
        PULSED_60GHZ,
        profile="room",
        about="someone lies down and has an apnoea of 35 s; 60 GHz radargram",
    ),
    "cab": Scene(
        130,
        (
            replace(
                ADULT,
                position_m=(-0.32, 0.62, 0),
                door_m=(-1.3, 0.8, 0),
                script=(Step(50, "leave"),),
            ),
            replace(
                ADULT,
                breathing_bpm=18,
                heart_bpm=82,
                position_m=(0.32, 0.62, 0),
                door_m=(1.3, 0.8, 0),
                script=(Step(42, "leave"),),
            ),
            Person(40, 2, heart_bpm=125, heart_mm=0.1, amplitude=0.15, position_m=(0.1, 1.7, 0)),
        ),
        ARRAY_60GHZ,
        Clutter(walls=(Wall(-1.1, 0.04),)),
        about="a driver and a passenger get out, and a child stays; 60 GHz with three receivers",
        zones=SEATS,
    ),
    "bed": Scene(
        130,
        (
            replace(ADULT, breathing_bpm=12, heart_bpm=58, position_m=(-0.45, 1.05, 0)),
            replace(
                ADULT,
                breathing_bpm=16,
                position_m=(0.45, 1.05, 0),
                script=(Step(60, "hold_breath", 35),),
            ),
        ),
        ARRAY_60GHZ,
        Clutter(fans=(Fan(sweep_s=11),), curtains=(Curtain((1.1, 1.9, 0)),)),
        profile="room",
        about="two sleepers, a fan and a curtain; the right one has an apnoea of 35 s",
        zones=BED,
    ),
    "rubble": Scene(
        people=(NEAR, DEEP),
        radar=RUBBLE_ARRAY,
        clutter=Clutter(walkers=(Walker(),)),
        profile="rescue",
        about="two people under rubble and a rescuer pacing nearby; three receivers",
    ),
    "rubble-empty": Scene(
        people=(),
        radar=RUBBLE_PROBE,
        clutter=Clutter(walkers=(Walker(),)),
        profile="rescue",
        about="rubble with nobody under it, and a rescuer pacing nearby",
    ),
    "rubble-raw": Scene(
        people=(NEAR,),
        radar=NOISE_RADAR,
        profile="rescue",
        about="one person under rubble, as raw M-sequence periods",
    ),
}
