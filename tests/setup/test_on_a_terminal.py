"""`vitalradar setup` as a user meets it, from a radar in a socket to Home Assistant's discovery."""

import json
import os
import select
import subprocess
from contextlib import closing

import paho.mqtt.client as paho
import pytest
import zeroconf

from tests.support.bench import Terminal
from tests.support.waiting import eventually
from vitalradar.config_file import load_config
from vitalradar.resources import shipped
from vitalradar_hal.simulator import Scene

pytestmark = pytest.mark.slow

RESTING, EMPTY = Scene(90), Scene(40, ())
A_RATE = r"respiration +1[2-9]\.\d a minute"


@pytest.fixture
def discovered(subscribe):
    """What a Home Assistant that connects afterwards is told of the device."""

    def look(port, config, **options):
        late = subscribe(port, "homeassistant/#", **options)
        topic = f"vitalradar_{config.device_id}/respiration/config"
        (message,) = eventually(lambda: late.on(topic))
        assert message.retain
        assert json.loads(message.payload)["device"]["name"] == config.device_id
        return late

    return look


def test_an_a121_is_found_by_its_usb_ids_and_the_broker_by_mdns(bench, xm125, broker, discovered):
    radar = xm125(scene=RESTING)
    ttys = ("ttyUSB3", radar.paths[0]), ("ttyUSB4", os.devnull)
    by_id = bench.plug("1-1", "10c4:ea70", "Acconeer XE125", *ttys, serial="R1")
    kind = "_mqtt._tcp.local."
    where = {"port": broker.port, "parsed_addresses": ["127.0.0.1"], "server": "hub.local."}
    with closing(zeroconf.Zeroconf()) as network:
        network.register_service(zeroconf.ServiceInfo(kind, f"Hub.{kind}", **where))
        user = bench.run()
        user.expect("Radar: Acconeer A121")
        user.expect(r"What is it for\?[\s\S]*Number:", "seat")
        user.expect(rf"1\. 127.0.0.1:{broker.port} \(Hub\)[\s\S]*Number: \[1\]", "")
    user.expect(r"0\.[78]\d m \|#{15,}")
    user.expect(r"breathing 1[3-5] a minute", "")
    user.expect("Measure the empty scene")
    radar.scene = EMPTY
    user.expect(r"\[y\]", "")
    user.expect("Wrote")
    radar.scene = RESTING
    user.expect(A_RATE)
    user.expect(r"The live page: http://127.0.0.1:\d+/")
    assert user.wait() == 0, user.text[-3000:]
    config = load_config(bench.config)
    assert (config.profile, config.source.port) == ("seat", by_id[0])
    assert (config.state_dir / "calibration.json").exists()
    discovered(broker.port, config)


def test_a_bgt60_is_found_by_its_chip_id_and_two_people_get_zones(bench, broker, discovered):
    bench.fit("bgt60")
    (bench.folder / "couple").touch()
    user = bench.run("--use", "seat", "--broker", f"127.0.0.1:{broker.port}", "--no-calibrate")
    user.expect("Radar: Infineon BGT60TR13C")
    user.expect(r" 30 s  present", "")
    user.expect(r"2 people are seen.*\[y\]", "")
    user.expect(r"zone at 0\.[67]\d m.*\]", "no spaces!")
    user.expect(r"zone at 1\.[56]\d m.*\]", "rear")
    user.expect(r"Number: \[1\]", "")
    user.expect(r"1 to 32 letters[\s\S]*Try other names.*\]", "y")
    user.expect(r"zone at 0.*\]", "driver")
    user.expect(r"zone at 1.*\]", "rear")
    user.expect(r"Number: \[1\]", "")
    user.expect(A_RATE)
    assert user.wait() == 0, user.text[-3000:]
    config = load_config(bench.config)
    assert [zone.holds(m, 0) for zone in config.zones for m in (0.7, 1.6)] == [1, 0, 0, 1]
    assert config.zone_names == ("driver", "rear")
    late = discovered(broker.port, config)
    eventually(lambda: late.on("rear-respiration/config"))


def test_an_mr60_is_the_users_pick_and_a_second_run_keeps_every_answer(
    bench, mr60bha2, mosquitto, discovered
):
    logins = bench.folder / "logins"
    subprocess.run(["mosquitto_passwd", "-c", "-b", logins, "anna", "s3 #cret"], check=True)
    mosquitto.lines = [f"password_file {logins}"]
    mosquitto.start()
    stranger, its_node = os.openpty()
    bench.plug("1-1", "2341:0043", "Arduino Uno", ("ttyACM0", os.ttyname(its_node)), serial="9")
    radar = mr60bha2(scene=RESTING)
    (by_id,) = bench.plug("1-2", "1a86:7523", "1a86 USB Serial", ("ttyUSB0", radar.paths[0]))
    user = bench.run("--aim", "3")
    user.expect(r"No radar was recognised[\s\S]*Number:", "99")
    user.expect(r"Type a number[\s\S]*Number:", "mr60bha2")
    user.expect(r"On which port[\s\S]*Number:", "2")
    user.expect(r"What is it for[\s\S]*Number:", "1")
    user.expect(r"2\. another address[\s\S]*Number:.*\]", "2")
    user.expect("mqtts://name:", f"127.0.0.1:{mosquitto.port}")
    for password in ("wrong", "s3 #cret"):
        user.expect("User name:", "anna")
        user.expect("Password:", password)
    user.expect(A_RATE)
    assert user.wait() == 0, user.text[-3000:]
    first = load_config(bench.config)
    assert first.source.port == by_id
    assert "s3 #cret" not in user.text + bench.config.read_text()
    assert first.mqtt.password_file.stat().st_mode & 0o007 == 0
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.username_pw_set("anna", "s3 #cret")
    discovered(mosquitto.port, first, client=client)

    edited = bench.config.read_text() + "alarms: {apnea_s: 15}  # mine\n"
    bench.config.write_text(edited)
    user = bench.run("--aim", "0", "--no-start", "--page", f"127.0.0.1:{first.web.port}")
    for question in ("Keep the radar", "What is it for", "Keep the broker"):
        user.expect(question + r"[\s\S]*\] $", "")
    assert user.wait() == 0, user.text[-3000:]
    assert load_config(bench.config) == first.model_copy(
        update={"alarms": first.alarms.model_copy(update={"apnea_s": 15})}
    )
    assert bench.config.with_suffix(".yaml.old").read_text() == edited
    assert not select.select([stranger], [], [], 0)[0], "the Arduino was sent something"


def test_a_ti_board_is_set_up_by_flags_alone(bench, ti, broker, discovered):
    radar = ti(item=8, scene=RESTING)
    ttys = zip(("ttyACM0", "ttyACM1"), radar.paths, strict=True)
    by_id = bench.plug("1-1", "0451:bef3", "TI XDS110", *ttys, serial="R2")
    flags = "--radar", "ti-aop", "--use", "seat", "--name", "cab7"
    user = bench.run("--yes", *flags, "--broker", f"127.0.0.1:{broker.port}")
    user.expect(A_RATE)
    assert user.wait() == 0, user.text[-3000:]
    config = load_config(bench.config)
    assert [config.source.command_port, config.source.data_port] == by_id
    assert config.device_id == "cab7"
    discovered(broker.port, config)


def test_a_silent_radar_is_named_and_the_answers_are_kept(bench, mr60bha2, broker):
    radar = mr60bha2()
    radar.fault = "stall"
    flags = "--radar", "ld6002", "--port", radar.paths[0], "--use", "room"
    user = bench.run(*flags, "--broker", f"127.0.0.1:{broker.port}")
    user.expect("vitalradar: the radar module sends no sound frames; check .* CP210x")
    assert user.wait() == 1
    assert load_config(bench.config).mqtt.port == broker.port


def test_the_installer_ends_by_offering_it(bench):
    program = bench.folder / "opt/vitalradar/bin/vitalradar"
    program.parent.mkdir(parents=True)
    program.write_text('#!/bin/sh\necho "started with $*"\n')
    program.chmod(0o755)
    script = ["sh", shipped("systemd") / "install.sh"]
    with closing(Terminal(script, os.environ | {"ROOT": str(bench.folder)})) as user:
        user.expect(r"Run it now\? \[.*\]", "y")
        user.expect("started with setup")


@pytest.mark.parametrize(
    ("scene", "use", "bar"), [("rest", "seat", r"echo \|#{10}"), ("rubble", "rescue", r"m \|#{4}")]
)
def test_the_echo_shows_for_a_radar_without_range_and_for_the_probe(bench, scene, use, bar):
    bench.config.parent.mkdir()
    source = f"{{type: simulator, scene: {scene}, speed: 10}}"
    bench.config.write_text(f"source: {source}\nmqtt: {{enabled: false}}")
    user = bench.run("--yes", "--use", use, "--aim", "70", "--no-start")
    user.expect(bar)
    assert user.wait() == 0, user.text[-3000:]
