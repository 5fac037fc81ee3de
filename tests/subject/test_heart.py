"""Single beats, and lines that must not pass for a person's rates."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.scoring import pooled, score
from tests.support.scenes import Run, samples_of
from vitalradar.config import Config
from vitalradar.monitor.zone import PULSE_HIDDEN
from vitalradar_hal import Block, StreamInfo
from vitalradar_hal.simulator import SCENES, Clutter, Person, Radar, Scene, Step, truth_of


@pytest.mark.parametrize("heart_bpm", [33, 48, 70, 110, 160, 195])
def test_beats_are_found_and_timed_from_30_to_200_a_minute(heart_bpm):
    scene = Scene(70, (Person(11, heart_bpm=heart_bpm),), Radar(sample_rate_hz=250, snr_db=45))
    run = Run.of(scene)
    figures, beats = score(run.events, truth_of(scene)).figures(), run.between("beat")
    least = 0.5 if heart_bpm == 160 else 0.75  # there, half the rate is a contender for 15 s
    assert figures["heart.good"] > least
    assert figures["heart.wrong"] == 0
    assert figures["beats.found"] > least - 0.05
    assert figures["beats.error_ms"] < 12
    assert all(0 < beat.t - beat.beat_s <= 3 for beat in beats)
    assert min(np.diff([beat.beat_s for beat in beats])) > 25 / heart_bpm


def test_bursts_above_25_hz_are_enough():
    t = np.arange(15000) / 250
    bursts = np.exp(-0.5 * ((t % 0.8 - 0.2) / 0.02) ** 2) * np.sin(
        2 * np.pi * 33 * t * (1 + t / 900)
    )
    z = samples_of(
        Scene(60, (Person(heart_mm=0, pulse="sharp"),), Radar(sample_rate_hz=250, leakage=0))
    )
    run = Run(StreamInfo(250), [Block(z * np.exp(0.15j * bursts)[:, None])])
    assert run.share_near("heart_rate", 75, 2) > 0.9


def test_a_radargrams_other_cells_give_the_beat_that_its_strongest_lacks():
    def chest(heart_mm, amplitude):
        person = Person(heart_mm=heart_mm, amplitude=amplitude, pulse="sharp")
        return samples_of(Scene(60, (person,), Radar(snr_db=40 + amplitude)))

    info = StreamInfo(100, True, 2, "radargram", 24e9, range_start_m=1.5, range_step_m=0.1)
    run = Run(info, [Block(np.hstack([chest(0, 1), chest(0.3, 0.6)]))])
    assert run.share_near("heart_rate", 70, 5) > 0.9


def test_no_beat_is_given_after_an_arrest_or_in_an_empty_seat():
    for name in ("arrest", "leaves"):
        assert 55 < Run.of(SCENES[name]).between("beat")[-1].beat_s < 65


@pytest.mark.parametrize("fan_hz", [15.4, 17.5, 19.7])
def test_the_heart_is_read_beside_a_fan(fan_hz):
    scene = Scene(
        70, (Person(heart_bpm=88),), Radar("cw", 2.4e9, 250, snr_db=45), Clutter(0.3, fan_hz)
    )
    run = Run.of(scene)
    assert run.share_near("heart_rate", 88, 5) > 0.9
    assert not (abs(run.rates("heart_rate") - 88) > 6).any()


@pytest.mark.slow
def test_fibrillation_gives_its_mean_rate_or_says_irregular():
    scenes = [
        Scene(90, (Person(heart_bpm=90, rhythm="fibrillation"),), Radar(snr_db=45), seed=seed)
        for seed in range(6)
    ]
    runs = [Run.of(scene) for scene in scenes]
    figures = pooled(score(r.events, truth_of(s)) for r, s in zip(runs, scenes, strict=True))
    assert figures["heart.good"] > 0.3
    assert figures["heart.wrong"] <= 0.08
    assert not any(run.alarms() for run in runs)
    reasons = Counter(e.reason for run in runs for e in run.between("heart_rate", 30) if e.reason)
    assert reasons["irregular"] > 0.7 * reasons.total()
    assert np.mean([bool(e.irregular) for r in runs for e in r.events if e.type == "beat"]) > 0.9


def test_a_steady_hearts_beats_are_not_marked_irregular():
    assert not any(beat.irregular for beat in Run.of(Scene(50)).between("beat"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_fast_fibrillation_never_reads_as_normal(seed):
    person = Person(heart_bpm=150, rhythm="fibrillation")
    run = Run.of(Scene(90, (person,), Radar(snr_db=45), seed=seed))
    assert not (run.rates("heart_rate") <= 100).any()
    assert np.mean([e.reason == "irregular" for e in run.between("heart_rate", 30)]) > 0.5
    assert set(run.alarms()) <= {"tachycardia"}


MISSED = pytest.mark.xfail(strict=True, raises=AssertionError, reason="half the rate contends")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 5, *(pytest.param(own, marks=MISSED) for own in (0, 3, 4))])
def test_fast_fibrillation_raises_tachycardia_though_it_cannot_be_counted(seed):
    person = Person(heart_bpm=150, rhythm="fibrillation")
    assert "tachycardia" in Run.of(Scene(90, (person,), Radar(snr_db=45), seed=seed)).alarms()


@pytest.mark.parametrize(
    ("heart_mm", "action", "details"),
    [
        (0.3, "hold_breath", []),
        (0.3, "arrest", [None]),
        (0, "hold_breath", [PULSE_HIDDEN]),
    ],
)
def test_no_vitals_says_if_the_pulse_would_not_show(heart_mm, action, details):
    person = Person(heart_mm=heart_mm, sway_mm=0, script=(Step(45, action, 30),))
    alarms = Run.of(Scene(70, (person,), Radar(snr_db=45))).between("alarm")
    assert [event.detail for event in alarms if event.alarm == "no_vitals"] == details


@pytest.mark.parametrize("breathing_bpm", [45, 75, 88])
def test_an_infants_breathing_is_read_and_is_never_the_heart(breathing_bpm):
    infant = Person(breathing_bpm, 1.5, 0.03, heart_bpm=140, heart_mm=0.08)
    run = Run.of(Scene(80, (infant,), Radar(snr_db=45)), alarms={"infant": True})
    assert run.share_near("respiration", breathing_bpm, 2) > 0.95
    assert not (abs(run.rates("heart_rate") - 140) > 8).any()
    assert list(run.alarms()) == ["tachypnea"] * (breathing_bpm > 60)


def test_the_infant_limits_can_each_be_overridden():
    limits = Config.model_validate({"alarms": {"infant": "yes", "tachypnea_bpm": 70}}).alarms
    assert (limits.tachycardia_bpm, limits.apnea_s, limits.tachypnea_bpm) == (180, 20, 70)
