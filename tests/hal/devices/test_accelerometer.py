"""Each accelerometer beside a radar on a pipe, whose samples are the same shaking."""

import os
import subprocess
import threading
import time
from contextlib import closing, suppress

import numpy as np
import pytest
import yaml

from tests.support import board
from tests.support.accelerometers import IioServer, shaking
from tests.support.process import COMMAND
from tests.support.waiting import eventually
from vitalradar_hal.devices.sample_clock import SampleClock
from vitalradar_hal.files import open_recording

SOURCE = {"type": "stream", "datatype": "cf32_le", "sample_rate_hz": 100}
pytestmark = pytest.mark.slow


def feed(process):
    """In real time, by a crystal that is 1 % slow."""

    def send():
        start, rng = time.monotonic(), np.random.default_rng(0)
        with suppress(OSError, ValueError):
            for first in range(0, 10**6, 2):
                t = start + (first + np.arange(2)) / 99
                time.sleep(max(t[-1] - time.monotonic(), 0))
                process.stdin.write(
                    (shaking(t)[0] + 0.01j * rng.normal(size=2)).astype("<c8").tobytes()
                )

    threading.Thread(target=send, daemon=True).start()


@pytest.fixture(params=["adxl345", "adxl355", "iio"])
def rig(request, tmp_path):
    """The config's section, how to start the product, and how to set a fault."""
    if request.param != "iio":
        settings = {"type": request.param, "device": str(tmp_path / "spidev")}
        yield settings, board.launcher(tmp_path, request.param), (tmp_path / "fault").write_text
        return
    with closing(IioServer()) as server:
        settings = {"type": "iio", "uri": server.uri, "rate_hz": 250}
        yield (
            settings,
            {"command": COMMAND, "env": {}},
            lambda fault: setattr(server, "fault", fault),
        )


def start(tmp_path, rig, *words):
    config = {"source": SOURCE, "accelerometer": rig[0], "mqtt": {"enabled": False}}
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(config))
    command = [*rig[1]["command"], words[0], "-c", tmp_path / "c.yaml", *words[1:]]
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    process = subprocess.Popen(command, env=os.environ | rig[1]["env"], **streams)
    feed(process)
    return process


@pytest.mark.slow
def test_a_recording_keeps_both_streams_on_one_clock(tmp_path, rig):
    assert start(tmp_path, rig, "record", tmp_path / "out", "--seconds", "30").wait(90) == 0
    source = open_recording(tmp_path / "out")
    (block,) = (own for own in source.blocks() if len(own.samples))
    rows, t = block.acceleration.samples, np.arange(2200, 2990) / 100
    x = np.interp(t, np.arange(len(rows)) / source.info.acceleration_rate_hz, rows[:, 0])
    # Left to their crystals the two would be 0.7 s apart by now; 20 ms would give 0.53.
    assert np.nanmedian(abs(x - block.samples[2200:2990, 0].real)) < 0.3
    assert np.nanmean(rows[:, 2]) == pytest.approx(9.81, abs=0.05)


@pytest.mark.slow
def test_status_names_a_lost_accelerometer_and_it_comes_back(daemon, rig):
    popen = {"stdin": subprocess.PIPE, "bufsize": 0}
    running = daemon(source=SOURCE, accelerometer=rig[0], popen=popen, **rig[1])
    feed(running.process)

    def status():
        return (running.events("status") or [{"problems": []}])[-1]

    eventually(lambda: status().get("vibration_m_s2", 0) > 1)
    rig[2]("unplug")
    eventually(lambda: "accelerometer" in str(status()["problems"]))
    rig[2]("")
    eventually(lambda: not status()["problems"] and "vibration_m_s2" in status())
    assert not running.states("sensor_fault")


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "said"), [("", "ok   vibration"), ("unplug", "FAIL vibration")])
def test_doctor_judges_the_accelerometer(tmp_path, rig, fault, said):
    rig[2](fault)
    assert said in start(tmp_path, rig, "doctor", "--seconds", "9").stdout.read().decode()


@pytest.mark.parametrize("error", [-0.05, 0, 1e-4, 0.08])
def test_the_clock_follows_a_crystal_through_late_arrivals(error):
    rng, clock, rate_hz = np.random.default_rng(0), SampleClock(200), 200 * (1 + error)
    for count in range(5, 12000, 6):
        clock.observe(
            count, 77 + count / rate_hz + rng.exponential(0.01) + 0.5 * (count // 300 == 20)
        )
    assert clock.time_of(np.array(12000)) == pytest.approx(77 + 12000 / rate_hz, abs=0.002)
