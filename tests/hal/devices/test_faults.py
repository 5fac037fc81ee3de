"""Each front end under the real daemon, in real time, with its stand-in failing in each way."""

import errno
import subprocess
import sys

import pytest

from tests.support.waiting import eventually
from vitalradar_hal import InputError
from vitalradar_hal.devices.guards import device_errors


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["unplug", "stall", "repeat", "garbage"])
@pytest.mark.parametrize(
    "device",
    ["mcp3208", "ads1256", "ads131m04", "pluto", "x4", "a121", "xm125", "bgt60", "ti", "mr60bha2"],
)
def test_a_fault_is_raised_within_5_s_and_mends_without_a_restart(daemon, plug_in, device, fault):
    keys, inject = plug_in(device)
    running = daemon(**keys)

    def is_sound():
        reasons = [event.get("reason") for event in running.events("respiration")]
        is_raised = running.states("sensor_fault")[-1:] == ["raised"]
        return reasons[-1:] not in ([], ["fault"]) and not is_raised

    eventually(is_sound)
    # Events count seconds of samples, and the fault begins in the second after this one.
    began_t, seen = running.events("presence")[-1]["t"] + 1, len(running.events("alarm"))
    inject(fault)
    alarm = eventually(lambda: running.events("alarm")[seen:])[0]
    inject("")
    assert (alarm["alarm"], alarm["state"]) == ("sensor_fault", "raised")
    assert alarm["t"] - began_t <= 5
    eventually(is_sound)
    assert running.process.poll() is None
    assert "Traceback" not in running.log


def test_a_missing_permission_names_the_group():
    with pytest.raises(InputError, match="usermod -aG spi"), device_errors("/dev/x", "spi", ""):
        raise PermissionError(errno.EACCES, "Permission denied")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "extra"),
    [
        ("{type: spi_adc, chip: mcp3208, device: nothing}", "spi"),
        ("{type: pluto, uri: 'ip:127.0.0.1:1'}", "pluto"),
        ("{type: x4, port: nothing}", "serial"),
        ("{type: a121, port: nothing}", "acconeer"),
    ],
)
def test_a_missing_library_is_one_line_and_breaks_no_other_command(tmp_path, source, extra):
    (tmp_path / "c.yaml").write_text(f"source: {source}\nmqtt: {{enabled: false}}\nstate_dir: .")
    without = (
        "import sys; absent = 'spidev iio adi serial acconeer'.split();"
        "sys.modules.update(dict.fromkeys(absent));"
        "from vitalradar.cli import main; sys.exit(main())"
    )

    def call(*words):
        command = [sys.executable, "-c", without, *words]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    refused = call("run", "-c", "c.yaml")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert f"pip install '.[{extra}]'" in refused.stderr
    assert call("check-config", "--schema").returncode == 0
