from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from benchmarks.rubble_scenes import rubble_scene
from benchmarks.scoring import pooled, run
from tests.support.scenes import Run, samples_of
from vitalradar.config import Enhancer
from vitalradar_hal import Block
from vitalradar_hal.simulator import (
    SCENES,
    Clutter,
    Person,
    Radar,
    Scene,
    Simulator,
    Walker,
    truth_of,
)
from vitalradar_hal.simulator.library import RUBBLE_ARRAY, RUBBLE_PROBE


def rubble(*people, seconds=120, radar=RUBBLE_PROBE, **more):
    return Scene(seconds, people, radar, profile="rescue", **more)


def victim(depth_m=2.5, rate_bpm=15, **more):
    return Person(rate_bpm, position_m=(0, 0, -depth_m), **more)


def test_a_strong_victim_shows_within_30_s_and_a_weak_one_later_and_ids_stay():
    found = Run.of(rubble(victim(1.5, 18, amplitude=3), victim(4, 11, amplitude=0.22), seconds=240))
    events = found.between("targets")
    first_t = {t.id: e.t for e in reversed(events) for t in e.targets}
    assert found.alarms() == {"life_detected": first_t[1]}
    assert first_t.keys() == {1, 2}
    assert first_t[1] <= 30 < first_t[2]
    assert [(t.range_m, t.rate_bpm) for t in found.targets] == [
        (pytest.approx(1.5, abs=0.1), pytest.approx(18, abs=1)),
        (pytest.approx(4, abs=0.15), pytest.approx(11, abs=1)),
    ]


def test_nothing_found_comes_with_the_time_and_never_reads_as_absent():
    empty = Run.of(SCENES["rubble-empty"])
    scan = empty.between("targets")[-1].scan
    assert (scan.result, scan.listening_s) == ("nothing_found_yet", 120)
    assert any(near < 5.8 < far for near, far in scan.masked_m)
    assert empty.presence() == {"unknown"}
    assert not empty.alarms()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "least"),
    [
        ("three", 0.9),
        ("multipath", 1),
        ("one-range", 0.8),
        ("array", 1),
        ("beside-walker", 0.9),
        ("under-walker", 0.9),
        ("weak", 0.5),
        ("walker-alone", None),
        ("tarpaulin", None),
        ("generator", None),
        ("settling", None),
    ],
)
def test_random_rubble_gives_the_people_and_no_ghosts(kind, least):
    scenes = [rubble_scene(kind, seed) for seed in range(10)]
    figures = pooled(run(Simulator(scene), truth) for scene, truth in scenes)
    assert figures["targets.ghosts"] == figures["alarms.false"] == 0
    if least:
        assert figures.get("targets.located", figures["targets.found"]) >= least


@pytest.mark.slow
@pytest.mark.parametrize("transform", ["fft", "welch"])
@pytest.mark.parametrize("enhancer", get_args(Enhancer))
def test_every_enhancer_finds_a_victim_and_nobody_in_noise(enhancer, transform):
    settings = {"enhancer": enhancer, "transform": transform}
    found = Run.of(rubble(victim(amplitude=1.5), seconds=80), rescue=settings)
    assert [target.range_m for target in found.targets] == [pytest.approx(2.5, abs=0.1)]
    assert not Run.of(rubble(seconds=80), rescue=settings).alarms()


@pytest.mark.slow
@pytest.mark.parametrize("clutter", ["bursts", "blank", "svd", "none"])
def test_no_way_with_clutter_loses_a_person_who_is_clear_of_it(clutter):
    scene = SCENES["rubble"]
    figures = run(Simulator(scene), truth_of(scene), rescue={"clutter": clutter}).figures()
    assert (figures["targets.located"], figures["targets.ghosts"]) == (1, 0)


@pytest.mark.slow
def test_removing_clutter_uncovers_a_person_under_a_walker():
    clutter = Clutter(walkers=(Walker(0.6, 5.5, speed_m_s=0.2, amplitude=10),))
    scenes = [rubble(victim(), clutter=clutter, seed=seed) for seed in range(3)]
    kept, removed = (
        [
            [own.range_m for own in Run.of(scene, rescue={"clutter": how}).targets]
            for scene in scenes
        ]
        for how in ("none", "bursts")
    )
    assert removed == [[pytest.approx(2.5, abs=0.1)]] * 3
    assert kept.count([]) >= 2


def test_the_exponential_background_finds_a_victim_and_nobody_in_noise():
    settings = {"background": "exponential"}
    found = Run.of(rubble(victim(amplitude=1.5), seconds=80), rescue=settings)
    assert [target.range_m for target in found.targets] == [pytest.approx(2.5, abs=0.1)]
    assert not Run.of(rubble(seconds=80), rescue=settings).alarms()


@pytest.mark.parametrize(
    "radar",
    [
        SCENES["rubble-raw"].radar,
        replace(RUBBLE_PROBE, bins=600),
        replace(RUBBLE_PROBE, is_complex=True),
    ],
)
def test_raw_periods_rf_and_baseband_all_give_the_range(radar):
    found = Run.of(rubble(victim(3.3), seconds=70, radar=radar))
    assert [target.range_m for target in found.targets] == [pytest.approx(3.3, abs=0.1)]


def test_permittivity_scales_distance_and_position():
    person = Person(position_m=(0.5, 0.3, -1.5), amplitude=2)
    scene = rubble(person, radar=replace(RUBBLE_ARRAY, permittivity=4))
    (target,) = Run.of(scene, rescue={"permittivity": 4}).targets
    assert (target.range_m, target.distance_m) == pytest.approx((3.22, 1.61), abs=0.05)
    assert target.position_m == pytest.approx(person.position_m, abs=0.1)
    assert 0.1 < target.uncertainty_m < 0.5


def test_tdoa_places_a_person_under_a_row_of_receivers():
    radar = replace(RUBBLE_PROBE, rx_positions_m=((-1.5, 0, 0), (0, 0, 0), (1.5, 0, 0)))
    scene = rubble(Person(position_m=(0.5, 0, -1.8), amplitude=4), radar=radar)
    (target,) = Run.of(scene, rescue={"localisation": "tdoa"}).targets
    assert target.position_m == pytest.approx((0.5, 0, -1.8), abs=0.2)


def test_a_probe_that_is_moved_starts_a_new_scan():
    moved = Run.of(rubble(victim(amplitude=2), radar=replace(RUBBLE_PROBE, moved_at_s=60)))
    last = moved.between("targets")[-1]
    assert 60 < moved.alarms("cleared")["life_detected"] < 68
    assert (last.scan.number, [target.id for target in last.targets]) == (2, [2])


def test_a_new_scan_forgets_and_a_fault_does_not_clear_the_alarm():
    scene = rubble(victim(amplitude=2), seconds=40)
    probe = Run.of(scene).processor
    after_fault = list(probe.push(Block(samples_of(scene)[:0], lost=120)))
    assert [e.alarm for e in after_fault if e.type == "alarm"] == ["sensor_fault"]
    probe.new_scan()
    events = list(probe.push(Block(samples_of(rubble(seconds=40)))))
    assert probe.monitor.states["life_detected"] == "cleared"
    assert all(not event.targets for event in events if event.type == "targets")


@pytest.mark.parametrize("is_complex", [True, False])
def test_cw_says_breathing_or_not_with_no_range(is_complex):
    radar = Radar(carrier_hz=1.6e9, snr_db=10, is_complex=is_complex)
    found, empty = (Run.of(rubble(*people, radar=radar)) for people in ([victim()], []))
    assert list(found.alarms()) == ["life_detected"]
    assert found.targets == ()
    assert found.share_near("respiration", 15, 1.5, start=90) == 1
    assert not empty.alarms()


@pytest.mark.slow
@pytest.mark.parametrize("radar", [RUBBLE_PROBE, Radar(carrier_hz=1.6e9, sample_rate_hz=20)])
def test_empty_scans_keep_to_the_stated_false_alarm_rate(radar):
    settings = {"false_alarm_rate": 0.1, "window_s": 60}
    scans = [Run.of(rubble(seconds=60, radar=radar, seed=i), rescue=settings) for i in range(60)]
    assert np.mean([bool(scan.alarms()) for scan in scans]) <= 0.2
