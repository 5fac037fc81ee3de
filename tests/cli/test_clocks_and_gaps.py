"""Dates stay true across gaps and changes of the clock, and a gap costs nothing."""

import csv
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyedflib
import pytest

from tests.support.scenes import samples_of
from vitalradar.config import Config
from vitalradar.processor import Processor
from vitalradar.reports.playback import play
from vitalradar_hal.files import open_recording
from vitalradar_hal.simulator import SCENES, Radar, Scene, Simulator

RATE_HZ = 20


def log(*parts, form="%Y-%m-%d %H:%M:%S.%f"):
    """Each part is a start, as the logger's clock shows it, and its seconds."""
    moments = [
        datetime.fromisoformat(start) + timedelta(seconds=n / RATE_HZ)
        for start, seconds in parts
        for n in range(seconds * RATE_HZ)
    ]
    z = samples_of(Scene(len(moments) / RATE_HZ, radar=Radar(sample_rate_hz=RATE_HZ)))[:, 0]
    rows = (f"{at:{form}},{x.real:.4f},{x.imag:.4f}\n" for at, x in zip(moments, z, strict=True))
    Path("log.csv").write_text("time,I,Q\n" + "".join(rows))
    return Path("log.csv")


def lost_s(path):
    return round(sum(block.lost for block in open_recording(path).blocks()) / RATE_HZ)


@pytest.mark.parametrize(
    ("before", "after", "gap_s"),
    [
        ("2026-10-25 02:59:50", "2026-10-25 02:00:00", 0),
        ("2026-11-01 01:59:50", "2026-11-01 01:00:00", 0),
        ("2026-03-29 01:59:50", "2026-03-29 03:00:00", 0),
        ("2026-06-10 01:59:50", "2026-06-10 03:00:00", 3600),
        ("2026-06-10 12:00:00", "2026-06-10 11:56:00", 0),
        ("1970-01-01 00:00:20", "2026-06-10 12:00:00", 0),
        ("2026-03-02 22:00:00", "2026-03-04 03:00:00", 29 * 3600 - 10),
        ("2026-03-02 22:00:00", "2026-04-01 22:00:10", 30 * 86400),
    ],
)
def test_a_clock_that_is_set_is_no_gap_and_the_dates_hold_also_once_converted(
    cli, before, after, gap_s
):
    path = log((before, 10), (after, 10))
    assert cli("convert", path, "own.sigmf-meta").status == 0
    for own in (path, Path("own.sigmf-meta")):
        source = open_recording(own)
        shift_s = sum(step.shift_s for step in source.clock_steps)
        found = source.started + timedelta(seconds=10 + gap_s + shift_s)
        meant = datetime.fromisoformat(after)
        assert (lost_s(own), found.timestamp()) == (
            gap_s,
            pytest.approx(meant.timestamp(), abs=0.1),
        )


def test_the_table_shows_the_loggers_own_time_after_summer_time_has_ended(cli):
    result = cli(
        "analyze", log(("2026-10-25 02:59:55", 5), ("2026-10-25 02:00:00", 5)), "--format=csv"
    )
    times = [row["time"][11:19] for row in csv.DictReader(result.out.splitlines())]
    assert (times[3], times[-1], len(times)) == ("02:59:59", "02:00:05", 10)
    assert "back by 3600 s" in result.err


@pytest.mark.slow
def test_a_month_between_two_parts_is_not_worked_through(cli, monkeypatch):
    step, steps = Processor._step, []
    monkeypatch.setattr(Processor, "_step", lambda *own: steps.append(1) or step(*own))
    path = log(("2026-03-02 22:00:00", 30), ("2026-04-01 03:00:00", 30))
    result = cli("analyze", path, "--report", "out.html", "--edf", "out.edf")
    assert (result.status, len(steps) < 130) == (0, True)
    assert "2026-04-01 03:00:0" in result.out
    starts = [pyedflib.EdfReader(name).getStartdatetime() for name in ("out.edf", "out-2.edf")]
    meant = datetime(2026, 3, 2, 22), datetime(2026, 4, 1, 3)
    assert [abs(a - b).total_seconds() <= 3 for a, b in zip(starts, meant, strict=True)] == [
        True
    ] * 2
    assert Path("out.html").stat().st_size < 8e6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rate_hz", "before_s"),
    [
        ("arrest", 17.3, 50),
        ("arrest", 100, 66),
        ("sleeper", None, 45),
        ("drive", None, 40),
        ("cab", None, 30),
        ("rubble", None, 60),
    ],
)
def test_passing_over_a_gap_changes_no_event_after_it(name, rate_hz, before_s):
    scene = SCENES[name]
    radar = replace(scene.radar, sample_rate_hz=rate_hz or scene.radar.sample_rate_hz)
    source = Simulator(replace(scene, radar=radar, duration_s=before_s + 45))
    blocks, rate_hz = list(source.blocks()), radar.sample_rate_hz
    at = np.searchsorted(np.cumsum([len(block.samples) for block in blocks]), before_s * rate_hz)
    blocks[at] = replace(blocks[at], lost=int(1000.4 * rate_hz))
    config = Config(profile=scene.profile, zones=[vars(zone) for zone in scene.zones])
    whole = Processor(source.info, config)
    every = [event for block in blocks for event in whole.push(block)]
    quick = list(play(Processor(source.info, config), blocks, rate_hz))
    kept = {event.t for event in quick}
    assert len(kept) < before_s + 45 + 70
    assert quick == [event for event in every if event.t in kept or event.type == "alarm"]


@pytest.mark.parametrize(
    ("name", "said", "not_said"),
    [
        ("clocks-go-back/autumn.csv", "2:30 of cw", "sensor_fault"),
        ("long-gaps/two-nights.csv", "2026-03-04 03:00:4", "22:01:11"),
        ("long-gaps/gap-30-days.sigmf-meta", "720:00:03 sensor_fault cleared", "tachy"),
    ],
)
def test_the_files_that_were_misread(cli, corpus, name, said, not_said):
    out = cli("analyze", corpus.parent / "cases" / name).out
    assert (said in out, not_said in out) == (True, False)
