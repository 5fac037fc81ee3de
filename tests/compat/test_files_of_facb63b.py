"""What release 0.1.0 stored opens whole."""

import json

import numpy as np

from benchmarks.scoring import score
from tests.support.in_process import alarms, run_here
from tests.support.scenes import Run, all_samples
from vitalradar.config_file import load_config
from vitalradar.daemon.journal import Journal
from vitalradar.scene.calibration import Calibration
from vitalradar_hal.files import open_recording

RELEASE = "facb63b"


def test_configs_load(release):
    assert all(load_config(path).source for path in release.rglob("*.yaml"))


def test_recordings_and_clips_open_whole_and_raise_their_alarm(release):
    recordings = sorted(release.rglob("*.sigmf-meta"))
    assert len(recordings) == 2
    for path in recordings:
        source, datatype = (
            open_recording(path),
            json.loads(path.read_text())["global"]["core:datatype"],
        )
        stored = np.fromfile(
            path.with_suffix(".sigmf-data"), {"cf32_le": "<c8", "cf64_le": "<c16"}[datatype]
        )
        np.testing.assert_array_equal(all_samples(source)[:, 0], stored)
        assert "no_vitals" in Run(source.info, source.blocks()).alarms()


def test_the_truth_file_still_scores(release):
    source, truth = open_recording(release / "arrest"), (release / "arrest.truth.json").read_text()
    figures = score(Run(source.info, source.blocks()).events, json.loads(truth)).figures()
    assert figures["breath.good"] == figures["present.right"] == 1


def test_the_calibration_is_used(release):
    config = load_config(release / "stored.yaml")
    loaded = Calibration.load(config.source.open().info, config).model_dump(mode="json")
    assert json.loads((release / "state/calibration.json").read_text()).items() <= loaded.items()


def test_the_journal_keeps_its_alarms_and_delivers_them_in_order(release):
    stored = json.loads((release / "state/alarms.json").read_text())["undelivered"]
    journal, delivered = Journal(release / "state"), []
    for alarm in journal.undelivered():
        delivered.append({key: vars(alarm)[key] for key in stored[0]})
        journal.delivered(alarm)
    assert (delivered, len(stored), journal.problem) == (stored, 2, None)


def test_its_standing_alarms_outlast_the_upgrade(release):
    source = load_config(release / "stored.yaml").source.open()
    changes = alarms(run_here(source, state_dir=release / "state"))
    assert "no_vitals" not in str(changes)  # latched throughout
    assert [state for _, name, state in changes if name == "apnea"] == ["cleared", "raised"]
