"""The seat switch's wirings, on the stand-in kernel beneath the real gpiod."""

import os
import subprocess

import pytest
import yaml

from tests.support import board
from tests.support.process import simulated
from tests.support.waiting import eventually
from vitalradar.config_file import parse_config
from vitalradar_hal import InputError
from vitalradar_hal.devices.gpio import Line

pytestmark = pytest.mark.slow

TO_GROUND = {"gpio_chip": board.GPIO_CHIP, "seat_line": board.SEAT_LINE}
DRIVEN = TO_GROUND | {"seat_drive_line": board.DRIVE_LINE}
LOOP = DRIVEN | {"seat_line": board.EMPTY_LINE, "seat_switch": "opens"}
CHANGEOVER = DRIVEN | {"empty_line": board.EMPTY_LINE}


def wire(folder, fault, *marks):
    start = board.launcher(folder)
    (folder / "fault").write_text(fault)
    for mark in marks:
        (folder / mark).touch()
    return start


@pytest.mark.parametrize(
    ("cab", "fault"),
    [
        *((own, fault) for own in (LOOP, CHANGEOVER) for fault in ("broken wire", "short")),
        (LOOP, "floating"),
        (DRIVEN, "broken wire"),
        (TO_GROUND, "broken wire"),
    ],
)
def test_on_a_jetson_no_fault_of_the_wiring_silences_an_arrest(daemon, tmp_path, cab, fault):
    start = wire(tmp_path, fault, "jetson", "seated")
    running = daemon(source=simulated("arrest", 12), cab=cab, **start)
    eventually(lambda: running.states("no_vitals"))
    assert running.events("presence")[-1]["state"] == "present"


@pytest.mark.parametrize("cab", [LOOP, CHANGEOVER])
def test_a_sound_wiring_reads_empty_until_its_wire_breaks(daemon, tmp_path, cab):
    running = daemon(source=simulated("rest", 8), cab=cab, **wire(tmp_path, "", "jetson"))
    eventually(lambda: len(running.events("presence")) > 30)
    eventually(lambda: running.events("presence")[-1]["state"] == "absent")
    (tmp_path / "fault").write_text("broken wire")
    eventually(lambda: running.events("presence")[-1]["state"] == "present")
    if cab is CHANGEOVER:
        eventually(lambda: "check its wires" in str(running.events("status")[-1]["problems"]))


def test_an_empty_seat_from_before_a_restart_is_withdrawn_if_the_wire_has_broken(daemon, tmp_path):
    keys = {"source": simulated("rest", 8), "cab": CHANGEOVER, "state_dir": tmp_path / "state"}
    first = daemon(**keys, **wire(tmp_path, ""))
    eventually(lambda: len(first.events("presence")) > 30)
    eventually(lambda: first.events("presence")[-1]["state"] == "absent")
    first.process.terminate()
    first.wait()
    second = daemon(**keys, **wire(tmp_path, "broken wire"))
    eventually(lambda: len(second.events("presence")) > 40)
    assert second.events("presence")[-1]["state"] == "present"


@pytest.mark.parametrize(
    ("cab", "fault", "result", "said"),
    [
        (TO_GROUND, "", "FAIL", "floats"),
        (TO_GROUND | {"seat_pulled_up": True}, "", "note", "can read as empty"),
        (TO_GROUND | {"seat_pulled_up": True}, "floating", "FAIL", "steadily"),
        (CHANGEOVER, "", "ok", "reads empty"),
        (CHANGEOVER, "broken wire", "FAIL", "check its wires"),
        (CHANGEOVER, "floating", "FAIL", "steadily"),
        (LOOP, "broken wire", "note", "as a broken wire would"),
    ],
)
def test_doctor_judges_the_wiring(tmp_path, cab, fault, result, said):
    start = wire(tmp_path, fault, "jetson")
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"cab": cab, "mqtt": {"enabled": False}}))
    command = [*start["command"], "doctor", "-c", tmp_path / "c.yaml"]
    lines = subprocess.run(command, env=os.environ | start["env"], capture_output=True).stdout
    (line,) = (own for own in lines.decode().splitlines() if own[5:].startswith("seat switch"))
    assert (line.split()[0], said in line) == (result, True)


def test_half_a_wiring_is_refused():
    with pytest.raises(InputError, match="needs a seat_line"):
        parse_config({"cab": {"empty_line": 5}})
    with pytest.raises(InputError, match=r"which is cab\.seat_line"):
        parse_config({"cab": {"seat_line": 5, "seat_drive_line": 5}})


def test_a_kernel_that_is_too_old_for_gpiod_is_named(monkeypatch):
    monkeypatch.setattr("platform.release", lambda: "4.9.337-tegra")
    with pytest.raises(InputError, match=r"5\.10 or later, and this is 4\.9"):
        Line.switch(board.Path(board.GPIO_CHIP), 5)
