from dataclasses import replace

import numpy as np
import pytest

from tests.support.scenes import Run, samples_of
from vitalradar_hal import Block, InputError, StreamInfo
from vitalradar_hal.simulator import SCENES, Clutter, Person, Radar, Scene, Step
from vitalradar_hal.simulator.library import PULSED_60GHZ


@pytest.mark.slow
@pytest.mark.parametrize(("breathing_bpm", "heart_bpm"), [(4.3, 60), (11, 32), (58, 195)])
def test_the_ends_of_both_ranges_are_read(breathing_bpm, heart_bpm):
    person = Person(breathing_bpm, 4, 0.03, heart_bpm)
    run = Run.of(Scene(100, (person,), Radar(carrier_hz=10.5e9, snr_db=45)))
    assert run.share_near("respiration", breathing_bpm, 2, start=40) > 0.95
    assert run.share_near("heart_rate", heart_bpm, 0.06 * heart_bpm, start=40) > 0.4
    assert not (abs(run.rates("heart_rate") - heart_bpm) > 0.06 * heart_bpm).any()


@pytest.mark.slow
@pytest.mark.parametrize("carrier_hz", [1.6e9, 5.8e9, 60e9])
@pytest.mark.parametrize("rate_hz", [25, 2000])
def test_any_carrier_and_sample_rate_will_do(carrier_hz, rate_hz):
    run = Run.of(Scene(60, radar=Radar(carrier_hz=carrier_hz, sample_rate_hz=rate_hz, snr_db=48)))
    assert run.share_near("respiration", 14, 2) == 1
    # This heart is at five times the breathing rate. With no burst, it waits until it drifts off.
    assert run.share_near("heart_rate", 70, 5) > (0.75 if rate_hz < 100 else 0.85)


def textbook(noise):
    t, white = np.arange(6000) / 100, np.random.default_rng(0).normal(size=12000).view(complex)
    mm = 3 * np.sin(2 * np.pi * 0.25 * t) + 0.2 * np.sin(2 * np.pi * 1.15 * t)
    return Run(StreamInfo(100), [Block((np.exp(0.44j * mm) + 2 + noise * white)[:, None])])


def test_a_textbook_signal_is_read():
    assert textbook(0).share_near("respiration", 15, 0.3) == 1
    rates = textbook(0.02).rates("heart_rate", 30)
    assert np.isfinite(rates).mean() > 0.5
    assert np.nanmax(abs(rates - 69)) < 2


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="a pure line passes for a machine's")
def test_a_noiseless_sine_is_read_as_the_heart():
    assert textbook(0).share_near("heart_rate", 69, 1) == 1


def test_two_real_channels_are_i_and_q():
    x = samples_of(Scene(50))
    pair = Run(StreamInfo(100, False, 2, carrier_hz=24.125e9), [Block(x.view(float))])
    np.testing.assert_allclose(pair.rates("heart_rate"), Run.of(Scene(50)).rates("heart_rate"))


def test_sampling_too_slow_for_the_heart_says_so():
    run = Run.of(Scene(50, radar=Radar(carrier_hz=2.4e9, sample_rate_hz=5)))
    assert {event.reason for event in run.between("heart_rate", 20)} == {"unsupported"}
    assert run.share_near("respiration", 14, 2) == 1


@pytest.mark.parametrize(("profile", "limit_s"), [("seat", 10), ("room", 20)])
def test_a_held_breath_is_apnea_while_the_heart_is_still_read(profile, limit_s):
    run = Run.of(Scene(130, (Person(script=(Step(50, "hold_breath", 40),)),), profile=profile))
    assert run.alarms() == {"apnea": pytest.approx(50 + limit_s, abs=3)}
    assert {event.reason for event in run.between("respiration", 58, 90)} == {"no_breathing"}
    assert run.share_near("heart_rate", 70, 5, 60, 90) == 1
    assert 90 + 2 * 60 / 14 < run.alarms("cleared")["apnea"] < 105  # after two whole breaths


@pytest.mark.slow
def test_an_arrest_is_no_vitals_and_the_seat_stays_occupied():
    run = Run.of(replace(SCENES["arrest"], duration_s=600))
    assert 65 <= run.alarms()["no_vitals"] <= 77
    assert run.presence(15) == {"present"}
    assert run.has_no_rates(67)
    assert not run.alarms("cleared")


@pytest.mark.slow
@pytest.mark.parametrize("carrier_hz", [5.8e9, 24e9])
def test_endless_fidgeting_is_vitals_lost(carrier_hz):
    steps = tuple(Step(at_s, "shift", 4) for at_s in range(40, 140, 4))
    run = Run.of(Scene(140, (Person(script=steps),), Radar(carrier_hz=carrier_hz)))
    assert list(run.alarms()) == ["vitals_lost"]
    assert run.presence(15) == {"present"}
    assert run.has_no_rates(45)


@pytest.mark.slow
@pytest.mark.parametrize("clutter", [Clutter(fan=0.4), Clutter(vibration_mm=0.04)])
def test_a_machine_that_starts_is_soon_part_of_the_calm(clutter):
    quiet = Scene(120, radar=Radar(snr_db=45))
    x = np.vstack([samples_of(quiet)[:5000], samples_of(replace(quiet, clutter=clutter))[5000:]])
    run = Run.of(quiet, x)
    assert run.share_near("respiration", 14, 2, start=75) == 1
    assert not run.alarms()


def test_a_radargram_follows_the_person_to_a_new_range():
    near = Person(position_m=(0, 0, -0.7), script=(Step(50, "leave"),))
    far = Person(20, position_m=(0, 0, -1.5), script=(Step(51, "enter"),))
    run = Run.of(Scene(110, (near, far), PULSED_60GHZ, profile="room"))
    assert run.between("targets", 45, 45)[0].targets[0].range_m == pytest.approx(0.7, abs=0.1)
    assert run.targets[0].range_m == pytest.approx(1.5, abs=0.1)
    assert run.share_near("respiration", 20, 2, start=85) == 1


@pytest.mark.slow
def test_the_range_gate_picks_one_of_two_people():
    people = (Person(position_m=(0, 0, -0.6)), Person(21, position_m=(0, 0, -1.5), amplitude=0.5))
    scene = Scene(60, people, PULSED_60GHZ, profile="room")
    assert Run.of(scene).share_near("respiration", 14, 2) == 1
    assert Run.of(scene, vitals={"min_range_m": 1.1}).share_near("respiration", 21, 2) == 1
    with pytest.raises(InputError, match=r"covers 0\.00 to 1\.86 m"):
        Run.of(scene, vitals={"min_range_m": 3})


def test_the_comb_publishes_no_heart_that_only_one_range_bin_has():
    def chest(seed, heart_mm):
        person = Person(heart_mm=heart_mm, pulse="sharp")
        return samples_of(Scene(60, (person,), Radar(snr_db=40 + seed)))

    info = StreamInfo(100, True, 2, "radargram", 24e9, range_start_m=1.5, range_step_m=0.1)
    both, one = (
        Run(info, [Block(np.hstack([chest(0, 0.3), chest(1, mm)]))], vitals={"estimator": "comb"})
        for mm in (0.3, 0)
    )
    assert both.share_near("heart_rate", 70, 5) == 1
    assert np.isnan(one.rates("heart_rate")).all()


@pytest.mark.slow
@pytest.mark.parametrize("reflectors", [1, 5])
@pytest.mark.parametrize("breathing_bpm", [12, 18, 28])
def test_breathing_alone_gives_no_heart_rate(reflectors, breathing_bpm):
    person = Person(breathing_bpm, 8, 0.01, heart_mm=0, reflectors=reflectors)
    assert np.isnan(Run.of(Scene(150, (person,), Radar(snr_db=50))).rates("heart_rate")).all()
