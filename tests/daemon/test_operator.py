"""Mistakes in setting a device up, and a sender that dies."""

import os
import subprocess
import time
from pathlib import Path

import pytest

from tests.support.in_process import run_here
from tests.support.process import simulated
from tests.support.scenes import samples_of
from tests.support.waiting import eventually
from vitalradar.commands import NewScan, Seat
from vitalradar.config import Config
from vitalradar.config_file import load_config, parse_config
from vitalradar.daemon import doctor, service_check
from vitalradar.outputs import Output
from vitalradar.resources import shipped
from vitalradar_hal.simulator import SCENES, Scene, Simulator

STREAM = {"type": "stream", "datatype": "cf32_le", "sample_rate_hz": 100}


@pytest.mark.slow
def test_a_state_dir_serves_one_daemon_and_one_device(daemon, tmp_path):
    first = daemon(source=simulated("rest", 1), state_dir=tmp_path)
    eventually(first.events)
    second = daemon(source=simulated("rest", 1), state_dir=tmp_path)
    assert (second.wait(), "another daemon" in second.log) == (2, True)
    first.kill()
    keys = {"source": simulated("rest", 0, 2), "state_dir": tmp_path, "device_id": "cab2"}
    other = daemon(**keys)
    assert (other.wait(), "belongs to the device cab1" in other.log) == (2, True)
    (tmp_path / "device.json").unlink()
    assert daemon(**keys).wait() == 0


def test_no_two_examples_share_a_folder_or_an_id():
    configs = [load_config(path) for path in shipped("config").glob("*.yaml")]
    folders = [config.state_dir for config in configs if config.state_dir]
    assert len(set(folders)) == len(folders) > 5
    assert len({config.device_id for config in configs}) == len(configs)


def test_the_template_unit_is_the_plain_one_with_a_config_of_its_own():
    plain, template = (
        (shipped("systemd") / name).read_text().partition("[Service]")[2]
        for name in ("vitalradar.service", "vitalradar@.service")
    )
    assert template == plain.replace("config.yaml", "%i.yaml") != plain


def test_a_live_stdin_that_ends_is_a_fault_and_a_piped_file_is_not(broker, subscribe, daemon):
    subscriber, raw = subscribe(broker.port), samples_of(Scene(60)).astype("<c8").tobytes()
    pipe = {"stdin": subprocess.PIPE, "bufsize": 0}
    live, piped = (
        daemon(port=broker.port, source=STREAM, popen=pipe),
        daemon(source=STREAM, popen=pipe),
    )
    piped.process.communicate(raw)
    assert (piped.wait(), piped.events("alarm"), "samples have ended" in piped.log) == (0, [], True)
    eventually(lambda: subscriber.on("availability"))
    for start in range(0, 1600, 80):
        live.process.stdin.write(raw[start : start + 80])
        time.sleep(0.1)
    live.process.stdin.close()
    assert (live.wait(), "their sender stopped" in live.log) == (1, True)
    eventually(lambda: subscriber.states("sensor_fault") == ["raised"])


def test_a_dropped_command_is_told_and_the_seat_is_never_dropped(caplog):
    flood = [NewScan(command="new_scan")] * 100 + [Seat(command="seat", occupied=True)]
    events = run_here(Simulator(Scene(40, ())), commands=flood)
    reports = [event.problems for event in events if event.type == "status"]
    assert ("some were dropped" in reports[0][0], reports[-1]) == (True, ())
    assert "one was dropped" in caplog.text
    assert next(event.state for event in events if event.type == "presence") == "present"


def test_an_output_that_failed_once_is_marked_only_for_a_while():
    class Flaky(Output):
        def publish(self, event):
            if event.t == 5:
                raise RuntimeError

    events = run_here(Simulator(SCENES["rest"]), Flaky())
    failed = [event.t for event in events if event.type == "status" and event.problems]
    assert 5 <= min(failed) <= max(failed) <= 30


@pytest.fixture
def units(tmp_path, monkeypatch):
    """An installed unit, on a kernel where /dev/null is a header UART."""
    (tmp_path / "devices").write_text(
        "Character devices:\n  1 ttyTHS\n\nBlock devices:\n  1 ramdisk\n"
    )
    (tmp_path / "vitalradar.service").write_text(
        (shipped("systemd") / "vitalradar.service").read_text()
    )
    monkeypatch.setattr(service_check, "UNITS", tmp_path)
    monkeypatch.setattr(service_check, "DRIVERS", tmp_path / "devices")
    return tmp_path


def test_doctor_judges_a_device_by_the_installed_unit_and_its_drop_ins(units):
    config = parse_config({"source": STREAM | {"path": os.devnull, "baud": 115200}})
    assert doctor._service(config).result == "ok"
    unit = units / "vitalradar.service"
    unit.write_text(unit.read_text().replace("DeviceAllow=char-ttyTHS rw", ""))
    denied = doctor._service(config)
    assert denied.result == "FAIL"
    (units / "vitalradar.service.d").mkdir()
    (units / "vitalradar.service.d/own.conf").write_text(
        f"[Service]\n{denied.detail.split('`')[1]}"
    )
    assert doctor._service(config).result == "ok"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"state_dir": "/opt/state"}, "cannot write /opt/state"),
        ({"mqtt": {"username": "a", "password_file": "/home/pi/secret"}}, "ProtectHome"),
        ({"source": STREAM}, "no stdin"),
    ],
)
def test_doctor_fails_what_works_only_from_a_shell(units, keys, said):
    check = doctor._service(parse_config(keys))
    assert (check.result, said in check.detail) == ("FAIL", True)


@pytest.mark.parametrize(
    ("persists", "pulse_hz", "result"), [("Y", 0, "FAIL"), ("N", 0, "note"), ("Y", 5, "ok")]
)
def test_doctor_fails_a_steady_relay_that_the_kernel_would_hold(
    tmp_path, monkeypatch, persists, pulse_hz, result
):
    parameter = Path(tmp_path, "pinctrl_rp1/parameters/persist_gpio_outputs")
    parameter.parent.mkdir(parents=True)
    parameter.write_text(persists + "\n")
    monkeypatch.setattr(service_check, "MODULES", tmp_path)
    assert doctor._relay(Config(cab={"output_line": 5, "pulse_hz": pulse_hz})).result == result
