import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.process import COMMAND
from tests.support.scenes import samples_of
from tests.support.waiting import eventually
from vitalradar.daemon.doctor import signal_checks
from vitalradar.daemon.embedded_broker import free_port
from vitalradar_hal import Block, StreamInfo
from vitalradar_hal.simulator import Person, Radar, Scene
from vitalradar_hal.source import Acceleration

SIMULATED = "source: {type: simulator, scene: stuck, speed: 0, duration_s: 100000}\n"


def config(text=SIMULATED + "mqtt: {enabled: false}"):
    Path("c.yaml").write_text(text)
    return "-c", "c.yaml"


def test_a_replay_gives_the_live_events(cli):
    live = cli("record", *config(), "out", "--seconds", 110, "--events")
    assert "sensor_fault" in live.out
    assert cli("analyze", "out", "--format", "jsonl").out == live.out


def test_a_recording_is_readable_after_a_kill(cli):
    with subprocess.Popen([*COMMAND, "record", *config(), "out"]) as recorder:
        data = Path("out.sigmf-data")
        eventually(lambda: data.exists() and data.stat().st_size > 100_000)
        recorder.kill()
    assert "(median" in cli("analyze", "out").out


def test_a_recording_is_readable_after_the_disk_fills(cli):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_005, 80_005))

    command = [*COMMAND, "record", *config(), "out"]
    done = subprocess.run(command, preexec_fn=small_disk, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "0:50 of cw" in cli("analyze", "out").out


def test_doctor_passes_a_sound_set_up(cli, broker):
    result = cli("doctor", *config(SIMULATED + f"mqtt: {{port: {broker.port}}}\nstate_dir: state"))
    assert result.status == 0
    for name in ("device", "clipping", "noise", "mains hum", "I/Q balance", "state_dir", "broker"):
        assert f"ok   {name}" in result.out


def test_doctor_names_a_missing_device_and_broker_with_their_fixes(cli):
    result = cli(
        "doctor", *config(f"source: {{type: x4, port: gone}}\nmqtt: {{port: {free_port()}}}")
    )
    assert result.status == 1
    assert "check the USB cable" in result.out
    assert "check that it runs" in result.out


@pytest.mark.slow
def test_doctor_measures_the_real_sample_rate(cli):
    sender = "import os, time\nwhile True: os.write(1, os.urandom(80)); time.sleep(0.1)"
    claim = "source: {type: stream, datatype: ci16_le, sample_rate_hz: 100}\nmqtt: {enabled: no}"
    with subprocess.Popen([COMMAND[0], "-c", sender], stdout=subprocess.PIPE) as pipe:
        command = [*COMMAND, "doctor", *config(claim)]
        done = subprocess.run(command, stdin=pipe.stdout, capture_output=True, text=True)
        pipe.kill()
    assert "FAIL sample rate" in done.stdout


@pytest.mark.parametrize(
    ("name", "radar", "spoil"),
    [
        ("mains hum", Radar(sample_rate_hz=250, hum=0.5), lambda x: x),
        ("I/Q balance", Radar(phase_error_deg=35), lambda x: x),
        ("I/Q balance", Radar(), lambda x: x.real + 0j),
        ("clipping", Radar(), lambda x: np.minimum(x.real, np.median(x.real)) + 1j * x.imag),
        ("noise", Radar(snr_db=80), lambda x: np.rint(x * 3)),
        ("samples", Radar(), np.zeros_like),
    ],
)
def test_doctor_finds_each_flaw_of_the_signal(name, radar, spoil):
    x = spoil(samples_of(Scene(8, (Person(breath_mm=9),), radar)))
    assert name in [
        c.name for c in signal_checks(radar.stream_info(), [Block(x)]) if c.result == "FAIL"
    ]


@pytest.mark.parametrize(
    ("lost_s", "result"), [((0, 4.6), "ok"), ((4.6, 9), "FAIL"), ((0, 9), "FAIL")]
)
def test_doctor_judges_an_accelerometer_from_its_first_sample(lost_s, result):
    """A pipe may hold seconds of the radar's samples from before the accelerometer was opened."""
    rows = np.random.default_rng(0).normal((0, 0, 9.8), 0.1, (900, 3))
    rows[int(100 * lost_s[0]) : int(100 * lost_s[1])] = np.nan
    block = Block(samples_of(Scene(9)), 0, Acceleration(rows, 0))
    check = next(signal_checks(StreamInfo(100, acceleration_rate_hz=100), [block]))
    assert (check.name, check.result) == ("vibration", result)
