"""Breathing, and the lines of machines and mains hum that must not pass for it."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.scenes import Run, samples_of
from vitalradar_hal.simulator import SCENES, Person, Radar, Scene, Step

HUMMING = Radar(sample_rate_hz=49.75, hum=0.05, snr_db=40)


@pytest.mark.parametrize("profile", ["seat", "room"])
def test_folded_hum_is_nobody_and_is_named(profile):
    run = Run.of(Scene(100, (), HUMMING, profile=profile))
    assert (run.presence(25), run.alarms(), run.has_no_rates()) == ({"absent"}, {}, True)
    assert "mains hum" in run.between("status")[-1].problems[0]


def test_folded_hum_does_not_end_apnea():
    run = Run.of(replace(SCENES["arrest"], duration_s=160, radar=HUMMING))
    assert (set(run.alarms()), run.alarms("cleared")) == ({"apnea", "no_vitals"}, {})
    assert run.has_no_rates(67)


def test_a_drum_that_stops_and_starts_is_soon_nobody():
    t = np.arange(24000) / 100
    drum = np.exp(0.2j * np.sin(2 * np.pi * 0.85 * t) * (t % 30 < 22))
    scene = Scene(240, (), profile="room")
    run = Run.of(scene, samples_of(scene) + drum[:, None])
    assert (run.presence(90), run.has_no_rates(90)) == ({"absent"}, True)
    assert run.alarms().keys() == run.alarms("cleared").keys()


def test_breathing_that_really_doubles_is_tachypnea():
    person = Person(breath_mm=4, script=(Step(50, "breathing_bpm", 2, 30),))
    assert "tachypnea" in Run.of(Scene(120, (person,), Radar(carrier_hz=2.4e9, snr_db=45))).alarms()
