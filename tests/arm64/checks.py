"""`make board-check`: the README's set-up and the real unit, on Debian arm64 under qemu.

The checks run in order on one guest. The radar is the MR60BHA2's stand-in, on the host, behind
qemu's USB serial adapter. The guest has no network: its wheels are downloaded here.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from tests.arm64 import image
from tests.arm64.guest import Guest
from tests.support.process import COMMAND
from tests.support.serial_radars import Mr60Module
from tests.support.waiting import eventually
from vitalradar_hal.simulator import Person, Scene, Step

ROOT = Path(__file__).parents[2]
FOLDER = Path(os.environ.get("BOARD_DIR", ROOT / "build/board"))
TOOLS = ("qemu-system-aarch64", "qemu-img", "debootstrap", "depmod", "cpio", "mke2fs")
APT, INSTALL, SET_UP = re.search(
    r"(sudo apt .*)\n(.*)\n(.*)", (ROOT / "README.md").read_text()
).groups()
TOPICS, PATIENCE_S = "vitalradar/board", 400
SAME = ("type", "t", "state", "alarm", "reason", "motion")
RECORDINGS = {
    "real-60ghz/a121-sitting-1": "room",
    "real-60ghz/xm125-165415": "seat",
    "real-ld6002/ld6002-0226": "room",
    "native/ti-dca1000/person.bin": "seat",
    "real-buried/*": "rescue",
    "sim-collapse/arrest-idle": "seat",
}


def download_wheels(folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = project["project"]["optional-dependencies"]
    wanted, open_extras = [*project["project"]["dependencies"], "wheel"], ["all"]
    wanted += project["build-system"]["requires"]
    while open_extras:
        for line in extras[open_extras.pop()]:
            inner = re.fullmatch(r"vitalradar\[(.*)\]", line)
            (open_extras if inner else wanted).extend(inner[1].split(",") if inner else [line])
    pip = sys.executable, "-m", "pip", "download", "-q", "-d", folder
    # Debian 12 has Python 3.11 and glibc 2.36. spidev has no wheels.
    systems = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 37))]
    target = [f"--platform={system}_aarch64" for system in systems]
    sources = [line for line in wanted if line.startswith("spidev")]
    binaries = sorted(set(wanted) - set(sources))
    image.run(*pip, "--python-version=3.11", "--only-binary=:all:", *target, *binaries)
    image.run(*pip, "--no-deps", "--no-binary=spidev", *sources)


@pytest.fixture(scope="module")
def radar(tmp_path_factory):
    with closing(Mr60Module(tmp_path_factory.mktemp("radar"), Scene(600))) as module:
        yield module


@pytest.fixture(scope="module")
def board(radar):
    if os.geteuid() or not all(map(shutil.which, TOOLS)):
        pytest.fail(
            "run it as root, after: apt install qemu-system-arm qemu-utils debootstrap kmod cpio"
        )
    image.build(FOLDER, APT.split()[3:])
    shared, disk = FOLDER / "shared", FOLDER / "run.qcow2"
    download_wheels(shared / "wheels")
    image.run("git", "archive", "-o", shared / "checkout.tar", "HEAD", cwd=ROOT)
    image.run("qemu-img", "create", "-f", "qcow2", "-b", FOLDER / "base.img", "-F", "raw", disk)
    guest = Guest(FOLDER, disk, shared, radar.paths[0])
    try:
        guest.power_on()
        yield guest
    finally:
        guest.pull_the_plug()


def unit(board, key):
    return board.sh(f"systemctl show --value -p {key} vitalradar")


def heard(board, topic, wanted):
    """Waits for a message that holds this text."""
    listen = f"mosquitto_sub -W 10 -t '{topic}' | grep -m 1 -E '{wanted}'"
    script = f"until ({listen}) 2> /dev/null; do sleep 1; done"
    try:
        return board.sh(script, PATIENCE_S)
    except AssertionError as error:
        raise AssertionError(f"{error}\n{board.sh('journalctl -n 40 -u vitalradar')}") from None


def has_a_rate(board):
    return json.loads(heard(board, f"{TOPICS}/respiration", '"rate_bpm": ?[0-9]'))["rate_bpm"]


def test_the_readmes_commands_install_it(board):
    assert board.sh("uname -m") == "aarch64"
    board.sh(
        "printf '[global]\\nno-index = true\\nfind-links = /mnt/wheels\\n' > /etc/pip.conf; "
        "mkdir /root/vitalradar; tar -xf /mnt/checkout.tar -C /root/vitalradar"
    )
    said = board.sh(f"cd /root/vitalradar; {APT}; {INSTALL}", timeout_s=3 * 3600)
    assert said.endswith(SET_UP)
    assert "neon" in board.sh("vitalradar --version")


def test_setup_reaches_the_radar_and_ends_on_readings(board):
    board.plug()
    flags = "--yes --radar mr60bha2 --port /dev/ttyUSB0 --use seat --name board --aim 5"
    print(said := board.sh(f"{SET_UP} {flags}", timeout_s=900))
    assert re.search(r"respiration +1\d\.\d a minute", said)
    assert "/dev/serial/by-id/" in board.sh("cat /etc/vitalradar/config.yaml")
    assert heard(board, "homeassistant/sensor/vitalradar_board/respiration/config", "unique_id")
    token = re.search(r"#token=(\w+)", said)[1]
    fetch = f"r.Request('http://127.0.0.1:8080/state', headers={{'X-Token': 'token:{token}'}})"
    state = board.sh(f'python3 -c "import urllib.request as r; print(r.urlopen({fetch}).read())"')
    assert "board" in state


def test_the_unit_is_ready_and_reads_the_port_from_its_sandbox(board):
    assert [unit(board, key) for key in ("Type", "ActiveState")] == ["notify", "active"]
    status = board.sh(f"cat /proc/{unit(board, 'MainPID')}/status")
    assert re.search(r"Seccomp:\s+2", status) and not re.search(r"Uid:\s+0", status)
    assert has_a_rate(board) == pytest.approx(14, abs=2)
    assert unit(board, "NRestarts") == "0"
    print("memory:", int(unit(board, "MemoryCurrent")) >> 20, "MiB")


def test_reload_takes_new_limits_in_the_same_process(board):
    pid = unit(board, "MainPID")
    limits = "alarms: {bradypnea_bpm: 20, breathing_delay_s: 3}"
    board.sh(f"echo '{limits}' >> /etc/vitalradar/config.yaml; systemctl reload vitalradar")
    heard(board, f"{TOPICS}/alarm/bradypnea", "raised")
    board.sh("sed -i '$d' /etc/vitalradar/config.yaml; systemctl reload vitalradar")
    heard(board, f"{TOPICS}/alarm/bradypnea", "cleared")
    assert unit(board, "MainPID") == pid


def test_the_watchdog_restarts_a_stopped_process(board):
    pid = unit(board, "MainPID")
    board.sh(f"kill -STOP {pid}")
    eventually(lambda: board.sh("sleep 2") or unit(board, "NRestarts") == "1", PATIENCE_S)
    assert "Watchdog timeout" in board.sh("journalctl -u vitalradar")
    assert has_a_rate(board) == pytest.approx(14, abs=2)
    assert unit(board, "MainPID") not in (pid, "0")


def test_setup_again_keeps_the_config_and_the_service(board):
    before = board.sh("cat /etc/vitalradar/config.yaml")
    assert "is stopped" in board.sh(f"{SET_UP} --yes", timeout_s=900)
    assert board.sh("cat /etc/vitalradar/config.yaml") == before
    assert board.sh("find /var/lib/vitalradar ! -user vitalradar") == ""


def test_an_alarm_outlasts_a_reboot_and_a_power_cut(board, radar):
    has_a_rate(board)
    radar.play(Scene(3000, (Person(script=(Step(20, "arrest"),)),)))
    raised = json.loads(heard(board, f"{TOPICS}/alarm/no_vitals", "raised"))
    # So that only the daemon can remember it.
    board.sh("sed -i 's/^persistence true/persistence false/' /etc/mosquitto/mosquitto.conf; sync")
    for restart in (board.reboot, lambda: board.pull_the_plug() or board.power_on()):
        restart()
        again = json.loads(heard(board, f"{TOPICS}/alarm/no_vitals", "no_vitals"))
        assert (again["state"], again["id"]) == ("raised", raised["id"])


def test_a_radar_that_is_plugged_in_after_the_start_is_read(board, radar):
    heard(board, f"{TOPICS}/alarm/sensor_fault", "raised")
    radar.play(Scene(600))
    pid = unit(board, "MainPID")
    board.plug()
    assert has_a_rate(board) == pytest.approx(14, abs=2)
    assert unit(board, "MainPID") == pid


@pytest.mark.parametrize(("name", "profile"), RECORDINGS.items())
def test_a_recording_gives_the_events_that_it_gives_here(board, corpus, name, profile):
    board.sh("systemctl stop vitalradar")
    path = min(corpus.glob(name if name.endswith(".bin") else f"{name}.sigmf-meta"))
    for file in path.parent.glob(f"{path.stem}*"):
        shutil.copy(file, FOLDER / "shared")
    words = ["analyze", "--profile", profile, "--format", "jsonl"]
    here = subprocess.run([*COMMAND, *words, path], capture_output=True, check=True).stdout
    there = board.sh(f"vitalradar {' '.join(words)} /mnt/{path.name} 2> /dev/null", 3600)
    pairs = list(zip(*([*map(json.loads, own.splitlines())] for own in (here, there)), strict=True))
    print(f"{path.stem}: {sum(a == b for a, b in pairs)} of {len(pairs)} events are identical")
    for ours, its in pairs:
        assert [its.get(key) for key in SAME] == [ours.get(key) for key in SAME]
        assert its.get("rate_bpm") == pytest.approx(ours.get("rate_bpm"), abs=0.2)
