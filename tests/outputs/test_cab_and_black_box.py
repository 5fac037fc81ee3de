import json
import os
import re
import signal
import subprocess
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import gpiod
import pytest

from tests.support import board
from tests.support.process import simulated
from tests.support.scenes import Run
from tests.support.waiting import eventually
from vitalradar.config import CabSettings
from vitalradar.resources import shipped
from vitalradar_hal.devices import gpio
from vitalradar_hal.files import open_recording

CAB = {"gpio_chip": board.GPIO_CHIP, "output_line": 23, "button_line": board.BUTTON_LINE}


def levels(folder):
    """What the output has been since it was first energised."""
    path = folder / "lines"
    return "".join(path.read_text().split()[1::2]).lstrip("0") if path.exists() else ""


def test_the_output_drops_on_an_alarm_and_the_button_acknowledges(daemon, tmp_path):
    cab = CAB | {"acknowledge_silences": True}
    running = daemon(source=simulated("arrest", 30), cab=cab, **board.launcher(tmp_path))
    eventually(lambda: running.states("no_vitals") and running.states("apnea"))
    eventually(lambda: levels(tmp_path) == "10")
    (tmp_path / "press").touch()
    eventually(lambda: levels(tmp_path) == "101")
    assert running.states("no_vitals") == ["raised", "acknowledged"]
    running.process.send_signal(signal.SIGTERM)
    assert (running.wait(), levels(tmp_path)) == (0, "1010")


def test_the_output_is_never_energised_without_samples(daemon, tmp_path):
    source = {"type": "x4", "port": tmp_path / "gone"}
    running = daemon(source=source, cab=CAB, **board.launcher(tmp_path))
    eventually(lambda: running.states("sensor_fault"))
    assert set((tmp_path / "lines").read_text().splitlines()) == {"23 0"}


@pytest.mark.slow
def test_the_output_is_not_energised_while_someone_is_unaccounted_for(daemon, tmp_path):
    keys = {"profile": "room", "state_dir": tmp_path}
    assert daemon(source=simulated("rest", 0, 40), **keys).wait() == 0
    stored = json.loads((tmp_path / "occupancy.json").read_text())
    (tmp_path / "occupancy.json").write_text(json.dumps(stored | {"pipeline": {}}))
    running = daemon(source=simulated("empty", 20), cab=CAB, **keys, **board.launcher(tmp_path))
    eventually(lambda: len(running.events("presence")) > 30)
    assert levels(tmp_path) == ""


@pytest.mark.slow
def test_the_seat_switch_overrules_the_radar(daemon, tmp_path):
    cab = CAB | {"seat_line": 24}
    running = daemon(source=simulated("empty", 15), cab=cab, **board.launcher(tmp_path))
    eventually(lambda: len(running.events("presence")) > 15)
    (tmp_path / "seated").touch()
    eventually(lambda: running.states("no_vitals"))
    (tmp_path / "seated").unlink()
    eventually(lambda: running.events("presence")[-1]["state"] == "absent")


@pytest.mark.slow
def test_a_clip_replays_its_alarm_and_old_clips_make_room(daemon, tmp_path):
    keys = {"state_dir": tmp_path, "black_box": {"enabled": True, "max_mb": 0.45}}
    for _ in range(4):
        assert daemon(source=simulated("arrest", 0, 120), **keys).wait() == 0
    files = sorted((tmp_path / "black-box").iterdir())
    clip = open_recording(files[-1])
    assert files[-1].name.startswith("00000004-")
    assert 2 < len(files) < 8
    assert sum(path.stat().st_size for path in files) <= 450_000
    assert "no_vitals" in Run(clip.info, clip.blocks()).alarms()


def test_a_pulsed_output_pulses_only_while_all_is_well(daemon, tmp_path):
    cab = CAB | {"pulse_hz": 20}
    running = daemon(source=simulated("arrest", 30), cab=cab, **board.launcher(tmp_path))
    eventually(lambda: running.states("no_vitals"))
    seconds = len(running.events("presence"))
    eventually(lambda: len(running.events("presence")) > seconds + 10)
    stopped = levels(tmp_path)
    eventually(lambda: len(running.events("presence")) > seconds + 40)
    assert levels(tmp_path) == stopped == "10" * (len(stopped) // 2)
    assert len(stopped) > 8


def test_the_units_last_command_drops_the_relay_after_a_kill_whatever_the_config(daemon, tmp_path):
    launcher = board.launcher(tmp_path)
    running = daemon(source=simulated("rest", 20), cab=CAB, **launcher)
    eventually(lambda: levels(tmp_path))
    running.kill()
    assert levels(tmp_path) == "1"
    running.path.write_text(running.path.read_text() + "mistake: 1\n")
    unit = (shipped("systemd") / "vitalradar.service").read_text()
    words = re.search(r"ExecStopPost=\S+ (.*) \S+\n", unit)[1].split()
    command = [*launcher["command"], *words, running.path]
    subprocess.run(command, env=os.environ | launcher["env"], check=True)
    assert levels(tmp_path) == "10"


def test_the_headers_chip_is_found_by_its_label(tmp_path, monkeypatch):
    """As on a Pi 5 before kernel 6.6.45."""
    labels = [f"gpio-brcmstb@107d5{n}" for n in range(4)] + ["pinctrl-rp1"]
    for number, label in enumerate(labels):
        (tmp_path / f"gpiochip{number}").write_text(label)

    def chip(path):
        info = gpiod.ChipInfo(Path(path).name, Path(path).read_text(), 54)
        return nullcontext(SimpleNamespace(get_info=lambda: info))

    monkeypatch.setattr(gpio, "DEVICES", tmp_path)
    monkeypatch.setattr(gpiod, "Chip", chip)
    assert gpio.find_chip(CabSettings().gpio_chip).name == "gpiochip4"
    assert gpio.find_chip(Path(labels[2])).name == "gpiochip2"
