"""Machines are nobody, and people who breathe like machines are people."""

from functools import partial

import numpy as np
import pytest

from benchmarks.chest_model import HIGH, SEED, plain_arrest, plain_room
from benchmarks.machines import (
    RADAR,
    paced,
    robot_vacuum,
    samples,
    swivelling_fan,
    ventilated,
    washing_drum,
)
from tests.support.scenes import Run
from vitalradar_hal import Block

each_seed = pytest.mark.parametrize("seed", range(2))


def watch(echo, seed, seconds=180, profile="room"):
    return Run(RADAR, [Block(samples(echo, seed, seconds))], profile=profile)


@pytest.mark.slow
@each_seed
@pytest.mark.parametrize("machine", [swivelling_fan, washing_drum, robot_vacuum])
def test_a_machine_that_runs_and_stops_in_an_empty_room_is_nobody(machine, seed):
    run = watch(machine, seed)
    assert (run.presence(150), run.alarms()) == ({"absent"}, {})
    assert run.has_no_rates(40)


@pytest.mark.slow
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


@pytest.mark.slow
@each_seed
def test_a_machine_that_starts_beside_a_still_body_ends_no_alarm(seed):
    def scene(t, rng):
        _, mm = paced(t, rng)
        return 1, np.interp(t.clip(max=50), t, mm) + washing_drum(t, rng)[1] * (t > 90)

    run = watch(scene, seed)
    assert (set(run.alarms()), run.alarms("cleared")) == (HIGH, {})
    assert "absent" not in run.presence(20)


@pytest.mark.slow
def test_of_200_empty_rooms_with_a_machine_or_a_curtain_at_most_2_raise_a_medical_alarm():
    assert sum(bool(plain_room(SEED + number).raised) for number in range(200)) <= 2


@pytest.mark.slow
def test_each_of_200_arrests_raises_a_high_alarm():
    assert [number for number in range(200) if not HIGH & plain_arrest(SEED + number).raised] == []
