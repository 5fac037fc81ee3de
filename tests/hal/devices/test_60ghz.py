"""The four 60 GHz drivers, each through its real client library."""

import json
import math
import os
import subprocess

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tests.support import serial_radars
from tests.support.process import COMMAND
from tests.support.waiting import eventually
from vitalradar_hal import ti_frames
from vitalradar_hal.devices import mr60
from vitalradar_hal.files import open_recording

DEVICES = ["a121", "xm125", "bgt60", "ti", "mr60bha2"]


@pytest.mark.slow
@pytest.mark.parametrize("device", DEVICES)
def test_the_daemon_reads_the_person_and_raises_the_arrests_alarm(daemon, plug_in, device):
    running = daemon(**plug_in(device)[0])
    for t in (20, 35):
        eventually(lambda t=t: len(running.events("presence")) > t)
    eventually(lambda: running.states("no_vitals"))
    rates = [event["rate_bpm"] for event in running.events("respiration") if event["rate_bpm"]]
    assert np.median(rates) == pytest.approx(14, abs=1.5)
    raised = [event for event in running.events("alarm") if event["alarm"] != "sensor_fault"]
    assert serial_radars.ARREST_S < raised[0]["t"] < serial_radars.ARREST_S + 20
    if device != "mr60bha2":
        assert running.events("targets")[20]["targets"][0]["range_m"] == pytest.approx(
            0.8, abs=0.08
        )


def command(tmp_path, keys, *words):
    config = {"source": json.loads(json.dumps(keys["source"], default=str))}
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(config | {"mqtt": {"enabled": False}}))
    line = [*keys.get("command", COMMAND), *words, "-c", tmp_path / "c.yaml", "--seconds", "4"]
    return subprocess.run(
        line, env=os.environ | keys.get("env", {}), capture_output=True, text=True
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "said"),
    [("a121", "v1.11.0"), ("bgt60", "test pattern"), ("ti", "commands"), ("mr60bha2", "phase")],
)
def test_doctor_and_record_work(plug_in, tmp_path, device, said):
    keys, _ = plug_in(device)
    first = command(tmp_path, keys, "doctor").stdout.splitlines()[0]
    assert (first[:2], said in first) == ("ok", True)
    assert command(tmp_path, keys, "record", tmp_path / "out").returncode == 0
    recording = open_recording(tmp_path / "out")
    assert recording.frames == math.ceil(4 * recording.info.sample_rate_hz)
    assert recording.info.is_phase_only == (device == "mr60bha2")


@given(st.binary(max_size=300), st.integers(1, 40))
def test_both_parsers_find_their_way_back_after_any_garbage(garbage, step):
    words = np.array([0, 64, 0, 7, 0, 0, 1, 0, 4, 16, 1, 2, 3, 4], "<u4").tobytes()
    for parser, frame, expected in [
        (ti_frames.Parser(), ti_frames.MAGIC + words, (7, {4: words[-16:]})),
        (mr60.Parser(), serial_radars.packet(7, 0x0A13, bytes(12)), (0x0A13, bytes(12))),
    ]:
        wire = garbage + frame * 30
        found = [own for at in range(0, len(wire), step) for own in parser.push(wire[at:][:step])]
        assert found[-3:] == [expected] * 3
