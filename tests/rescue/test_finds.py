"""What becomes of a find: confirmed, kept, last heard, and logged."""

import csv
import json

import pytest

from tests.rescue.test_probe import rubble, victim
from tests.support.in_process import run_here
from tests.support.scenes import Part, Run
from vitalradar.cli import main
from vitalradar.commands import NewScan
from vitalradar_hal.simulator import Step

STOPS = (Step(90, "arrest"),)


def test_a_victim_who_stops_breathing_stays_listed_and_their_rate_ends_within_30_s():
    run = Run.of(rubble(victim(amplitude=3, script=STOPS), seconds=400))
    events = run.between("targets", 40)
    assert {tuple(own.id for own in event.targets) for event in events} == {(1,)}
    assert all(event.targets[0].rate_bpm for event in events if event.t <= 90)
    assert not any(event.targets[0].rate_bpm for event in events if event.t >= 120)
    assert run.has_no_rates(120)
    assert run.targets[0].last_heard_s == pytest.approx(310, abs=25)
    assert 90 < run.alarms()["gone_quiet"] < 150
    assert not run.alarms("cleared")


def test_a_find_is_a_candidate_before_it_is_a_target():
    events = Run.of(rubble(victim(amplitude=0.35), seconds=200)).between("targets")
    first = next(event for event in events if event.scan.candidates)
    assert (first.targets, first.scan.result) == ((), "nothing_found_yet")
    assert first.scan.candidates[0].range_m == pytest.approx(2.5, abs=0.15)
    assert (len(events[-1].targets), events[-1].scan.candidates) == (1, ())


def test_listening_lowers_the_weakest_echo_by_what_was_promised():
    run = Run.of(rubble(seconds=245))
    early, full = run.between("targets", 60)[0].scan, run.between("targets")[-1].scan
    gained = dict(early.weakest_db)[2.5] - dict(full.weakest_db)[2.5]
    assert early.gain_db > 2
    assert (gained, full.gain_db) == pytest.approx((early.gain_db, 0), abs=1)


@pytest.mark.parametrize(("seed", "listened_s"), [(0, ["70"]), (1, ["60", "10"])])
def test_a_pause_goes_on_with_the_scan_and_another_place_starts_one(
    tmp_path, capsys, seed, listened_s
):
    config = {"profile": "rescue", "state_dir": tmp_path}
    place = NewScan(command="new_scan", place="=north stair")
    run_here(Part(rubble(victim(amplitude=2)), 0, 60), commands=[place], **config)
    events = run_here(Part(rubble(victim(amplitude=2), seed=seed), 70, 80), **config)
    assert len([e for e in events if e.type == "targets"][-1].targets) == 1 - seed

    (tmp_path / "config.yaml").write_text("state_dir: .")
    assert main(["scans", "-c", str(tmp_path / "config.yaml")]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [row["listening_s"] for row in rows] == listened_s
    assert (rows[0]["place"], rows[0]["result"]) == ("'=north stair", "breathing_found")
    assert float(rows[0]["range_m"]) == pytest.approx(2.5, abs=0.1)
    assert json.loads((tmp_path / "scans.json").read_text())["version"] == 1


def test_a_recording_remembers_its_profile(tmp_path, capsys):
    assert main(["simulate", "rubble", str(tmp_path / "pile"), "--duration", "60"]) == 0
    assert main(["analyze", str(tmp_path / "pile")]) == 0
    assert "life_detected" in capsys.readouterr().out
