"""Occupancy across a stop of the daemon."""

import json
from dataclasses import replace

import pytest

from benchmarks.power_cuts import power_cut
from tests.support.in_process import Collect, alarms, run_here
from tests.support.scenes import Part
from tests.support.waiting import eventually
from vitalradar.calibrate import calibrate
from vitalradar.commands import ACKNOWLEDGE_ALL, Seat
from vitalradar.config import Config
from vitalradar.config_file import load_config
from vitalradar.daemon import occupancy_file
from vitalradar.daemon.assemble import assemble
from vitalradar.daemon.journal import Journal
from vitalradar.events import Alarm
from vitalradar.processor import Processor
from vitalradar_hal import Block
from vitalradar_hal.devices.pluto import PlutoSettings
from vitalradar_hal.simulator import SCENES, Clutter, Person, Radar, Road, Scene, Simulator, Step


def presence(events):
    return {event.state for event in events if event.type == "presence"}


def edit(folder, change):
    path = folder / "occupancy.json"
    path.write_text(json.dumps(change(json.loads(path.read_text()))))


def restart(folder, name, change=None, first=(0, 63), second=(63, 120), commands=()):
    scene = replace(SCENES[name], radar=Radar(carrier_hz=10.5e9))
    assert not alarms(run_here(Part(scene, *first), commands=commands, state_dir=folder))
    if change:
        edit(folder, change)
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


@pytest.mark.slow
@pytest.mark.parametrize("junk", [{}, {"background": "x"}, {"background": [[1e300], [0]]}])
def test_a_damaged_memory_of_the_scene_still_expects_the_person(tmp_path, junk):
    assert "no_vitals" in str(alarms(restart(tmp_path, "arrest", lambda s: s | {"pipeline": junk})))


def test_the_seat_command_outlasts_a_restart(tmp_path):
    events = restart(tmp_path, "rest", commands=[Seat(command="seat", occupied=False)])
    assert presence(events) == {"absent"}


SLEEPER = Scene(200, (Person(script=(Step(60, "arrest"),)),), Radar(carrier_hz=10.5e9))
LONG_STOPS = {
    "a minute": earlier(65),
    "a week": earlier(7 * 86400),
    "unknown": earlier(0, boot="another", unix_s=9e9),
}
every_long_stop = pytest.mark.parametrize("stop", LONG_STOPS.values(), ids=LONG_STOPS)


def names(events, state):
    return {name for _, name, own in alarms(events) if own == state}


@pytest.mark.slow
@every_long_stop
def test_an_arrest_while_a_room_has_no_power_raises_its_alarms(tmp_path, stop):
    run_here(Part(SLEEPER, 0, 50), profile="room", state_dir=tmp_path)
    edit(tmp_path, stop)
    events = run_here(Part(SLEEPER, 120, 150), profile="room", state_dir=tmp_path)
    assert (names(events, "raised"), presence(events)) == (
        {"apnea", "no_vitals"},
        {"unknown", "present"},
    )


@pytest.mark.slow
@every_long_stop
@pytest.mark.parametrize("profile", ["seat", "room"])
def test_alarms_outlast_any_stop_and_an_acknowledgement_at_its_end(tmp_path, profile, stop):
    run_here(Part(SLEEPER, 0, 100), profile=profile, state_dir=tmp_path)
    edit(tmp_path, stop)
    events = run_here(
        Part(SLEEPER, 120, 200), commands=[ACKNOWLEDGE_ALL], profile=profile, state_dir=tmp_path
    )
    assert alarms(events) == [(0, "apnea", "acknowledged"), (0, "no_vitals", "acknowledged")]
    assert presence(events) == {"unknown", "present"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda _: "junk",
        lambda stored: stored | {"version": 4},
        lambda stored: stored | {"occupancy": {"state": "empty", "no_life_s": -1}},
        lambda stored: stored | {"settings": {"kind": "another radar"}},
    ],
)
def test_a_room_whose_stored_state_cannot_be_used_is_in_doubt(tmp_path, change):
    run_here(Part(SLEEPER, 0, 50), profile="room", state_dir=tmp_path)
    edit(tmp_path, change)
    events = run_here(Part(SLEEPER, 120, 190), profile="room", state_dir=tmp_path)
    assert (presence(events), names(events, "raised")) == ({"unknown"}, {"vitals_lost"})


def test_a_room_whose_sleeper_was_seen_to_leave_wakes_empty(tmp_path):
    scene = replace(SCENES["leaves"], duration_s=180)
    run_here(Part(scene, 0, 100), profile="room", state_dir=tmp_path)
    edit(tmp_path, earlier(3600))
    events = run_here(Part(scene, 100, 180), profile="room", state_dir=tmp_path)
    assert (alarms(events), events[-4].state) == ([], "absent")


COMES_AND_GOES = Scene(
    200,
    (Person(breath_mm=2, script=(Step(25, "enter"), Step(100, "leave"))),),
    Radar(carrier_hz=2.4e9),
)


class Shifted(Part):
    """With other static echoes, as when furniture was moved."""

    def blocks(self):
        yield Block(self._samples + 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("is_moved", [False, True])
def test_the_stored_empty_scene_or_a_newer_calibration_proves_a_departure_during_the_stop(
    tmp_path, is_moved
):
    run_here(Part(COMES_AND_GOES, 0, 90), profile="room", state_dir=tmp_path)
    edit(tmp_path, earlier(3600))
    later = (Shifted if is_moved else Part)(COMES_AND_GOES, 120, 200)
    if is_moved:
        calibrate(later.blocks(), later.info, Config(), 30).save(tmp_path)
    events = run_here(later, profile="room", state_dir=tmp_path)
    assert (alarms(events), events[-4].state) == ([], "absent")


def test_a_pluto_that_cancels_a_still_body_at_its_start_has_not_proved_it_gone(tmp_path):
    scene = replace(COMES_AND_GOES, radar=Radar(carrier_hz=2.4e9, leakage=0))
    keys = {"profile": "room", "state_dir": tmp_path}
    for part in (Part(scene, 0, 90), Part(scene, 120, 150)):
        config = Config(source=PlutoSettings(uri="usb:"), mqtt={"enabled": False}, **keys)
        daemon, events = assemble(config, part, stdout=False), Collect()
        daemon.outputs.append(events)
        daemon.run()
    assert presence(events) == {"unknown"}


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_a_driver_who_fell_out_of_the_beam_has_not_left_after_a_restart(tmp_path, version):
    def as_version_1(stored):
        held = {
            key: stored["occupancy"][key] for key in ("state", "no_breath_s", "no_life_s", "seat")
        }
        return {key: own for key, own in stored.items() if key != "standing"} | {
            "version": 1,
            "occupancy": held,
        }

    radar = Radar(carrier_hz=2.4e9, sample_rate_hz=250, acceleration_rate_hz=250)
    falls = Person(breath_mm=2, script=(Step(25, "enter"), Step(70, "leave")))
    parked = Scene(40, (), radar)
    run_here(
        Simulator(Scene(100, (falls,), radar, Clutter(road=Road(0.3, driving_s=((35, 999),))))),
        state_dir=tmp_path,
    )
    if version == 1:
        edit(tmp_path, as_version_1)
    events = run_here(Simulator(parked), state_dir=tmp_path)
    assert ("absent" in presence(events), names(events, "cleared")) == (False, set())


def test_a_tones_new_phase_after_a_start_is_not_judged_against_the_old_echoes(tmp_path):
    scene = replace(SCENES["low-if"], duration_s=80, people=(Person(script=(Step(45, "arrest"),)),))
    run_here(Part(scene, 0, 40), profile="room", state_dir=tmp_path)
    assert presence(run_here(Part(scene, 50, 80), profile="room", state_dir=tmp_path)) == {
        "unknown"
    }


def test_a_latched_alarm_does_not_bring_back_someone_who_was_seen_to_leave(tmp_path):
    scene = COMES_AND_GOES
    Journal(tmp_path).record(Alarm(t=0, alarm="no_vitals", state="raised", priority="high"))
    assert run_here(Part(scene, 40, 130), state_dir=tmp_path)[-4].state == "absent"
    events = run_here(Part(scene, 130, 160), state_dir=tmp_path)
    assert (alarms(events), events[-4].state) == ([], "absent")


def test_what_a_kill_must_not_lose_is_written_when_it_changes(tmp_path):
    info, config = Radar().stream_info(), Config(state_dir=tmp_path)
    processor = Processor(info, config)
    file = occupancy_file.OccupancyFile(config, info, processor)

    def is_stored(text):
        file.update()
        return eventually(lambda: any(text in own.read_text() for own in tmp_path.glob("*.json")))

    processor.restore("apnea", "raised")
    assert is_stored('"standing":["apnea"]')
    processor.restore("no_vitals", "raised")
    assert is_stored('"standing":["apnea","no_vitals"]')
    processor.monitor.occupancy = replace(processor.monitor.occupancy, has_fallen=True)
    assert is_stored('"has_fallen":true')


def test_a_probes_alarm_outlasts_a_long_stop_and_its_scan_does_not(tmp_path):
    scene = replace(SCENES["rubble"], duration_s=50)
    assert alarms(run_here(Part(scene, 0, 40), profile="rescue", state_dir=tmp_path))
    path = tmp_path / "scan.json"
    path.write_text(json.dumps(earlier(65)(json.loads(path.read_text()))))
    events = run_here(Part(scene, 40, 50), profile="rescue", state_dir=tmp_path)
    assert (alarms(events), events[-2].scan.listening_s) == ([], 10)


@pytest.mark.slow
def test_random_power_cuts_lose_no_collapse_and_alarm_no_healthy_sleeper():
    collapses = [power_cut("collapse", seed % 2, seed) for seed in range(30)]
    assert (collapses.count("high alarm") >= 28, "absent" in collapses) == (True, False)
    assert {power_cut("leaning", seed % 2, seed) for seed in range(20)} == {"present"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [82, 4040, 4057, 4087])
def test_neither_a_gasp_nor_a_track_that_strays_makes_a_slumped_body_look_gone(seed):
    assert power_cut("collapse", False, seed) == "high alarm"


def test_a_collapse_behind_ac_coupling_soon_after_getting_into_bed():
    assert power_cut("collapse", False, 34) != "absent"


@pytest.mark.parametrize(
    ("first", "stop_s", "commands"),
    [("alarm", 65, []), ("healthy", 65, []), ("alarm", 0, [ACKNOWLEDGE_ALL])],
)
def test_the_recorded_power_cut(corpus, tmp_path, first, stop_s, commands):
    def play(name, **more):
        source = load_config(corpus.parent / f"cases/power-cut/{name}.yaml").source.open()
        return run_here(source, profile="room", state_dir=tmp_path, **more)

    before = play(first)
    edit(tmp_path, earlier(stop_s))
    after = play("still", commands=commands)
    assert (names(before + after, "raised"), names(after, "cleared")) == (
        {"apnea", "no_vitals"},
        set(),
    )
    assert presence(after) == {"unknown", "present"}
