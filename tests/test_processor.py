from dataclasses import replace

import numpy as np
import pytest

from tests.support.scenes import Run, samples_of
from vitalradar_hal import Block, StreamInfo
from vitalradar_hal.simulator import SCENES, Radar, Scene

EVERY_KIND = {
    name: replace(SCENES[name], duration_s=45) for name in ("driver", "low-if", "sleeper", "rubble")
} | {"odd rate": Scene(45, radar=Radar(sample_rate_hz=9.974))}
every_kind = pytest.mark.parametrize("scene", EVERY_KIND.values(), ids=EVERY_KIND)


@every_kind
def test_block_size_does_not_change_the_events(scene):
    samples = samples_of(scene)
    blocks = [Block(samples[start : start + 7]) for start in range(0, len(samples), 7)]
    small = Run(scene.radar.stream_info(), blocks, profile=scene.profile)
    assert small.events == Run.of(scene, samples).events
    assert "present" in small.presence()


@pytest.mark.slow
@every_kind
def test_a_recording_cut_short_gives_the_same_events_up_to_the_cut(scene):
    samples = samples_of(scene)
    cut = Run.of(scene, samples[: int(37.5 * scene.radar.sample_rate_hz)])
    assert cut.events == [event for event in Run.of(scene, samples).events if event.t <= 37]


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-40, 3e-7, 30000, 1e40])
def test_the_samples_scale_does_not_matter(scale):
    scene = Scene(50)
    plain, scaled = Run.of(scene), Run.of(scene, samples_of(scene) * scale)
    # Until the chest model's window is full, rounding in its empty part shows a little.
    for kind, most in (("respiration", 0.31), ("heart_rate", 0.11)):
        np.testing.assert_allclose(scaled.rates(kind), plain.rates(kind), atol=most)
        np.testing.assert_allclose(scaled.rates(kind, 40), plain.rates(kind, 40), atol=0.11)


def spoil(how, x):
    if how == "flat":
        return np.full_like(x, x[0, 0])
    if how == "clipped":
        middle = x.real.mean()
        return np.clip(8 * (x.real - middle), -4, 4) + middle + 1j * x.imag
    return np.full_like(x, {"nan": np.nan, "infinite": np.inf, "huge": 1e300}[how])


@pytest.mark.parametrize("how", ["flat", "clipped", "nan", "infinite", "huge"])
def test_a_bad_sensor_is_a_fault_and_neither_an_empty_seat_nor_a_medical_alarm(how):
    scene = Scene(130)
    x = samples_of(scene)
    x[5000:8000] = spoil(how, x[5000:8000])
    run = Run.of(scene, x)
    assert list(run.alarms()) == ["sensor_fault"]
    assert 50 < run.alarms()["sensor_fault"] <= 56
    assert run.presence(57, 80) == {"unknown"}
    assert run.has_no_rates(57, 80)
    assert "absent" not in run.presence()
    assert run.share_near("respiration", 14, 2, start=110) == 1
    assert 80 < run.alarms("cleared")["sensor_fault"] < 92


def test_a_gap_counts_as_time_and_as_lost_samples():
    scene = Scene(60)
    x = samples_of(scene)
    run = Run(scene.radar.stream_info(), [Block(x[:3000]), Block(x[4000:], lost=1000)])
    assert run.events[-1].t == 60
    assert run.between("status")[-1].lost_samples == 1000
    assert run.alarms() == {"sensor_fault": 33}


def test_a_few_bad_samples_cost_nothing():
    scene = Scene(60)
    x = samples_of(scene)
    x[::97] = np.nan
    run = Run.of(scene, x)
    assert run.share_near("respiration", 14, 2) == 1
    assert not run.alarms()


def test_a_seat_that_is_still_after_a_fault_is_not_called_empty():
    scene = replace(SCENES["arrest"], duration_s=150, radar=Radar(stuck_s=(55, 70)))
    run = Run.of(scene)
    assert "absent" not in run.presence()
    assert set(run.alarms()) == {"sensor_fault", "apnea", "no_vitals"}


@pytest.mark.parametrize("profile", ["seat", "rescue"])
@pytest.mark.parametrize(
    "info",
    [
        StreamInfo(4),
        StreamInfo(49.9, is_complex=False, channels=2),
        StreamInfo(30, channels=3),
        StreamInfo(8000, kind="low_if", if_hz=-1000, is_complex=False),
        StreamInfo(10, channels=1, kind="radargram", range_step_m=0.1),
        StreamInfo(10, False, 5, "radargram", range_step_m=0.1),
        StreamInfo(600, False, 40, "radargram", range_step_m=0.01, range_start_m=-0.2),
    ],
)
def test_noise_of_any_shape_is_nobody(info, profile):
    parts = np.random.default_rng(1).normal(size=(2, int(40 * info.sample_rate_hz), info.channels))
    run = Run(
        info, [Block(parts[0] + 1j * parts[1] if info.is_complex else parts[0])], profile=profile
    )
    # Sampled this slowly, noise looks like a restless sitter. It is never proven to be one.
    assert "present" not in run.presence() or (info.sample_rate_hz, profile) == (4, "seat")
    assert run.has_no_rates()
    assert not run.alarms()
    assert not run.alarms()
