"""What users of other radars report, and what this one must do instead."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scenes import KINDS, random_scene
from benchmarks.scoring import pooled, run
from tests.support.bounds import check_bounds
from tests.support.scenes import Run
from vitalradar_hal.simulator import SCENES, Clutter, Person, Radar, Scene, Simulator, Step


@pytest.mark.slow
@pytest.mark.parametrize("drift", [0.02, 0.3])
def test_an_empty_room_is_absent_for_an_hour_however_it_drifts(drift):
    empty = Run.of(Scene(3600, (), Radar(drift=drift, snr_db=45), profile="room"))
    assert empty.presence(15) == {"absent"}
    assert empty.has_no_rates()
    assert not empty.alarms()


def test_rates_are_null_within_5_s_of_leaving():
    left = Run.of(SCENES["leaves"])
    assert left.share_near("heart_rate", 70, 5, 30, 59) == 1
    assert left.has_no_rates(65)
    assert left.presence(75) == {"absent"}
    assert not left.alarms()


@pytest.mark.parametrize("profile", ["seat", "room"])
def test_a_fan_is_nobody(profile):
    fan = Run.of(replace(SCENES["fan"], profile=profile))
    assert fan.presence(15) == {"absent"}
    assert fan.has_no_rates()


@pytest.mark.slow
@pytest.mark.parametrize("carrier_hz", [2.4e9, 10.5e9, 24e9])
def test_a_curtain_is_nobody_after_the_first_minutes(carrier_hz):
    radar = Radar(carrier_hz=carrier_hz)
    curtain = Run.of(Scene(900, (), radar, Clutter(curtain=0.3), profile="room"))
    assert curtain.presence(120) == {"absent"}
    assert curtain.has_no_rates(120)


@pytest.mark.slow
def test_a_still_sleeper_never_becomes_background():
    sleeper = Person(breathing_bpm=11, breath_mm=3, heart_bpm=58, sway_mm=0, reflectors=3)
    night = Run.of(Scene(3600, (sleeper,), profile="room"))
    assert night.presence(15) == {"present"}
    assert night.share_near("respiration", 11, 2) > 0.99
    assert not night.alarms()


@pytest.mark.slow
@pytest.mark.parametrize("carrier_hz", [2.4e9, 24e9])
@pytest.mark.parametrize("reflectors", [1, 5])
def test_six_breaths_a_minute_are_not_twelve(carrier_hz, reflectors):
    person = Person(breathing_bpm=6, reflectors=reflectors)
    slow = Run.of(Scene(120, (person,), Radar(carrier_hz=carrier_hz)))
    assert slow.share_near("respiration", 6, 1) == 1
    assert np.nanmax(slow.rates("respiration")) < 8
    assert list(slow.alarms()) == ["bradypnea"]


@pytest.mark.slow
@pytest.mark.parametrize("pulse", ["sharp", "biphasic", "ringing", "smooth"])
@pytest.mark.parametrize("heart_bpm", [170, 180])
def test_a_racing_heart_is_itself_or_null_and_never_slow(pulse, heart_bpm):
    racing = Run.of(Scene(90, (Person(heart_bpm=heart_bpm, pulse=pulse),)))
    assert not (abs(racing.rates("heart_rate") - heart_bpm) > 12).any()
    assert list(racing.alarms()) == ["tachycardia"]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.15, 1, 5])
@pytest.mark.parametrize("carrier_hz", [5.8e9, 24e9])
def test_rates_are_back_within_15_s_of_a_new_posture(factor, carrier_hz):
    person = Person(script=(Step(50, "shift", 3, factor),))
    moved = Run.of(Scene(100, (person,), Radar(carrier_hz=carrier_hz, snr_db=45)))
    assert any(event.motion for event in moved.between("presence", 50, 54))
    assert moved.share_near("respiration", 14, 2, start=68) == 1
    # The heart of an echo that is 16 dB weaker is near the noise, and takes longer.
    assert moved.share_near("heart_rate", 70, 5, start=68) > (0.95 if factor >= 1 else 0.6)
    assert moved.presence(15) == {"present"}
    assert not moved.alarms()


def test_a_stuck_sensor_is_a_fault_not_an_occupant():
    stuck = Run.of(SCENES["stuck"])
    assert stuck.alarms() == {"sensor_fault": 63}
    assert stuck.presence(63, 90) == {"unknown"}


REACHED = {
    "rest": "breath.good>=0.99 heart.good>=0.8",
    "many-reflectors": "breath.good>=0.99 heart.good>=0.3",
    "ectopic": "heart.good>=0.5",
    "wide-rates": "breath.good>=0.99 heart.good>=0.4",
    "slow-sampling": "breath.good>=0.99 heart.good>=0.5",
    "interference": "breath.good>=0.99 heart.good>=0.85",
    "single-channel": "breath.good>=0.75",
    "radargram": "breath.good>=0.99 heart.good>=0.5",
    "restless": "breath.good>=0.99 heart.good>=0.95",
    "apnea": "alarms.in_time>=1",
    "arrest": "alarms.in_time>=1",
    "collapse": "alarms.in_time>=1 alarms.stand>=1 present.right>=0.99",
    "departure": "absent.right>=0.99",
    "leaning": "breath.good>=0.99",
    "empty": "absent.right>=1",
    "driving": "breath.good>=0.99 heart.good>=0.83",
    "road-collapse": "alarms.in_time>=1 alarms.stand>=1",
    # These fall short of SOUND. Their bounds are what is reached, so that none gets worse.
    "come-and-go": "absent.right>=0.9 breath.good>=0.85 alarms.false<=2",
    "fibrillation": "heart.good>=0.25 heart.wrong<=0.12",
    "rate-alarm": "alarms.in_time>=0.87 heart.wrong<=0.06",
    "arrhythmia": "heart.good>=0.5 heart.wrong<=0.15",
    "lost-samples": "breath.good>=0.9 alarms.false<=1",
    "curtain": "absent.right>=0.9 phantom.seconds<=80",
}
SOUND = "heart.wrong<=0.02 present.right>=1 phantom.seconds<=0 alarms.false<=0"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_random_scene_keeps_its_figures(kind):
    scenes = [random_scene(kind, seed) for seed in range(8)]
    figures = pooled(run(Simulator(scene), truth) for scene, truth in scenes)
    unscored = {"heart.wrong": 0, "present.right": 1} if kind in ("empty", "curtain") else {}
    check_bounds(unscored | figures, f"{SOUND} {REACHED[kind]}")


@pytest.mark.slow
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="it is taken for a steady rhythm")
@pytest.mark.parametrize("seed", [2505, 2514, 2517])
def test_dropped_beats_and_weak_early_ones_give_no_wrong_rate(seed):
    scene, truth = random_scene("arrhythmia", seed)
    assert run(Simulator(scene), truth).figures().get("heart.wrong", 0) <= 0.08


def test_gaps_that_come_evenly_are_no_heart():
    lossy = Run.of(random_scene("lost-samples", 3012)[0])
    assert not (lossy.rates("heart_rate") < 60).any()
    assert not lossy.alarms()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2009, 2017])
def test_a_curtain_that_passes_for_a_breath_or_a_heart_is_no_person_for_good(seed):
    assert Run.of(random_scene("curtain", seed)[0]).presence(450) == {"absent"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3013, 3020, 3048, 3071, 3076, 3079])
def test_a_bag_that_a_walker_has_passed_is_not_their_fallen_body(seed):
    assert not Run.of(random_scene("departure", seed)[0]).alarms()


@pytest.mark.slow
def test_a_slump_in_a_gap_that_rests_far_from_the_empty_scene_is_a_body():
    assert set(Run.of(random_scene("collapse", 3089)[0]).alarms()) >= {"apnea", "no_vitals"}


@pytest.mark.slow
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the path is too short to prove it")
def test_someone_who_leaves_across_the_radars_furthest_range_has_left():
    assert not Run.of(random_scene("departure", 5139)[0]).alarms()


@pytest.mark.slow
@pytest.mark.xfail(strict=True, raises=AssertionError, reason="it is taken for a departure")
def test_a_slump_with_gasps_under_a_long_wave_raises_an_alarm():
    assert Run.of(random_scene("collapse", 6098)[0]).alarms()
