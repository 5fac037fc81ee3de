"""EDF+, as the reference implementation EDFlib writes and reads it."""

import json
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyedflib
import pytest
from pyedflib.highlevel import make_header, make_signal_header, write_edf

from tests.support.scenes import samples_of, save, save_revived
from vitalradar_hal.simulator import SCENES, Radar, Scene

START = datetime(2026, 3, 1, 23, 59, 40)


def write(name, signals, started=START):
    """Each signal is (label, unit, rate, values)."""
    headers = [
        make_signal_header(label, unit, rate_hz, -(top := np.ceil(abs(x).max()) + 1), top)
        for label, unit, rate_hz, x in signals
    ]
    write_edf(name, [x.copy() for *_, x in signals], headers, make_header(startdate=started))


def read(name):
    with pyedflib.EdfReader(name) as edf:
        signals = {label: edf.readSignal(i) for i, label in enumerate(edf.getSignalLabels())}
        notes = [
            (text, t, t + length) for t, length, text in zip(*edf.readAnnotations(), strict=True)
        ]
        return signals, notes, edf.getStartdatetime()


def rates(result, kind):
    assert result.status == 0, result.err
    events = map(json.loads, result.out.splitlines())
    return np.array([event["rate_bpm"] or 0 for event in events if event["type"] == kind])


def radar_edf(seconds=40):
    z = 100 * samples_of(Scene(seconds, radar=Radar(sample_rate_hz=50)))[:, 0]
    spo2 = "SpO2", "%", 1, np.full(seconds, 97.0)
    write("radar.edf", [spo2, ("Radar I", "mV", 50, z.real), ("Radar Q", "mV", 50, z.imag)])


def test_i_and_q_are_found_among_the_signals_and_come_back_from_an_export(cli, refusal):
    radar_edf()
    found = rates(cli("analyze", "radar.edf", "--format", "jsonl", "--edf", "a.edf"), "respiration")
    signals, _, started = read("a.edf")
    assert (found[-1], started) == (pytest.approx(14, abs=1), START)
    np.testing.assert_allclose(signals["Resp rate"], found, atol=0.006)
    again = rates(cli("analyze", "a.edf", "--format", "jsonl"), "respiration")
    assert again[-1] == pytest.approx(found[-1], abs=0.2)
    assert "--force" in refusal("convert", "radar.edf", "a.edf")
    assert refusal("convert", "radar.edf", "radar.edf", "--force")


def test_signals_that_are_not_named_i_and_q_are_never_guessed(refusal):
    write("psg.edf", [(label, "uV", 50, np.sin(np.arange(500.0))) for label in ("ECG I", "EEG")])
    assert "--columns" in refusal("analyze", "psg.edf")


@pytest.mark.slow
def test_a_night_has_its_chest_rates_pauses_and_alarms(cli):
    path = save_revived(Path("night"), 200)
    assert cli("convert", path, "night.edf").status == 0
    signals, notes, _ = read("night.edf")
    assert np.median(signals["Resp rate"][130:]) == pytest.approx(14, abs=1)
    assert np.median(signals["Heart rate"][130:]) == pytest.approx(70, abs=4)
    assert not signals["Resp rate"][75:90].any()
    chest = signals["Resp chest"].reshape(200, -1)
    assert np.ptp(chest[30:55]) > 3 > 10 * np.ptp(chest[80:88])
    spans = {text: (start_s, end_s) for text, start_s, end_s in notes}
    assert spans["Breathing pause"] == pytest.approx((60, 90), abs=5)
    assert spans["Alarm: no vitals"] == spans["Alarm: apnea"] == pytest.approx((72, 103), abs=8)
    assert spans["Over, not acknowledged: no vitals"] == (spans["Alarm: no vitals"][1], 200)


@pytest.mark.slow
def test_each_zone_has_its_own_signals(cli):
    scene = replace(SCENES["bed"], duration_s=60)
    zones = [{k: v for k, v in vars(zone).items() if v is not None} for zone in scene.zones]
    Path("c.yaml").write_text(json.dumps({"profile": "room", "zones": zones}))
    assert cli("convert", save(scene, Path("bed")), "bed.edf", "-c", "c.yaml").status == 0
    signals = read("bed.edf")[0]
    found = signals["Resp rate"][-1], signals["Resp rate 2"][-1]
    assert found == pytest.approx([person.breathing_bpm for person in scene.people], abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["rates", "waveforms"])
def test_a_reference_is_aligned_by_its_date(cli, form):
    """It starts 100 s early, and until the radar's start the person is another."""
    radar_edf(90)
    t = np.arange(190 * 200) / 200
    breathing, heart = (np.where(t < 70, before, after) for before, after in ((25, 14), (110, 70)))
    signals = [("Resp rate", "1/min", 1, breathing[::200]), ("Pulse", "bpm", 1, heart[::200])]
    if form == "waveforms":
        beats = np.cumsum(heart) / 60 / 200 % 1
        ecg = -np.exp(-(((beats - 0.3) / 0.012) ** 2)) + 0.3 * np.exp(
            -(((beats - 0.6) / 0.06) ** 2)
        )
        belt = np.sin(2 * np.pi * np.cumsum(breathing) / 60 / 200)[::8]
        signals = [("EKG II", "mV", 200, ecg), ("THOR RES", "uV", 25, belt)]
    signals = [(*own[:3], own[3].astype(float)) for own in signals]
    write(
        "psg.edf", [("SpO2", "%", 1, np.full(190, 97.0)), *signals], START - timedelta(seconds=100)
    )
    result = cli("evaluate", "radar.edf", "--reference", "psg.edf", "--format", "json")
    figures = json.loads(result.out)
    assert "-100.0 s" in result.err
    for kind, bound in (("respiration", 1), ("heart_rate", 3)):
        assert (figures[kind]["mean_error_bpm"] < bound, figures[kind]["coverage"] > 0.6) == (
            True,
            True,
        )
