"""What a column holds: samples, a phase, or a clock, counter or label that is no signal."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from tests.support.scenes import all_samples
from vitalradar.config_file import parse_config
from vitalradar.reports.reference import Reference
from vitalradar_hal.files import FileOptions, open_recording

T = np.arange(1400) / 20
SECONDS = 12 * 3600 + 59 * 60 + 30 + T.astype(int)
STRANGERS = {
    "HHMMSS": SECONDS // 3600 * 10000 + SECONDS // 60 % 60 * 100 + SECONDS % 60,
    "Unix time": 1.7e9 + T,
    "seconds": T,
    "frames": np.arange(len(T)),
    "a byte that wraps": np.arange(len(T)) % 256,
    "four bits": np.arange(len(T)) % 16,
    "a countdown": 5000 - np.arange(len(T)),
    "the date": np.full(len(T), 20260301),
}
OPTIONS = FileOptions(20, range_step_m=0.05)


def store(form, matrix):
    path = Path(f"own.{form}")
    if form == "csv":
        np.savetxt(path, matrix, delimiter=",")
    elif form == "mat":
        savemat(path, {"data": matrix})
    else:
        np.save(path, matrix)
    return path


def radargram():
    x = np.random.default_rng(0).normal(0, 0.002, (len(T), 12))
    x[:, 4] += 0.05 * np.sin(1.5 * T)
    x[:, [0, 7]] = 0
    return x


@pytest.mark.parametrize("form", ["csv", "mat", "npy"])
@pytest.mark.parametrize("name", STRANGERS)
def test_a_clock_or_counter_beside_a_radargram_is_no_range_bin(cli, form, name):
    """Blanked bins keep their place."""
    for place in (0, 12):
        path = store(form, np.insert(radargram(), place, STRANGERS[name], axis=1))
        np.testing.assert_allclose(
            all_samples(open_recording(path, OPTIONS)), radargram(), atol=1e-6
        )


def test_a_counter_beside_i_and_q_is_left_out_and_named(cli):
    iq = np.column_stack([np.cos(np.sin(T)), np.sin(np.sin(T))])
    source = open_recording(store("csv", np.c_[iq, STRANGERS["four bits"]]), FileOptions(20))
    np.testing.assert_allclose(all_samples(source)[:, 0], iq @ [1, 1j])
    assert "column 3 left out as a clock or counter" in source.findings


PHASE = 9 * np.sin(2 * np.pi * 0.2 * T)
WRAPPED = np.angle(np.exp(1j * PHASE))


@pytest.mark.parametrize(
    ("header", "values", "keys"),
    [
        ("phase", PHASE, {}),
        ("Phase (rad)", WRAPPED, {}),
        ("phase_deg", np.degrees(WRAPPED), {}),
        ("breath_phase,totalPhase,heart_phase", np.c_[np.sin(T), PHASE, np.cos(9 * T)], {}),
        ("value", WRAPPED, {"phase": True}),
        ("value", np.degrees(PHASE), {"phase": True, "phase_unit": "deg"}),
    ],
)
def test_a_phase_is_known_by_its_header_or_its_key(cli, header, values, keys):
    np.savetxt("p.csv", np.c_[T, values], delimiter=",", header=f"time,{header}", comments="")
    source = parse_config({"source": {"type": "replay", "path": "p.csv"} | keys}).source.open()
    assert source.info.is_phase_only
    np.testing.assert_allclose(all_samples(source)[:, 0], np.exp(1j * PHASE), atol=1e-3)


@pytest.mark.parametrize(
    ("header", "words", "is_phase"),
    [("value", ["--phase"], True), ("phase", ["--no-phase"], False), ("in phase", [], False)],
)
def test_the_flag_overrules_the_header_and_is_stored(cli, header, words, is_phase):
    np.savetxt("p.csv", np.c_[T, PHASE], delimiter=",", header=f"time,{header}", comments="")
    assert cli("convert", "p.csv", *words).status == 0
    assert open_recording(Path("p.sigmf-meta")).info.is_phase_only == is_phase


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Time,Oxygen Level,Pulse Rate,Motion,O2 Reminder,PR Reminder",
            "{t:%H:%M:%S %b %d %Y},97,{hr},0,0,0",
        ),
        (
            "Phone timestamp;HR [bpm];HRV [ms];Breathing interval [rpm];",
            "{t:%Y-%m-%dT%H:%M:%S.000};{hr}{hrv}",
        ),
        ("Date,Time,SpO2(%),PR(bpm),note", "{t:%m/%d/%Y,%I:%M:%S %p},97,{hr},a\0b"),
    ],
)
def test_an_apps_own_export_gives_its_pulse_and_its_date(cli, header, row):
    start = datetime(2024, 5, 14, 23, 59, 30)
    rows = [
        row.format(
            t=start + timedelta(seconds=n),
            hr=60 + n % 5 if n % 9 != 8 else "--",
            hrv=";31,5" * (n > 9),
        )
        for n in range(60)
    ]
    Path("app.csv").write_text("\n".join([header, *rows]))
    reference = Reference(Path("app.csv"), {"respiration": None, "heart_rate": None})
    t = np.array([n for n in range(60) if n % 9 != 8])
    assert (reference.started, list(reference.rates)) == (start, ["heart_rate"])
    np.testing.assert_allclose(reference.rates["heart_rate"], [t, 60 + t % 5])


def test_a_spoilt_first_row_does_not_become_a_references_header(cli):
    rows = "".join(f"{t},97,62,0,0\n" for t in range(1, 30))
    Path("app.csv").write_text(f"time,SpO2,pulse,motion,steps\n0,97,error,0,0\n{rows}")
    reference = Reference(Path("app.csv"), {"respiration": None, "heart_rate": None})
    assert reference.rates["heart_rate"][1].tolist() == [62] * 29


def test_a_unit_in_each_time_stamp_is_named_as_the_cause(refusal):
    Path("p.csv").write_text(
        "time,I,Q\n" + "".join(f"{n} ms,{n**2 % 37},{n**3 % 41}\n" for n in range(99))
    )
    assert "name a unit only in the header" in refusal("analyze", "p.csv")


def events_of(result):
    assert result.status == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


def test_the_real_radargram_with_a_clock_has_no_breather_of_sixty(cli, corpus):
    path = corpus.parent / "cases/clock-column-as-range-bin/walk.mat"
    flags = "--rate=20", "--range-step=0.00643", "--profile=room", "--format=jsonl"
    events = events_of(cli("analyze", path, *flags))
    assert max(event.get("rate_bpm") or 0 for event in events) < 40
    *_, last = (event["targets"] for event in events if event["type"] == "targets")
    assert [own["range_m"] for own in last] == [pytest.approx(0.98, abs=0.15)]


def test_the_real_phase_log_has_no_apnea(cli, corpus):
    path = corpus.parent / "cases/phase-log-false-apnea/phase.csv"
    assert open_recording(path).info.is_phase_only
    events = events_of(cli("analyze", path, "--profile=room", "--format=jsonl"))
    assert {event["alarm"] for event in events if event["type"] == "alarm"} <= {
        "sensor_fault",
        "vitals_lost",
    }
    assert max(e["rate_bpm"] or 0 for e in events if e["type"] == "respiration") < 30


@pytest.mark.parametrize("name", ["ring.csv", "strap.txt"])
def test_the_exports_of_a_ring_and_a_strap_need_no_flag(cli, corpus, name):
    folder = corpus.parent / "cases/reference-app-exports"
    result = cli("evaluate", folder / "radar.csv", "--reference", folder / name, "--format=json")
    assert json.loads(result.out)["heart_rate"]["mean_error_bpm"] < 3
    assert "by the dates" in result.err
