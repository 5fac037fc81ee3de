import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.support.scenes import samples_of, save
from vitalradar.cli import main
from vitalradar.reports.agreement import Agreement
from vitalradar_hal.simulator import Scene, truth_of


def test_convert_keeps_the_events_and_never_overwrites_unasked(cli, refusal):
    np.save("a.npy", samples_of(Scene(30))[:, 0])
    assert "--rate" in refusal("convert", "a.npy")
    assert cli("convert", "a.npy", "--rate", 100).status == 0
    jsonl = "--format", "jsonl"
    assert (
        cli("analyze", "a.sigmf-meta", *jsonl).out
        == cli("analyze", "a.npy", "--rate", 100, *jsonl).out
    )
    assert "--force" in refusal("convert", "a.npy", "--rate", 50)
    assert cli("convert", "a.npy", "--rate", 50, "--force").status == 0
    assert "the recording itself" in refusal("convert", "a.sigmf-data", "a", "--force")


def test_csv_has_one_row_a_second_and_a_name_is_no_formula(cli):
    cli("simulate", "arrest", "=1+1")
    rows = list(csv.DictReader(cli("analyze", "=1+1", "--format", "csv").out.splitlines()))
    assert [int(row["t"]) for row in rows] == list(range(1, 121))
    assert float(rows[50]["heart_rate_bpm"]) == pytest.approx(70, abs=5)
    last = rows[-1]
    assert (last["heart_rate_bpm"], last["alarms"], last["recording"]) == (
        "",
        "apnea no_vitals",
        "'=1+1",
    )


def test_agreement_follows_bland_and_altman():
    t = np.arange(1.0, 7)
    radar = np.array([61, 63, np.nan, 59, 65, 99])
    figures = Agreement.of((t, radar), (np.array([1.0, 5, 50]), np.full(3, 60.0))).figures()
    reach = 1.96 * np.std([1, 3, -1, 5], ddof=1)
    assert list(figures.values()) == pytest.approx([5, 0.8, 2.5, 2, 2 - reach, 2 + reach])


@pytest.mark.slow
def test_evaluate_finds_a_known_bias_and_draws_it(cli, refusal):
    cli("simulate", "rest")
    truth = json.loads(Path("rest.truth.json").read_text())["heart_rate_bpm"]
    Path("ref.csv").write_text("Time;Pulse\n" + "".join(f"{t};{rate + 2}\n" for t, rate in truth))
    result = cli(
        "evaluate", "rest", "--reference", "ref.csv", "--format", "json", "--plot", "a.svg"
    )
    figures = json.loads(result.out)["heart_rate"]
    assert (figures["coverage"], figures["bias_bpm"]) == (1, pytest.approx(-2, abs=0.3))
    assert "<svg" in Path("a.svg").read_text()
    assert "--offset" in refusal("evaluate", "rest", "--reference", "ref.csv", "--offset", 999)


def test_evaluate_reads_a_real_belts_log(cli, corpus):
    recording, belt = corpus / "real-60ghz/xm125-165415", corpus / "native/xm125-165415-belt.csv"
    figures = json.loads(cli("evaluate", recording, "--reference", belt, "--format", "json").out)
    assert figures["respiration"]["mean_error_bpm"] < 1.5


def test_beats_reach_the_summary_the_table_and_evaluate(tmp_path, capsys):
    scene = Scene(70)
    path = str(save(scene, tmp_path / "rest"))
    (tmp_path / "ecg.csv").write_text(
        "time_ms\n" + "\n".join(f"{1000 * s:.0f}" for s in truth_of(scene)["beats_s"])
    )

    def printed(*words):
        assert main([*words, path]) == 0
        return capsys.readouterr().out

    figures = json.loads(
        printed("evaluate", "--format", "json", "--beats", str(tmp_path / "ecg.csv"))
    )["beats"]
    assert figures["found"] > 0.9
    assert figures["interval_error_ms"] < 10
    intervals = " ".join(
        row["intervals_ms"]
        for row in csv.DictReader(printed("analyze", "--format", "csv").splitlines())
    )
    assert np.median(np.array(intervals.replace("?", "").split(), float)) == pytest.approx(
        857, rel=0.04
    )
    true_ms = 1000 * np.sqrt(np.mean(np.diff(truth_of(scene)["beats_s"], 2) ** 2))
    assert float(re.search(r"RMSSD (\d+)", printed("analyze"))[1]) == pytest.approx(
        true_ms, rel=0.25
    )
