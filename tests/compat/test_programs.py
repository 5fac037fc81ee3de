"""What earlier releases stored opens whole, and programs written for them still work."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from benchmarks.scoring import score
from tests.support.in_process import alarms, run_here
from tests.support.scenes import Run, all_samples, samples_of
from vitalradar.config import AlarmSettings, Config, VitalsSettings
from vitalradar.config_file import load_config
from vitalradar.daemon.journal import Journal
from vitalradar.dsp import Transforms
from vitalradar.intake.seconds import SecondCutter
from vitalradar.monitor import Monitor
from vitalradar.scene.calibration import Calibration
from vitalradar_hal import Block
from vitalradar_hal.files import open_recording
from vitalradar_hal.simulator import SCENES, Scene

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture(params=["own", "beside the corpus"])
def release(request, tmp_path):
    folder = Path(__file__).parent / "released"
    if request.param != "own":
        folder = request.getfixturevalue("corpus").parent / "released"
    return Path(shutil.copytree(folder / "facb63b", tmp_path / "copy"))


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
    while alarm := journal.next_undelivered():
        delivered.append(vars(alarm))
        journal.delivered(alarm)
    assert (delivered, len(stored), journal.problem) == (stored, 2, None)


def test_its_standing_alarms_outlast_the_upgrade(release):
    source = load_config(release / "stored.yaml").source.open()
    changes = alarms(run_here(source, state_dir=release / "state"))
    assert "no_vitals" not in str(changes)  # latched throughout
    assert [state for _, name, state in changes if name == "apnea"] == ["cleared", "raised"]


def seconds(name):
    scene = SCENES[name]
    info = scene.radar.stream_info()
    return info, list(SecondCutter(info).push(Block(samples_of(scene))))


def test_a_program_that_drives_the_pipeline_and_the_monitor_itself():
    from vitalradar.vitals.pipeline import VitalsPipeline

    info, arrest = seconds("slump")
    pipeline, monitor = VitalsPipeline(info, Config(), None), Monitor(AlarmSettings())
    seen = [pipeline.push(second) for second in arrest]
    events = [event for t, own in enumerate(seen, 1) for event in monitor.step(t, own)]
    assert (seen[50].presence, seen[50].breathing.rate_bpm) == ("present", pytest.approx(14, abs=1))
    assert {alarm for _, alarm, _ in alarms(events)} == {"apnea", "no_vitals"}
    assert pipeline.skip(arrest[-1]).breathing.reason == "fault"


def test_a_program_that_drives_sensing_and_occupancy_itself():
    from vitalradar.vitals.chest import Chest
    from vitalradar.vitals.presence import Occupancy
    from vitalradar.vitals.sensing import Sensing

    info, leaves = seconds("leaves")
    sensing = Sensing(info, VitalsSettings(), leaves[0].samples, Transforms(), None)
    occupancy, states, rates = Occupancy(False), [], []
    chest = Chest(sensing.baseband.rate_hz, sensing.baseband.band_hz, Transforms())
    for second in leaves[1:]:
        occupancy.push(sensing.push(second.samples, occupancy).signs)
        states.append(occupancy.state)
        if sensing.traces and second.t < 55:
            breathing = chest.read_breathing(sensing.traces, 1e-6, True, True)
            rates = [breathing.rate_bpm, chest.read_heart(sensing.traces, [0], True).rate_bpm]
    assert (states[50], states[-1]) == ("present", "absent")
    assert rates == pytest.approx([14, 70], rel=0.08)


def test_a_program_that_makes_its_own_signs():
    from vitalradar.vitals.presence import Occupancy, Signs

    occupancy = Occupancy(ignore_clutter=False)
    for signs in [Signs(lively=True, alive=True, breathing=True)] * 9 + [Signs()] * 12:
        occupancy.push(signs)
    assert (occupancy.state, occupancy.is_certain, occupancy.no_life_s) == ("present", True, 12)
    occupancy.on_fault()
    assert occupancy.state != "absent"


def test_a_program_that_looks_into_the_processor():
    from vitalradar.vitals.pipeline import VitalsPipeline

    from vitalradar.outputs import report_figures

    pipeline = Run.of(Scene(30)).processor.pipeline
    assert isinstance(pipeline, VitalsPipeline)
    assert pipeline.sensing.traces[0].shape == "arc"
    scan = Run.of(Scene(30, SCENES["rubble"].people, SCENES["rubble"].radar, profile="rescue"))
    info = SCENES["rubble"].radar.stream_info()
    assert len(report_figures.rescue(scan.processor.pipeline.listening, scan.targets, info)) == 3
