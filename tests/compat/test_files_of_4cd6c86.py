"""What release 0.2.0 stored opens whole."""

import csv
import json
from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.scoring import score
from tests.support.in_process import Collect, alarms, run_here
from tests.support.scenes import Part, Run, all_samples
from vitalradar.cli import main
from vitalradar.config_file import load_config
from vitalradar.daemon.journal import Journal
from vitalradar.daemon.loop import Daemon
from vitalradar.daemon.occupancy_file import Moment
from vitalradar.daemon.state_dir import check_owner
from vitalradar.events import Alarm
from vitalradar.outputs.web import trends
from vitalradar.scene.calibration import Calibration
from vitalradar_hal.files import open_recording
from vitalradar_hal.simulator import SCENES

RELEASE = "4cd6c86"


def read(path):
    return json.loads(path.read_text())


def started(config_path, source=None):
    config = load_config(config_path)
    return Daemon(config, source or config.source.open())


def test_configs_load(release):
    paths = [*release.glob("*.yaml"), *release.glob("config/*.yaml")]
    assert len(paths) >= 2 and all(load_config(path).source for path in paths)


@pytest.mark.parametrize(("name", "waiting"), [("stored", 2), ("probe", 0)])
def test_the_folders_owner_and_its_journal(release, name, waiting):
    config = load_config(release / f"{name}.yaml")
    stored, journal = read(config.state_dir / "alarms.json"), Journal(config.state_dir)
    assert check_owner(config.state_dir, config.device_id)
    assert journal.undelivered() == [Alarm(**own) for own in stored["undelivered"]]
    assert journal.states == {name: own["state"] for name, own in stored["latest"].items()}
    assert (len(stored["undelivered"]), journal.problem) == (waiting, None)


def test_occupancy_keeps_its_waits_and_what_was_learnt_and_is_then_stored_as_version_3(
    release, caplog
):
    path = release / "state/occupancy.json"
    before, daemon = read(path), started(release / "stored.yaml")
    now = asdict(daemon.processor.monitor.occupancy)
    assert before["version"] == 1
    assert (before["occupancy"] | {"state": "unaccounted"}).items() <= now.items()
    assert before["pipeline"].items() <= daemon.processor.remember().items()
    daemon.outputs.append(events := Collect())
    daemon.run()
    assert (read(path)["version"], "no_vitals" in str(alarms(events))) == (3, False)
    assert "damaged" not in caplog.text


@pytest.mark.parametrize("release", ["own"], indirect=True)
def test_its_body_is_known_by_its_echo_after_the_upgrade(release):
    events = run_here(Part(SCENES["arrest"], 90, 120), device_id="cab", state_dir=release / "state")
    states = [event.state for event in events if event.type == "presence"]
    assert (alarms(events), set(states), states[-1]) == ([], {"unknown", "present"}, "present")


@pytest.mark.parametrize("release", ["own"], indirect=True)
def test_a_seat_that_it_saw_empty_under_a_latched_alarm_stays_empty(release):
    path = release / "state/occupancy.json"
    path.write_text(json.dumps(read(path) | {"occupancy": {"state": "empty"}}))
    journal = Journal(release / "state")
    journal.record(replace(journal.undelivered()[0], state="cleared", id=None))
    events = run_here(Part(SCENES["leaves"], 90, 120), device_id="cab", state_dir=release / "state")
    assert (alarms(events), events[-4].state) == ([], "absent")


def test_the_trends(release, monkeypatch):
    rows = read(release / "state/history.json")["rows"]
    monkeypatch.setattr(trends, "time", SimpleNamespace(time=lambda: rows[-1][0], monotonic=float))
    found = trends.History(release / "state").rows
    assert [list(row) for row in found] == [[*row, []] for row in rows] != []


def test_the_probes_scan_goes_on_after_a_short_stop(release, monkeypatch):
    stored = read(release / "probe-state/scan.json")
    monkeypatch.setattr(Moment, "now", lambda: Moment(**stored["written"]))
    daemon = started(release / "probe.yaml", Part(SCENES["rubble"], 0, 3))
    daemon.outputs.append(events := Collect())
    daemon.run()
    (*_, last), scan = (e for e in events if e.type == "targets"), stored["pipeline"]["scan"]
    assert [own.id for own in last.targets] == sorted(own["id"] for own in scan["tracks"]) == [1, 2]
    assert (last.scan.listening_s, alarms(events)) == (scan["listened_s"] + 3, [])


def test_the_log_of_scans(release, capsys):
    assert main(["scans", "-c", str(release / "probe.yaml")]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    (scan,) = read(release / "probe-state/scans.json")["scans"]
    assert (
        [float(row["range_m"]) for row in rows] == [own["range_m"] for own in scan["finds"]] != []
    )


@pytest.fixture
def recorded(corpus):
    """Only the folder beside the corpus has recordings and a calibration."""
    return corpus.parent / "released" / RELEASE


def test_the_calibration_is_used(recorded):
    config = load_config(recorded / "stored.yaml")
    loaded = Calibration.load(config.source.open().info, config)
    assert loaded.model_dump(mode="json", exclude={"rx_phases_deg"}) == read(
        recorded / "state/calibration.json"
    )


@pytest.mark.parametrize("name", ["drive", "state/black-box/00000001-apnea"])
def test_a_drive_and_its_clip_have_every_sample_of_both_streams_and_raise_their_alarm(
    recorded, name
):
    source = open_recording(recorded / name)
    blocks = list(source.blocks())
    for path, found in (
        (name, all_samples(source)),
        (f"{name}-accel", np.vstack([own.acceleration.samples for own in blocks])),
    ):
        datatype = read(recorded / f"{path}.sigmf-meta")["global"]["core:datatype"]
        kind = {"cf32_le": "<c8", "cf64_le": "<c16", "rf32_le": "<f4", "rf64_le": "<f8"}[datatype]
        np.testing.assert_array_equal(
            found.ravel(), np.fromfile(recorded / f"{path}.sigmf-data", kind)
        )
    assert "no_vitals" in Run(source.info, blocks).alarms()


def test_raw_chirps_have_every_sample_and_the_truth_files_still_score(recorded):
    chirps, drive = (open_recording(recorded / name) for name in ("chirps", "drive"))
    stored = np.fromfile(recorded / "chirps.sigmf-data", "<f4")
    np.testing.assert_array_equal(all_samples(chirps).ravel(), stored)
    assert (chirps.info.kind, chirps.info.chirps, len(chirps.info.rx_positions_m)) == ("fmcw", 2, 3)
    events = Run(drive.info, drive.blocks()).events
    figures = score(events, read(recorded / "drive.truth.json")).figures()
    assert figures["breath.good"] == figures["present.right"] == 1
