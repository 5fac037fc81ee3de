import os
import subprocess
import time
import tty

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support.scenes import samples_of
from tests.support.waiting import eventually
from vitalradar_hal.devices.framing import Framer
from vitalradar_hal.devices.stream import StreamSettings
from vitalradar_hal.simulator import Scene

RAW = (samples_of(Scene(45)).view(float) * 3000).astype("<i2").tobytes()
SOURCE = {"type": "stream", "datatype": "ci16_le", "sample_rate_hz": 100}


def test_stdin_is_read_to_its_end_with_nothing_dropped(daemon):
    running = daemon(source=SOURCE, popen={"stdin": subprocess.PIPE})
    running.process.communicate(RAW + b"\x01")
    last = running.events("respiration")[-1]
    assert (running.wait(), last["t"]) == (0, 45)
    assert last["rate_bpm"] == pytest.approx(14, abs=1)


def test_a_named_pipe_outlives_its_senders(daemon, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    running = daemon(source=SOURCE | {"path": tmp_path / "pipe"})
    (tmp_path / "pipe").write_bytes(RAW + b"\x01")
    eventually(lambda: running.states("sensor_fault")[-1:] == ["raised"])
    (tmp_path / "pipe").write_bytes(RAW)
    eventually(lambda: running.events("respiration")[-1]["t"] > 90)
    rates = [event["rate_bpm"] for event in running.events("respiration") if event["t"] > 80]
    assert rates[5] == pytest.approx(14, abs=1)


def test_a_serial_port_gives_whole_frames():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    blocks = StreamSettings(**SOURCE, path=os.ttyname(theirs), baud=115200).open().blocks()
    assert len(next(blocks).samples) == 0
    os.write(ours, b"\x01\x00\x02\x00\x03")
    assert next(blocks).samples.tolist() == [[1 + 2j]]
    os.write(ours, b"\x00\x04\x00")
    assert next(blocks).samples.tolist() == [[3 + 4j]]


PLUGIN = """
from vitalradar_hal import SourceSettings
from vitalradar_hal.simulator import Scene, Simulator

class Settings(SourceSettings):
    seconds: int

    def open(self):
        return Simulator(Scene(self.seconds))
"""


def test_a_third_party_adds_a_source_through_the_entry_point(daemon, tmp_path):
    (tmp_path / "my_radar.py").write_text(PLUGIN)
    about = tmp_path / "my_radar-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Name: my-radar\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[vitalradar.sources]\nmine = my_radar:Settings\n")
    running = daemon(source={"type": "mine", "seconds": 7}, env={"PYTHONPATH": str(tmp_path)})
    assert (running.wait(), running.events("presence")[-1]["t"]) == (0, 7)


def packets(count, size=4):
    return [b"\xa5\x5a" + RAW[i * size : (i + 1) * size] for i in range(count)]


@given(st.integers(40, 400), st.integers(1, 30), st.integers(1, 50))
def test_a_sync_word_finds_the_frames_again_and_counts_the_lost_ones(at, missing, chunk):
    assume(missing % 6)  # the loss of whole packets leaves no trace
    sent = b"".join(packets(100))
    damaged, framer = sent[3:at] + sent[at + missing :], Framer(4, b"\xa5\x5a")
    runs = [
        run for i in range(0, len(damaged), chunk) for run in framer.push(damaged[i : i + chunk])
    ]
    frames = [raw[i : i + 4] for _, raw in runs for i in range(0, len(raw), 4)]
    assert set(frames) <= {packet[2:] for packet in packets(100)}
    assert frames[-1] == packets(99)[-1][2:]
    assert len(frames) >= 96 - missing // 6
    assert sum(lost for lost, _ in runs) >= 1


def test_breathing_is_read_through_a_lost_byte_with_a_sync_word(daemon):
    sent = b"".join(packets(450, 40))
    source = SOURCE | {"sync": "A5 5A", "sync_every": 10}
    running = daemon(source=source, popen={"stdin": subprocess.PIPE})
    running.process.communicate(sent[:9000] + sent[9001:])
    assert running.events("respiration")[-1]["rate_bpm"] == pytest.approx(14, abs=1)
    assert (running.events("status")[-1]["lost_samples"], running.events("alarm")) == (10, [])


@pytest.mark.slow
def test_a_sender_that_buffers_gains_no_time_and_raises_no_fault(daemon, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    running = daemon(source=SOURCE | {"path": tmp_path / "pipe"})
    with (tmp_path / "pipe").open("wb", buffering=0) as pipe:
        for start in range(0, 6000, 2000):
            pipe.write(RAW[start : start + 2000])
            time.sleep(5)
        assert [event["t"] for event in running.events("presence")] == [*range(1, 16)]
    assert not running.events("alarm")
    assert "have the sender flush" in running.events("status")[-1]["problems"][0]
