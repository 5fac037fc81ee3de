"""Machines are nobody, and people who breathe like machines are people.

The first scenes are written out here, apart from the generator that the model was trained on.
"""

from functools import partial

import numpy as np
import pytest

from benchmarks import chest_model
from tests.support.scenes import Run
from vitalradar_hal import Block, StreamInfo

RATE_HZ, WAVELENGTH_MM = 50, 12.4
HIGH = {"apnea", "no_vitals"}
each_seed = pytest.mark.parametrize("seed", range(3))


def watch(echo, seed, seconds=180, profile="room"):
    """`echo` gives a reflector's strength and its range in millimetres, at 24 GHz."""
    rng, t = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ
    strength, mm = echo(t, rng)
    z = strength * np.exp(4j * np.pi * (mm + rng.uniform(0, 100)) / WAVELENGTH_MM)
    z = z + 2 + 0.003 * rng.normal(size=2 * len(t)).view(complex)
    return Run(StreamInfo(RATE_HZ, carrier_hz=24e9), [Block(z[:, None])], profile=profile)


def swivelling_fan(t, rng):
    angle = 0.7 * np.sin(2 * np.pi * t.clip(max=140) / rng.uniform(9, 18))
    return np.cos(angle), 60 * np.sin(angle + rng.uniform(0, 0.8))


def washing_drum(t, rng):
    turns = np.cumsum(t % 30 < 22) / RATE_HZ * rng.uniform(35, 60) / 60
    return 1, rng.uniform(0.1, 1) * np.sin(2 * np.pi * turns)


def robot_vacuum(t, rng):
    heading = np.exp(2j * np.pi * rng.random(len(t)))[(t // 6).astype(int)]
    walk = np.cumsum(heading * ((t > 20) & (t < 120))) * 0.28 / RATE_HZ
    x, y = (abs((own + 3) % 6 - 3) for own in (walk.real, walk.imag))
    range_m = np.hypot(x - 1.5, y + 0.8)
    return range_m**-2, 1000 * range_m


def pulse_mm(t, rng):
    beats = np.cumsum(rng.uniform(1, 1.5) + 0.04 * np.sin(0.6 * t)) / RATE_HZ
    return 0.25 * np.exp(-(((beats % 1 - 0.3) / 0.12) ** 2))


def ventilated(t, rng, stops_s=np.inf):
    """Every breath is the same: a steady inflow for a third of it, and a passive fall."""
    part = (t.clip(max=stops_s) * rng.uniform(10, 20) / 60) % 1
    return 1, 4 * np.where(part < 1 / 3, 3 * part, np.exp(-8 * (part - 1 / 3))) + pulse_mm(t, rng)


def paced(t, rng):
    depth = 1 + 0.05 * np.sin(0.13 * t + 6 * rng.random())
    return 1, 2.5 * depth * np.sin(2 * np.pi * t * rng.integers(10, 21) / 60) + pulse_mm(t, rng)


@each_seed
@pytest.mark.parametrize("machine", [swivelling_fan, washing_drum, robot_vacuum])
def test_a_machine_that_runs_and_stops_in_an_empty_room_is_nobody(machine, seed):
    run = watch(machine, seed)
    assert (run.presence(150), run.alarms()) == ({"absent"}, {})
    assert run.has_no_rates(40)


@each_seed
@pytest.mark.parametrize("profile", ["seat", "room"])
@pytest.mark.parametrize("person", [ventilated, paced])
def test_someone_on_a_ventilator_or_paced_by_a_metronome_is_a_person(person, profile, seed):
    run = watch(person, seed, 120, profile)
    assert (run.presence(20), run.alarms()) == ({"present"}, {})
    assert np.isfinite(run.rates("respiration", 30)).mean() > 0.95


@each_seed
def test_a_ventilator_that_stops_raises_apnea(seed):
    run = watch(partial(ventilated, stops_s=60), seed, 100)
    assert 75 <= run.alarms()["apnea"] <= 90
    assert run.presence(20) == {"present"}


@each_seed
def test_a_machine_that_starts_beside_a_still_body_ends_no_alarm(seed):
    def scene(t, rng):
        _, mm = paced(t.clip(max=50), rng)
        return 1, mm + washing_drum(t, rng)[1] * (t > 90)

    run = watch(scene, seed)
    assert (set(run.alarms()), run.alarms("cleared")) == (HIGH, {})
    assert "absent" not in run.presence(20)


@pytest.mark.slow
def test_of_200_generated_empty_rooms_with_a_machine_at_most_2_raise_a_medical_alarm():
    assert sum(bool(chest_model.empty_room(number).raised) for number in range(200)) <= 2


@pytest.mark.slow
def test_each_of_200_generated_arrests_raises_a_high_alarm():
    missed = [
        number for number in range(200) if not HIGH & chest_model.arrest(number).raised.keys()
    ]
    assert missed == []
