"""Collapses and departures, from samples to alarms."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.scenes import Run, samples_of
from vitalradar.calibrate import calibrate
from vitalradar.config import Config
from vitalradar_hal.simulator import SCENES, Person, Radar, Scene, Simulator, Step
from vitalradar_hal.simulator.library import PULSED_60GHZ

RADARS = {
    "2.4 GHz": Radar(carrier_hz=2.4e9, snr_db=42),
    "24 GHz": Radar(),
    "AC-coupled": Radar(carrier_hz=5.8e9, ac_corner_hz=0.05),
    "I only": Radar(carrier_hz=10.5e9, is_complex=False),
    "ranging": PULSED_60GHZ,
}
every_radar = pytest.mark.parametrize("radar", RADARS.values(), ids=RADARS)


@pytest.mark.slow
@every_radar
def test_a_slump_ends_in_an_alarm_that_stands(radar):
    run = Run.of(replace(SCENES["slump"], radar=radar))
    assert 60 < min(run.alarms().values()) <= 82
    assert "no_vitals" in run.alarms()
    assert not run.alarms("cleared")
    assert "absent" not in run.presence()


@pytest.mark.slow
@every_radar
@pytest.mark.parametrize("scene", ["leaves", "bag"])
def test_a_departure_is_an_empty_seat_though_that_was_never_seen(radar, scene):
    run = Run.of(replace(SCENES[scene], radar=radar))
    assert run.presence(82) == {"absent"}
    assert not run.alarms()


@pytest.mark.slow
@every_radar
def test_leaning_is_neither(radar):
    run = Run.of(replace(SCENES["leans"], radar=radar))
    assert (run.presence(15), run.alarms()) == ({"present"}, {})


def test_agonal_gasps_end_no_alarm_and_give_no_rate():
    run = Run.of(SCENES["gasps"])
    assert run.alarms()["apnea"] < 85
    assert not run.alarms("cleared")
    assert run.presence(15) == {"present"}
    assert run.has_no_rates(67)


@pytest.mark.slow
@pytest.mark.parametrize("start_s", [57, 61, 66])
@pytest.mark.parametrize("lost_s", [2, 10])
def test_lost_samples_near_an_arrest_only_delay_the_alarm(start_s, lost_s):
    run = Run.of(replace(SCENES["arrest"], radar=Radar(lost_s=((start_s, start_s + lost_s),))))
    assert run.alarms()["no_vitals"] <= 80 + lost_s
    assert "absent" not in run.presence()


@pytest.mark.slow
@pytest.mark.parametrize("radar", [Radar(), SCENES["low-if"].radar], ids=["cw", "low_if"])
def test_short_losses_are_bridged_and_named_in_status(radar):
    scene = SCENES["lost-samples"]
    run = Run.of(replace(scene, radar=replace(radar, lost_s=scene.radar.lost_s)))
    assert run.share_near("respiration", 14, 2) > 0.9
    assert (run.presence(15), run.alarms()) == ({"present"}, {})
    assert "samples are being lost" in run.between("status")[-1].problems[0]


@pytest.mark.slow
def test_leaving_during_a_fault_is_proved_by_the_calibration_and_else_in_doubt():
    radar = Radar(carrier_hz=2.4e9, lost_s=((55, 70),))
    empty = Simulator(Scene(30, (), replace(radar, lost_s=())))
    scene = Scene(120, (Person(breath_mm=2, script=(Step(60, "leave"),)),), radar)
    calibrated = Run.of(scene, calibration=calibrate(empty.blocks(), empty.info, Config(), 30))
    assert (calibrated.presence(85), list(calibrated.alarms())) == ({"absent"}, ["sensor_fault"])
    assert "nobody was seen to leave" in Run.of(scene).between("alarm")[-1].detail


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [23, 12])
def test_a_weak_sleeper_nearby_is_never_absent(snr_db):
    sleeper = replace(SCENES["sleeper"].people[0], position_m=(0, 0, -0.6), script=())
    run = Run.of(Scene(90, (sleeper,), replace(PULSED_60GHZ, snr_db=snr_db), profile="room"))
    assert "absent" not in run.presence()
    assert run.share_near("respiration", 12, 2) > 0.98


def test_a_channel_that_freezes_is_a_fault_that_stands():
    x = samples_of(Scene(90))
    x[5000:] = x[5000:].real + 1j * x[5000].imag
    run = Run.of(Scene(90), x)
    assert (run.alarms(), run.alarms("cleared")) == ({"sensor_fault": 53}, {})


@pytest.mark.parametrize(("word", "gain"), [("<i2", 3000), ("<i2", 300), ("<f4", 1), ("<i4", 2e8)])
def test_a_lost_byte_is_a_fault_and_no_moving_person(word, gain):
    raw = (samples_of(Scene(70)).view(float) * gain).astype(word).tobytes()
    cut = len(raw) * 4 // 7
    with np.errstate(invalid="ignore"):
        x = np.frombuffer(raw[:cut] + raw[cut + 1 :] + b"\0", word).astype(float).view(complex)
    run = Run.of(Scene(70), x[:, None])
    assert 40 < run.alarms()["sensor_fault"] <= 50
    assert run.presence(50) == {"unknown"}


def test_a_strong_fast_echo_that_fills_the_converter_is_no_garbage():
    scene = Scene(60, radar=Radar(carrier_hz=60e9, leakage=0, sample_rate_hz=50))
    assert not Run.of(scene, np.rint(samples_of(scene) * 28000)).alarms()
