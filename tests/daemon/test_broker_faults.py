import json
import signal
import subprocess

import pytest

from tests.support.process import simulated
from tests.support.waiting import eventually
from vitalradar.resources import shipped

COMMAND = "vitalradar/cab1/command"
ACKNOWLEDGE = {"command": "acknowledge", "alarm": "no_vitals"}


@pytest.mark.slow
def test_alarms_wait_for_a_late_broker_across_a_kill_and_rates_do_not(
    mosquitto, subscribe, daemon, tmp_path
):
    keys = {"port": mosquitto.port, "state_dir": tmp_path}
    first = daemon(source=simulated("driver", 50), **keys)
    eventually(lambda: first.states("apnea") == ["raised", "cleared"])
    assert "cannot reach the broker" in first.events("status")[-1]["problems"][0]
    first.kill()
    mosquitto.start()
    subscriber = subscribe(mosquitto.port)
    daemon(source=simulated("empty", 20), **keys)
    eventually(lambda: len(subscriber.events("respiration")) > 12)
    assert subscriber.events("alarm/apnea") == first.events("alarm")
    assert not any(event["rate_bpm"] for event in subscriber.events("respiration"))


def test_a_restarted_broker_gets_discovery_availability_and_alarms_again(
    mosquitto, subscribe, daemon
):
    mosquitto.start()
    running = daemon(port=mosquitto.port, source=simulated("arrest", 40))
    eventually(lambda: running.states("no_vitals"))
    mosquitto.kill()
    mosquitto.start()
    late = subscribe(mosquitto.port, "#")
    eventually(lambda: late.states("no_vitals") == ["raised"] and late.on("occupancy/config"))
    assert late.texts("availability")[-1] == "online"


def test_sensing_goes_on_while_the_broker_is_frozen_and_its_alarms_arrive_in_order(
    mosquitto, subscribe, daemon
):
    mosquitto.start()
    subscriber = subscribe(mosquitto.port)
    running = daemon(port=mosquitto.port, source=simulated("driver", 25))
    eventually(lambda: subscriber.events("presence"))
    mosquitto.freeze()
    eventually(lambda: running.states("apnea") == ["raised", "cleared"])
    mosquitto.thaw()
    eventually(lambda: subscriber.states("apnea") == ["raised", "cleared"])


def test_home_assistants_birth_brings_discovery_and_the_state_again(broker, subscribe, daemon):
    subscriber = subscribe(broker.port, "#")
    daemon(port=broker.port, source=simulated("empty", 1))
    eventually(lambda: subscriber.on("occupancy/config") and subscriber.on("state"))
    subscriber.messages.clear()
    subscriber.send("homeassistant/status", "online")
    eventually(lambda: subscriber.on("occupancy/config") and subscriber.on("state"))


def test_two_devices_with_one_id_are_named_in_the_log(broker, daemon):
    twins = [daemon(port=broker.port, source=simulated(scene, 20)) for scene in ("rest", "empty")]
    eventually(lambda: all("another device also publishes as cab1" in twin.log for twin in twins))


def test_only_a_fresh_sound_command_acknowledges(mosquitto, subscribe, daemon):
    mosquitto.start()
    subscriber = subscribe(mosquitto.port)
    subscriber.send(COMMAND, ACKNOWLEDGE, retain=True)
    running = daemon(port=mosquitto.port, source=simulated("arrest", 40))
    eventually(lambda: subscriber.states("no_vitals"))
    subscriber.send(COMMAND, ACKNOWLEDGE, retain=True)
    padded = json.dumps(ACKNOWLEDGE) + " " * 100_000
    for junk in (b"\xff\x00", "[" * 500, "null", padded, {"command": "acknowledge"}):
        subscriber.send(COMMAND, junk)
    subscriber.send(COMMAND, ACKNOWLEDGE | {"id": "of-an-earlier-alarm"})
    subscriber.send(COMMAND, ACKNOWLEDGE | {"alarm": "apnea"})
    eventually(lambda: subscriber.states("apnea") == ["raised", "acknowledged"])
    assert running.states("no_vitals") == ["raised"]
    subscriber.send(COMMAND, ACKNOWLEDGE | {"id": subscriber.events("alarm/no_vitals")[0]["id"]})
    eventually(lambda: subscriber.states("no_vitals") == ["raised", "acknowledged"])


def test_commands_can_be_switched_off(broker, subscribe, daemon):
    subscriber = subscribe(broker.port)
    running = daemon(port=broker.port, mqtt={"commands": False}, source=simulated("arrest", 40))
    eventually(lambda: subscriber.states("no_vitals"))
    subscriber.send(COMMAND, ACKNOWLEDGE)
    sent_t = running.events("presence")[-1]["t"]
    eventually(lambda: running.events("presence")[-1]["t"] > sent_t + 40)
    assert running.states("no_vitals") == ["raised"]


def test_a_command_starts_a_new_scan(broker, subscribe, daemon):
    subscriber = subscribe(broker.port)
    daemon(port=broker.port, profile="rescue", source=simulated("rubble", 20))
    eventually(lambda: subscriber.states("life_detected"))
    subscriber.send(COMMAND, {"command": "new_scan"})
    eventually(lambda: subscriber.states("life_detected")[:3] == ["raised", "cleared", "raised"])
    assert subscriber.events("targets")[-1]["scan"]["number"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("has_disk", [True, False])
def test_a_latched_alarm_outlives_a_kill_until_it_is_acknowledged_and_the_seat_is_known_empty(
    mosquitto, subscribe, daemon, tmp_path, has_disk
):
    """With no state_dir, the broker's retained message is what remembers."""
    mosquitto.start()
    subscriber = subscribe(mosquitto.port)
    keys = {"port": mosquitto.port} | ({"state_dir": tmp_path} if has_disk else {})
    first = daemon(source=simulated("arrest", 60), **keys)
    eventually(lambda: subscriber.states("no_vitals"))
    first.kill()
    second = daemon(source=simulated("empty", 10), **keys)
    eventually(lambda: len(second.events("presence")) > 20)
    assert subscriber.states("no_vitals") == ["raised"]
    assert second.events("presence")[-1]["state"] == "unknown"
    subscriber.send(COMMAND, ACKNOWLEDGE)
    eventually(lambda: "acknowledged" in subscriber.states("no_vitals"))
    later = len(second.events("presence")) + 15
    eventually(lambda: len(second.events("presence")) > later)
    assert subscriber.states("no_vitals") == ["raised", "acknowledged"]
    subscriber.send(COMMAND, {"command": "seat", "occupied": False})
    eventually(lambda: subscriber.states("no_vitals") == ["raised", "acknowledged", "cleared"])


def test_sigterm_ends_it_with_offline_and_even_a_frozen_broker_does_not_hold_it(
    mosquitto, subscribe, daemon
):
    mosquitto.start()
    subscriber = subscribe(mosquitto.port)
    one, two = (daemon(port=mosquitto.port, device_id=n, source=simulated("rest", 1)) for n in "ab")
    eventually(lambda: subscriber.on("a/presence") and subscriber.on("b/presence"))
    one.process.send_signal(signal.SIGTERM)
    assert one.wait() == 0
    eventually(lambda: subscriber.texts("a/availability") == ["online", "offline"])
    mosquitto.freeze()
    two.process.send_signal(signal.SIGTERM)
    assert two.wait() == 0


def certificate(folder, name, *signing):
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
    command += ["-addext", "keyUsage=digitalSignature,keyCertSign", *signing]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({}, "connected to the broker"),
        ({"ca_file": "stranger.crt"}, "certificate of 127.0.0.1"),
        ({"cert_file": None, "key_file": None}, "certificate"),
        ({"username": "nobody"}, "refused the login"),
    ],
)
def test_tls_and_logins_work_and_their_failures_are_named(
    mosquitto, daemon, tmp_path, change, said
):
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1"]
    for name in ("ca", "stranger", "broker", "cab1"):
        certificate(tmp_path, name, *(signed if name in ("broker", "cab1") else []))
    (tmp_path / "mqtt-password").write_text("swordfish\n")
    subprocess.run(
        ["mosquitto_passwd", "-c", "-b", tmp_path / "users", "cab1", "swordfish"], check=True
    )
    mosquitto.lines = [
        *(f"cafile {tmp_path}/ca.crt", f"certfile {tmp_path}/broker.crt"),
        *(f"keyfile {tmp_path}/broker.key", "require_certificate true"),
        *(f"password_file {tmp_path}/users", f"acl_file {shipped('systemd')}/mosquitto.acl"),
    ]
    mosquitto.start()
    files = {"ca_file": "ca.crt", "cert_file": "cab1.crt", "key_file": "cab1.key"}
    mqtt = {"tls": True, "username": "cab1"} | files | change
    mqtt |= {key: mqtt[key] and tmp_path / mqtt[key] for key in files}
    environment = {"CREDENTIALS_DIRECTORY": str(tmp_path)}
    running = daemon(port=mosquitto.port, mqtt=mqtt, source=simulated("rest", 20), env=environment)
    eventually(lambda: said in running.log and len(running.events("status")) > 2)
    assert bool(running.events("status")[-1]["problems"]) == bool(change)
    assert "swordfish" not in running.log + str(running.events())
    assert "ACL" not in running.log
