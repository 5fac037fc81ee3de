"""The four 60 GHz drivers, each through its real client library."""

import json
import os
import subprocess
from contextlib import closing
from itertools import islice

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tests.support import bgt60, serial_radars
from tests.support.process import COMMAND
from tests.support.scenes import Run, samples_of
from tests.support.waiting import eventually
from vitalradar_hal import Block, InputError, ti_frames
from vitalradar_hal.devices import mr60, ti
from vitalradar_hal.devices.a121 import A121Settings
from vitalradar_hal.devices.bgt60 import Bgt60Settings
from vitalradar_hal.files import open_recording
from vitalradar_hal.simulator import SCENES, Radar, Scene

DEVICES = ["a121", "bgt60", "ti", "mr60bha2"]
SHIPPED_CFG = ti.Path(ti.__file__).with_name("iwr6843.cfg")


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
    assert recording.frames == 4 * recording.info.sample_rate_hz
    assert recording.info.is_phase_only == (device == "mr60bha2")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "said"),
    [("garbage", "no BGT60TR13C"), ("stuck bit", "test pattern"), ("overflow", "FIFO overflowed")],
)
def test_doctor_names_what_is_wrong_with_a_bgt60(plug_in, tmp_path, fault, said):
    keys, inject = plug_in("bgt60")
    inject(fault)
    first = command(tmp_path, keys, "doctor").stdout.splitlines()[0]
    assert (first[:4], said in first) == ("FAIL", True)


@pytest.mark.parametrize(
    ("text", "said"),
    [(bgt60.header(128), "fewer chirps"), (bgt60.header().replace("0x11e8270UL, ", ""), "lacks")],
)
def test_a_bgt60_header_that_cannot_work_is_refused(tmp_path, text, said):
    (tmp_path / "r.h").write_text(text)
    with pytest.raises(InputError, match=said):
        Bgt60Settings(registers=tmp_path / "r.h").open()


def test_the_a121s_ticks_show_its_lost_frames_across_their_wrap(a121):
    server = a121(paced=False, skipped=(100, 400, 401), flags=["data_saturated"])
    source = A121Settings(host="127.0.0.1", tcp_port=server.port).open()
    with closing(source.blocks()) as blocks:
        assert [block.lost for block in islice(blocks, 600) if block.lost] == [1, 2]
    assert "lower receiver_gain" in source.remark


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1 64 2000", "1 256 8000", "overfills the data port"),
        ("guiMonitor -1 0 0 0 1", "guiMonitor -1 1 1 0 0", "no complex range data"),
        ("clutterRemoval -1 0", "clutterRemoval -1 1", "still echoes"),
        ("frameCfg", "%", "has no frameCfg"),
    ],
)
def test_a_ti_config_that_cannot_work_is_refused(tmp_path, old, new, said):
    (tmp_path / "r.cfg").write_text(SHIPPED_CFG.read_text().replace(old, new))
    with pytest.raises(InputError, match=said):
        ti.TiSettings(radar_config=tmp_path / "r.cfg").open()


@pytest.mark.parametrize("item", [4, 8])
def test_a_captured_ti_stream_finds_its_frames_again_after_damage(ti, tmp_path, item):
    demo = ti(item=item)
    demo.answer(SHIPPED_CFG.read_bytes().replace(b"%", b"x"))
    frames = [demo.frame(number, number) for number in range(700)]
    frames[100], frames[200] = frames[100][:-90], frames[200][:500] + b"junk" + frames[200][500:]
    (tmp_path / "capture.dat").write_bytes(b"\x01\x02" + b"".join(frames))
    (tmp_path / "capture.cfg").write_bytes(SHIPPED_CFG.read_bytes())
    source = open_recording(tmp_path / "capture.dat")
    run = Run(source.info, source.blocks())
    assert run.between("status")[-1].lost_samples == 2
    assert run.share_near("respiration", 14, 2, 20) == 1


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


def test_a_frame_that_a_real_mr60bha2_sent_is_read():
    wire = bytes.fromhex("01 69 75 00 04 0A 15 F9 00 00 00 00 FF")
    assert wire == serial_radars.packet(0x6975, 0x0A15, bytes(4))
    assert list(mr60.Parser().push(wire)) == [(0x0A15, bytes(4))]


@pytest.mark.slow
def test_an_empty_room_has_no_rates_whatever_the_module_says(mr60bha2, daemon):
    module = mr60bha2(scene=Scene(40, ()))
    running = daemon(profile="room", source={"type": "mr60bha2", "port": module.paths[0]})
    eventually(
        lambda: [event for event in running.events("presence") if event["state"] == "absent"]
    )
    assert not any(event.get("rate_bpm") for event in running.events())
    assert running.events("alarm") == []


@pytest.mark.parametrize(("profile", "alarm"), [("seat", "no_vitals"), ("room", "vitals_lost")])
def test_phase_alone_never_proves_that_someone_left(profile, alarm):
    radar = Radar("cw", 60e9, 20, leakage=0, gain_ratio=1, phase_error_deg=0, snr_db=40)
    z = samples_of(Scene(150, SCENES["leaves"].people, radar))
    held = z[np.maximum.accumulate(np.arange(len(z)) * (abs(z[:, 0]) > 0.3))]
    noise = np.random.default_rng(0).normal(0, 0.01, (len(z), 2)).view(complex)
    info = mr60.Mr60Settings().open().info
    run = Run(info, [Block(held / abs(held) + noise)], profile=profile)
    assert (run.presence(90), list(run.alarms())) == ({"unknown"}, [alarm])
