"""Estimators from other packages, and what becomes of one that fails."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests.support.in_process import alarms, run_here
from tests.support.plugins import install_estimator
from tests.support.scenes import Run
from vitalradar.methods.subspace import Subspace
from vitalradar_hal import InputError
from vitalradar_hal.simulator import SCENES, Person, Scene, Simulator, Step

# The pulse goes on through the breath hold, so no_vitals is due only after the arrest.
SCENE = Scene(100, (Person(script=(Step(30, "hold_breath", 20), Step(75, "arrest"))),))


def plugin(body):
    return (
        "import sys\nimport numpy as np\nfrom vitalradar.methods import Rates\n"
        "class Peak:\n    calls = 0\n    def rates(self, trace, rate_hz):\n"
        f"        self.calls += 1\n        {body}\n"
    )


FAILING = {
    "raises": (plugin("raise ValueError('x\\n' * 999)"), "raised ValueError"),
    "exits": (plugin("sys.exit(3)"), "raised SystemExit"),
    "has no method": ("class Peak: ...", "raised AttributeError"),
    "fails to import": ("import no_such_module", "could not be loaded"),
    "fails to start": ("def Peak(): raise OSError", "could not be loaded"),
    **{
        answer: pytest.param(
            plugin(f"return {answer}"), "returned nonsense", marks=pytest.mark.slow
        )
        for answer in (
            *("None", "14.0", "(14, 70, 1)", "{'breathing_bpm': 14, 'heart_bpm': 70}"),
            *("Rates(np.nan, 70)", "Rates(14, np.inf)", "Rates(-14, 70)", "Rates(0, 70)"),
            *("Rates(14, 1e6)", "Rates(0.23, 1.2)", "Rates('14', 70)", "Rates(True, 70)"),
            *("Rates(14j, 70)", "Rates(np.array([14, 15]), 70)"),
        )
    },
}


@cache
def plain():
    return Run.of(SCENE)


def judgements(run):
    return [e for e in run.events if e.type == "presence" or getattr(e, "priority", "") == "high"]


def test_an_estimator_in_one_file_plugs_in(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="'mine' is not installed"):
        Run.of(Scene(5), vitals={"plugin": "mine"})
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    (code,) = [c for c in re.findall(r"```python\n(.*?)```", manual, re.S) if "def rates" in c]
    run = Run.of(Scene(60), **install_estimator(tmp_path, monkeypatch, code))
    assert run.share_near("respiration", 14, 2) == 1
    assert np.isnan(run.rates("heart_rate")).all()
    assert not any(status.problems for status in run.between("status"))


@pytest.mark.slow
@pytest.mark.parametrize(("code", "said"), FAILING.values(), ids=FAILING)
def test_a_failing_plugin_gives_null_and_is_named_and_the_alarms_go_on(
    tmp_path, monkeypatch, caplog, code, said
):
    run = Run.of(SCENE, **install_estimator(tmp_path, monkeypatch, code))
    assert run.has_no_rates()
    assert run.between("respiration", 25, 25)[0].reason == "fault"
    assert all(f"mine {said}" in status.problems[0] for status in run.between("status", 10))
    assert judgements(run) == judgements(plain())
    assert run.alarms()["apnea"] < 50 and 75 < run.alarms()["no_vitals"] < 95
    (line,) = caplog.messages
    assert said in line and len(line) < 500


@pytest.mark.parametrize(
    "body",
    [
        "return Rates(np.float32(14), np.array(70))",
        "trace.z[:] = trace.steps[:] = trace.turns[:] = np.nan; return 14, 70",
    ],
)
def test_a_plugin_cannot_hold_off_an_alarm_by_its_rates_or_through_its_input(
    tmp_path, monkeypatch, body
):
    run = Run.of(SCENE, **install_estimator(tmp_path, monkeypatch, plugin(body)))
    assert run.share_near("heart_rate", 70, 0, 15, 28) == 1
    assert judgements(run) == judgements(plain())
    assert run.has_no_rates(85)


def test_one_failure_costs_one_second_and_is_reported_at_once_and_for_20_s(tmp_path, monkeypatch):
    code = plugin("return Rates(14, 70 if self.calls != 15 else 1 / 0)")
    run = Run.of(Scene(60), **install_estimator(tmp_path, monkeypatch, code))
    (failed,) = (event.t for event in run.between("heart_rate", 15) if event.rate_bpm is None)
    reports = {status.t: bool(status.problems) for status in run.between("status")}
    assert reports == {t: failed <= t < failed + 20 for t in {*reports, failed, failed + 20}}


def test_a_plugin_may_refuse_its_config_at_the_start(tmp_path, monkeypatch):
    code = "from vitalradar_hal import InputError\ndef Peak(): raise InputError('no licence key')"
    with pytest.raises(InputError, match="no licence key"):
        Run.of(Scene(5), **install_estimator(tmp_path, monkeypatch, code))


def test_a_published_method_that_raises_is_held_in_the_same_way(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(Subspace, "spectra", fail)
    run = Run.of(Scene(30), vitals={"estimator": "music"})
    assert "music raised LinAlgError" in run.between("status")[-1].problems[0]


def test_the_daemon_outlives_a_plugin_that_raises(tmp_path, monkeypatch):
    keys = install_estimator(tmp_path, monkeypatch, FAILING["raises"][0])
    events = run_here(Simulator(replace(SCENES["arrest"], duration_s=80)), **keys)
    assert {"apnea", "no_vitals"} <= {name for _, name, _ in alarms(events)}
    assert (events[-1].t, "mine raised" in str(events[-1].problems)) == (80, True)
