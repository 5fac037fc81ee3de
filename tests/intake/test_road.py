"""A seat that moves, with and without its accelerometer."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.support.in_process import run_here
from tests.support.scenes import Run, save
from vitalradar.cli import main
from vitalradar_hal import Acceleration, Block, InputError
from vitalradar_hal.acceleration import Grid
from vitalradar_hal.files import open_recording
from vitalradar_hal.replay import Replay
from vitalradar_hal.simulator import SCENES, Clutter, Person, Road, Scene, Simulator, Step
from vitalradar_hal.simulator.library import PULSED_60GHZ

DRIVE = SCENES["drive"]
WELL = Scene(70, radar=DRIVE.radar, clutter=Clutter(road=Road(0.4)))
IGNORED = {"vitals": {"use_accelerometer": False}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radar", "least"),
    [
        (DRIVE.radar, 0.35),  # the heart is found only after 50 s
        (replace(DRIVE.radar, sample_rate_hz=1000), 0.8),
        (replace(PULSED_60GHZ, carrier_hz=24e9, snr_db=40, acceleration_rate_hz=250), 0.8),
    ],
    ids=["cw", "fast cw", "ranging"],
)
def test_both_rates_are_read_on_the_road(radar, least):
    aided = Run.of(replace(WELL, radar=radar))
    assert aided.share_near("heart_rate", 70, 5) > least
    assert not (abs(aided.rates("heart_rate", 30) - 70) > 5).any()
    assert aided.share_near("respiration", 14, 2) == 1
    assert 0.2 < np.median([event.vibration_m_s2 for event in aided.between("status", 5)]) < 0.8
    assert not aided.alarms()


def test_a_rough_road_hides_the_heart_but_for_the_accelerometer():
    rough = replace(WELL, people=(Person(heart_mm=0.3),), clutter=Clutter(road=Road(0.4, 1.5)))
    aided, alone = (Run.of(rough, **keys).share_near("heart_rate", 70, 5) for keys in ({}, IGNORED))
    assert aided > 0.6 > 0.2 > alone


@pytest.mark.parametrize("road", [Road(0.6, 1.5), Road(0.8)])
def test_a_weak_heart_on_a_very_rough_road_is_mostly_null_and_seldom_wrong(road):
    rough = replace(WELL, people=(Person(heart_mm=0.2),), clutter=Clutter(road=road))
    run = Run.of(rough)
    assert (abs(run.rates("heart_rate") - 70) > 7).sum() <= 5
    assert not run.alarms()


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, IGNORED], ids=["aided", "alone"])
def test_a_driver_who_slumps_on_the_move_gets_an_alarm_that_stands_and_no_vital_signs(keys):
    run = Run.of(replace(DRIVE, duration_s=200), **keys)
    assert 75 < run.alarms()["apnea"] <= 97
    assert not run.alarms("cleared")
    assert run.presence(15) == {"present"}
    assert np.isnan(run.rates("respiration", 83)).all()
    # With no accelerometer, the seat's bounce can pass for a heart for a few seconds.
    assert np.isfinite(run.rates("heart_rate", 83)).sum() <= (5 if keys else 0)


def test_an_echo_that_goes_while_the_vehicle_moves_is_an_alarm_even_once_it_stops():
    falls = (Person(script=(Step(45, "leave", 3),)),)
    moving, idling = (
        Run.of(Scene(100, falls, DRIVE.radar, Clutter(road=Road(driving_s=spans))))
        for spans in (((0, 75),), ())
    )
    assert (moving.presence(15), "no_vitals" in moving.alarms()) == ({"present"}, True)
    assert (idling.presence(65), idling.alarms()) == ({"absent"}, {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda rows: rows * np.nan, "sends no samples"),
        (lambda rows: 0 * rows + 3, "is stuck"),
        (lambda rows: np.clip(30 * (rows - rows.mean(axis=0)), -4, 4), "clips"),
    ],
)
def test_a_bad_accelerometer_is_named_and_sensing_goes_on(spoil, said):
    source = Simulator(WELL)
    blocks = [
        replace(
            b, acceleration=Acceleration(spoil(b.acceleration.samples), b.acceleration.offset_s)
        )
        for b in source.blocks()
    ]
    run = Run(source.info, blocks)
    assert said in run.between("status")[-1].problems[0]
    assert (run.share_near("respiration", 14, 2), run.alarms()) == (1, {})


def test_small_blocks_a_recording_and_its_conversion_all_give_the_same_events(tmp_path):
    radar = replace(DRIVE.radar, lost_s=((20.1, 20.4),))
    scene = replace(WELL, duration_s=30, people=(Person(heart_mm=0.6),), radar=radar)
    path = save(scene, tmp_path / "a")
    assert main(["convert", str(path), str(tmp_path / "b")]) == 0
    shutil.make_archive(tmp_path / "b.sigmf", "zip", tmp_path / _alone(tmp_path, "b"))
    first, second, zipped = (open_recording(tmp_path / name) for name in ("a", "b", "b.sigmf.zip"))
    grid = Grid(first.info)
    small = [
        part
        for b in first.blocks()
        for part in (
            Block(b.samples[:0], b.lost),
            *(grid.part(b, i, i + 7) for i in range(0, len(b.samples), 7)),
        )
    ]
    events = Run(first.info, first.blocks()).events
    for blocks in (small, second.blocks(), zipped.blocks()):
        assert Run(first.info, blocks).events == events
    assert any(event.type == "beat" for event in events)


def _alone(folder, stem):
    (folder / "only").mkdir()
    for path in folder.glob(f"{stem}*.sigmf-*"):
        shutil.copy(path, folder / "only")
    return "only"


@pytest.mark.slow
def test_a_black_box_clip_keeps_the_accelerometer(tmp_path):
    source = Replay(open_recording(save(DRIVE, tmp_path / "drive")), 0, False)
    run_here(source, state_dir=tmp_path, black_box={"enabled": True, "before_s": 70})
    clip = open_recording(tmp_path / "black-box" / "00000001-apnea")
    replayed = Run(clip.info, clip.blocks())
    assert all(event.vibration_m_s2 > 0.1 for event in replayed.between("status", 20))
    assert "apnea" in replayed.alarms()


def test_a_recording_is_read_without_an_accelerometer_that_is_missing(tmp_path, caplog):
    path = save(replace(WELL, duration_s=3), tmp_path / "a")
    with pytest.raises(InputError, match="name the radar's"):
        open_recording(tmp_path / "a-accel.sigmf-meta")
    (tmp_path / "a-accel.sigmf-meta").unlink()
    assert open_recording(path).info.acceleration_rate_hz is None
    assert "a-accel.sigmf-meta is left out" in caplog.text
