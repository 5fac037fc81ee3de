"""Programs that were written for earlier releases still work."""

from dataclasses import replace

import pytest

from tests.support.in_process import alarms
from tests.support.plugins import install_estimator
from tests.support.scenes import Run, samples_of
from tests.support.scripts import BREATHING, QUIET
from vitalradar.config import AlarmSettings, Config, VitalsSettings
from vitalradar.daemon.journal import Journal
from vitalradar.dsp import Transforms
from vitalradar.events import Alarm
from vitalradar.intake.seconds import SecondCutter
from vitalradar.monitor import Monitor
from vitalradar.rescue.tracks import Tracker
from vitalradar_hal import Block
from vitalradar_hal.simulator import SCENES, Scene

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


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


def test_a_program_that_hands_the_monitor_an_occupancy_and_keeps_hold_of_it():
    from vitalradar.monitor.machine import Monitor, Occupancy

    occupancy = Occupancy.of(Config(profile="room"))
    monitor = Monitor(AlarmSettings(), occupancy)
    for t, seen in enumerate([BREATHING] * 30 + [QUIET] * 30, 1):
        monitor.step(t, seen)
    assert (occupancy.state, monitor.states["no_vitals"]) == ("unaccounted", "cleared")
    occupancy.seat = False
    assert monitor.step(61, QUIET)[0].state == "absent"


def test_a_program_that_delivers_from_the_journal_itself():
    journal = Journal(None)
    alarm = journal.record(Alarm(t=1, alarm="apnea", state="raised", priority="high"))
    assert journal.next_undelivered() == alarm
    journal.delivered(alarm)
    assert journal.next_undelivered() is None


def test_a_program_that_tracks_findings_itself():
    scene = SCENES["rubble"]
    listening = Run.of(replace(scene, duration_s=60)).processor.pipeline.listening
    findings = listening.search.look(listening.window).findings
    targets = Tracker(1).update(60, findings)
    assert [own.rate_bpm for own in targets] == [round(own.rate_bpm, 1) for own in findings] != []


def test_a_program_that_reads_a_reference_and_draws_a_timeline(tmp_path):
    from vitalradar.agreement import read_reference

    from vitalradar.reports.report_figures import timeline

    (path := tmp_path / "belt.csv").write_text("time_s,breathing\n0,14\n5,15\n")
    t, rates = read_reference(path, 2, {"respiration": None, "heart_rate": None})["respiration"]
    assert (t.tolist(), rates.tolist()) == ([2, 7], [14, 15])
    series = {"presence": t * 0, "respiration": rates, "heart_rate": rates}
    figure = timeline(series, ("absent", "unknown", "present"), [])
    assert figure.axes[1].lines[0].get_ydata().tolist() == [14, 15]


def test_a_plugin_that_was_written_for_the_old_path(tmp_path, monkeypatch):
    code = "from vitalradar.vitals.methods import Rates\n"
    code += "class Peak:\n rates = lambda *_: Rates(9, None)"
    run = Run.of(Scene(20), **install_estimator(tmp_path, monkeypatch, code))
    assert run.rates("respiration")[-1] == 9
