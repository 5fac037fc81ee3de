"""Files as loggers write them, from the command line."""

import gzip
import json
import re
import resource
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.support.scenes import samples_of
from vitalradar_hal.simulator import Person, Radar, Scene

START = datetime(2026, 3, 1, 23, 59, 40)
CLOCKS = {
    "time": lambda t: f"{t:.3f}",
    "time_ms": lambda t: f"{1000 * t:.0f}",
    "time_us": lambda t: f"{(round(1e6 * t) - 15_000_000) % 2**32}",
    "timestamp": lambda t: f"{1.7e9 + t:.3f}",
    "epoch": lambda t: f"{1_700_000_000 * 10**9 + round(1e9 * t)}",
    "date": lambda t: (START + timedelta(seconds=t)).isoformat(timespec="milliseconds"),
    "Time": lambda t: f"{START + timedelta(seconds=t):%H:%M:%S.%f}",
    "datetime": lambda t: f"{46000.5 + t / 86400:.9f}",
}
RADAR = Radar(carrier_hz=10.5e9, sample_rate_hz=20)


def counts():
    z = 100 * samples_of(Scene(40, (Person(),), RADAR))[:, 0] + 512 + 512j
    return np.column_stack([z.real, z.imag]).round().astype(int)


def last_rates(result):
    assert result.status == 0, result.err
    events = [json.loads(line) for line in result.out.splitlines()]
    last = {event["type"]: event for event in events}
    return last["respiration"]["t"], last["respiration"]["rate_bpm"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(n, marks=pytest.mark.slow) for n in range(8, 24))]
)
def test_any_mixture_of_forms_gives_the_same_rate(cli, seed):
    rng = np.random.default_rng(seed)
    name = list(CLOCKS)[seed % len(CLOCKS)]
    comma, labels = rng.choice([",", ";", "\t"]), ("I:", "Q:") if rng.random() < 0.3 else ("", "")
    lines = [
        comma.join([CLOCKS[name](n / 20), f"{labels[0]}{i}", f"{labels[1]}{q}"])
        for n, (i, q) in enumerate(counts())
    ]
    for at in rng.integers(50, 750, rng.integers(3)):
        lines[at] = rng.choice(["", lines[at].rpartition(comma)[0], "rst:0x1 (POWERON_RESET)"])
    head = [comma.join([name, "I", "Q"])]
    head += [comma.join(["", "counts", "counts"])] * (rng.random() < 0.3)
    data = rng.choice(["\n", "\r\n"]).join(head + lines).encode(rng.choice(["utf-8", "utf-8-sig"]))
    path = Path(rng.choice(["log.csv", "log.txt", "log.csv.gz"]))
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    np.save("plain.npy", counts())
    expected = last_rates(cli("analyze", "plain.npy", "--rate", 20, "--format", "jsonl"))
    assert expected == pytest.approx((40, 14), abs=1)
    seconds, rate_bpm = last_rates(cli("analyze", path, "--format", "jsonl"))
    # A rounded last stamp can leave the last second one sample short.
    assert (seconds >= 39, rate_bpm) == (True, pytest.approx(expected[1], abs=0.2))


def write_log(name="log.csv", header="time", clock=CLOCKS["time"]):
    rows = (f"{clock(n / 20)},{i},{q}\n" for n, (i, q) in enumerate(counts()))
    Path(name).write_text(f"{header},I,Q\n" + "".join(rows))


def test_the_advice_on_a_unit_leads_to_a_result(cli, refusal):
    write_log(header="time", clock=lambda t: f"{1e6 * t:.0f}")
    assert re.search(
        r"steps by 50000 .* name the unit in its header", refusal("analyze", "log.csv")
    )
    write_log(header="time_us", clock=lambda t: f"{1e6 * t:.0f}")
    assert "20 Hz from the column time_us" in cli("analyze", "log.csv").out


def test_a_few_bad_rows_are_named_and_many_are_refused(cli, refusal):
    write_log()
    lines = Path("log.csv").read_text().splitlines()
    lines[299] = "14.9,512"
    Path("log.csv").write_text("\n".join(lines))
    result = cli("analyze", "log.csv")
    assert (result.status, result.err.count("\n"), "300" in result.err) == (0, 1, True)
    lines[100::4] = ["boot"] * len(lines[100::4])
    Path("log.csv").write_text("\n".join(lines))
    assert "101" in refusal("analyze", "log.csv")


def test_quantities_take_units_and_the_date_is_kept(cli):
    write_log(header="date", clock=lambda t: CLOCKS["date"](t) + "Z")
    assert cli("convert", "log.csv", "--carrier", "10.5GHz").status == 0
    (capture,) = json.loads(Path("log.sigmf-meta").read_text())["captures"]
    assert capture["core:frequency"] == 10.5e9
    assert capture["core:datetime"].startswith("2026-03-01T23:59:40")


def test_a_failed_write_names_the_output_and_leaves_no_half_file(cli):
    np.save("log.npy", counts())
    result = subprocess.run(
        [Path(sys.executable).with_name("vitalradar"), "convert", "log.npy", "out", "--rate=20"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode in (1, 2)
    assert re.search(r"out\.sigmf.*File too large", result.stderr)
    assert list(Path().iterdir()) == [Path("log.npy")]


@pytest.mark.parametrize(
    ("name", "words", "seconds", "rate_bpm"),
    [
        *(
            (f"logger-files/{name}.csv", [], 40, 14.4)
            for name in (
                "arduino-monitor",
                "burst-stamps",
                "epoch-ns",
                "excel-serial",
                "iso",
                "one-short-line",
                "one-step-back",
                "one-time-empty",
            )
        ),
        ("logger-files/arduino-plotter.csv", ["--rate", "20Hz"], 40, 14.4),
        ("logger-files/hole120.csv", [], 160, 14.4),
        ("csv-clock-step/micros-wrap.csv", [], 120, 15),
        ("csv-clock-step/ntp-step.csv", [], 720, 15),
        ("wav-never-closed/zero.wav", [], 90, 15),
        ("wav-never-closed/stale.wav", [], 90, 15),
    ],
)
def test_the_files_of_real_loggers(cli, corpus, name, words, seconds, rate_bpm):
    result = cli("analyze", corpus.parent / "cases" / name, *words, "--format", "jsonl")
    events = [json.loads(line) for line in result.out.splitlines()]
    rates = [e["rate_bpm"] for e in events if e["type"] == "respiration" and e["rate_bpm"]]
    assert events[-1]["t"] == pytest.approx(seconds, abs=1)
    assert np.median(rates) == pytest.approx(rate_bpm, abs=0.5)


def test_the_advice_on_a_matlab_file_leads_to_a_result(cli, refusal, corpus):
    words = "analyze", corpus.parent / "cases/mat-array-and-columns/lab.mat", "--rate", 32
    advice = re.search(r"--columns (\w+,\d,\d)", refusal(*words, "--columns", "raw"))
    assert cli(*words, "--columns", advice[1]).status == 0


@pytest.mark.parametrize(
    ("name", "said"),
    [("wave", "like a waveform"), ("hrv-only", "Variability"), ("next-day", "do not overlap")],
)
def test_a_reference_that_cannot_be_meant_is_refused(refusal, corpus, name, said):
    cases = corpus.parent / "cases"
    reference = cases / f"reference-files/ref-{name}.csv"
    assert said in refusal("evaluate", cases / "logger-files/iso.csv", "--reference", reference)


@pytest.mark.parametrize(
    ("name", "words"),
    [("hz", []), ("sentinel255", []), ("units-row", []), ("next-day", ["--offset", 0])],
)
def test_a_reference_in_another_form_gives_the_true_agreement(cli, corpus, name, words):
    cases = corpus.parent / "cases"
    reference = cases / f"reference-files/ref-{name}.csv"
    recording = cases / "logger-files/iso.csv"
    result = cli("evaluate", recording, "--reference", reference, *words, "--format", "json")
    assert max(own["mean_error_bpm"] for own in json.loads(result.out).values()) < 1.5


def test_a_stray_j_costs_only_its_row(cli):
    write_log()
    lines = Path("log.csv").read_text().splitlines()
    lines[299] += "j"
    Path("log.csv").write_text("\n".join(lines))
    assert "1 row dropped" in cli("analyze", "log.csv").out
