"""Occupancy across a stop of the daemon."""

import json
from dataclasses import replace

import pytest

from tests.support.in_process import alarms, run_here
from tests.support.scenes import Part
from vitalradar.commands import Seat
from vitalradar.daemon import occupancy_file
from vitalradar_hal.simulator import SCENES, Radar


def presence(events):
    return {event.state for event in events if event.type == "presence"}


def restart(folder, name, change=None, first=(0, 63), second=(63, 120), commands=()):
    scene = replace(SCENES[name], radar=Radar(carrier_hz=10.5e9))
    assert not alarms(run_here(Part(scene, *first), commands=commands, state_dir=folder))
    if change:
        path = folder / "occupancy.json"
        path.write_text(json.dumps(change(json.loads(path.read_text()))))
    return run_here(Part(scene, *second), state_dir=folder)


def earlier(by_s, **more):
    def change(stored):
        written = {key: stored["written"][key] - by_s for key in ("uptime_s", "unix_s")}
        return stored | {"written": stored["written"] | written | more}

    return change


@pytest.mark.parametrize("name", ["arrest", "slump"])
def test_a_restart_3_s_after_an_arrest_raises_no_vitals_within_30_s(tmp_path, name):
    events = restart(tmp_path, name, earlier(50))
    assert any(t <= 30 and alarm == "no_vitals" for t, alarm, _ in alarms(events))
    assert "absent" not in presence(events)


def test_a_healthy_driver_gets_no_alarm_from_a_restart(tmp_path):
    assert not alarms(restart(tmp_path, "rest"))


def test_after_a_longer_stop_an_empty_seat_wakes_without_an_alarm(tmp_path):
    events = restart(tmp_path, "leaves", earlier(65), (0, 50), (70, 120))
    assert (alarms(events), events[-4].state) == ([], "absent")


@pytest.mark.parametrize("clock_is_set", [False, True])
def test_after_a_reboot_the_time_counts_only_if_the_clock_was_set(
    tmp_path, monkeypatch, clock_is_set
):
    monkeypatch.setattr(occupancy_file, "CLOCK_IS_SET", tmp_path / ("" if clock_is_set else "no"))
    assert bool(alarms(restart(tmp_path, "arrest", earlier(20, boot="another")))) == clock_is_set


@pytest.mark.parametrize("junk", [{}, {"background": "x"}, {"background": [[1e300], [0]]}])
def test_a_damaged_memory_of_the_scene_still_expects_the_person(tmp_path, junk):
    assert "no_vitals" in str(alarms(restart(tmp_path, "arrest", lambda s: s | {"pipeline": junk})))


def test_the_seat_command_outlasts_a_restart(tmp_path):
    events = restart(tmp_path, "rest", commands=[Seat(command="seat", occupied=False)])
    assert presence(events) == {"absent"}
