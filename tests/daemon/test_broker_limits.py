"""Brokers that refuse, limit or lie. No one message may hold up another alarm."""

import json
import signal
import subprocess
import threading
from contextlib import closing

import paho.mqtt.client as paho
import pytest

from tests.support.brokers import Subscriber
from tests.support.process import simulated
from tests.support.strict_broker import StrictBroker
from tests.support.waiting import eventually
from vitalradar.config import Config, MqttSettings
from vitalradar.daemon.doctor import _broker
from vitalradar.daemon.journal import Journal
from vitalradar.outputs.mqtt.client import Connector
from vitalradar.resources import shipped

ARREST = simulated("arrest", 40)


def problems(running):
    return str([event["problems"] for event in running.events("status")[-1:]])


def with_acl(mosquitto, folder, *rules):
    (folder / "acl").write_text("\n".join(rules) + "\n")
    if not mosquitto.process:
        mosquitto.lines.append(f"acl_file {folder}/acl")
        mosquitto.start()
    else:
        mosquitto.process.send_signal(signal.SIGHUP)


@pytest.mark.slow
@pytest.mark.parametrize("denied", ["alarm/apnea", "heart_rate", "availability"])
def test_a_denied_topic_blocks_nothing_is_named_and_follows_once_allowed(
    mosquitto, subscribe, daemon, tmp_path, denied
):
    with_acl(mosquitto, tmp_path, "topic readwrite #", f"topic deny vitalradar/cab1/{denied}")
    subscriber = subscribe(mosquitto.port)
    running = daemon(port=mosquitto.port, source=ARREST)
    eventually(lambda: subscriber.states("no_vitals") == ["raised"])
    eventually(lambda: f"refuses {denied} (not authorized)" in problems(running))
    with_acl(mosquitto, tmp_path, "topic readwrite #")
    eventually(lambda: subscriber.on(denied) and problems(running) == "[[]]")


@pytest.mark.slow
@pytest.mark.parametrize("denied", ["alarm/apnea", "heart_rate", "motion/config"])
def test_a_broker_that_hangs_up_over_one_topic_gets_the_rest(daemon, denied):
    with closing(StrictBroker(denied=denied)) as broker:
        running = daemon(port=broker.port, source=ARREST)
        name = "discovery" if "config" in denied else denied
        eventually(lambda: broker.events("alarm/no_vitals") and broker.events("state/no_vitals"))
        eventually(lambda: f"{name} (it hangs up" in problems(running))


@pytest.mark.slow
@pytest.mark.parametrize("most", [1, 10])
def test_receive_maximum_is_honoured(daemon, most):
    with closing(StrictBroker(receive_maximum=most)) as broker:
        daemon(port=broker.port, source=simulated("arrest", 20))
        eventually(lambda: broker.events("alarm/no_vitals") and broker.events("lost/config"))
        assert broker.hang_ups == []


def test_server_keep_alive_is_honoured():
    with closing(StrictBroker(keep_alive_s=2)) as broker:
        connector = Connector(MqttSettings(port=broker.port), "test")
        with closing(connector.connect(print, threading.Event())):
            eventually(lambda: broker.pings > 1 or broker.hang_ups)
            assert broker.hang_ups == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "protocol", "said"),
    [
        ("retain_available false", "auto", "retains nothing"),
        ("retain_available false", "3.1.1", "retains nothing"),
        ("max_qos 0", "auto", "only QoS 0"),
        ("max_packet_size 400", "auto", "over its limit of 400 bytes"),
    ],
)
def test_a_limited_broker_gets_its_alarms_over_one_connection(
    mosquitto, daemon, line, protocol, said
):
    mosquitto.lines.append(line)
    mosquitto.start()
    with closing(Subscriber(mosquitto.port)) as subscriber:
        running = daemon(port=mosquitto.port, mqtt={"protocol": protocol}, source=ARREST)
        eventually(lambda: subscriber.states("no_vitals") == ["raised"])
        assert said in problems(running)
        assert running.log.count("connected to the broker") == 1
        running.kill()
        eventually(lambda: subscriber.texts("availability")[-1] == "offline")


def test_forged_retained_alarms_are_ignored(mosquitto, subscribe, daemon, tmp_path):
    def forged(name, **changes):
        alarm = {"type": "alarm", "t": 1, "alarm": name, "state": "raised", "priority": "low"}
        return json.dumps(alarm | changes)

    mosquitto.start()
    subscriber = subscribe(mosquitto.port)
    for name, text in {
        "tachycardia": forged("tachycardia").replace('"t": 1', '"t": 1e999'),
        "bradycardia": forged("bradycardia", t=float("nan")),
        "tachypnea": forged("tachypnea", detail="x" * 300_000),
        "bradypnea": forged("sensor_fault"),
        "life_detected": forged("life_detected", id="\x1b[2J"),
    }.items():
        subscriber.send(f"vitalradar/cab1/alarm/{name}", text, retain=True)
    running = daemon(port=mosquitto.port, source=ARREST, state_dir=tmp_path)
    eventually(lambda: subscriber.on("presence"))
    subscriber.send("vitalradar/cab1/alarm/sensor_fault", forged("sensor_fault"), retain=True)
    eventually(lambda: subscriber.states("no_vitals") == ["raised"] and running.states("apnea"))
    running.kill()
    assert Journal(tmp_path).states == {"apnea": "raised", "no_vitals": "raised"}


def test_home_assistant_gets_every_change_on_the_alarms_own_retained_topic(
    mosquitto, subscribe, daemon
):
    mosquitto.start()
    subscriber = subscribe(mosquitto.port, "#")
    daemon(port=mosquitto.port, source=simulated("driver", 40))
    eventually(lambda: subscriber.states("apnea") == ["raised", "cleared"])
    entity = subscriber.events("apnea/config")[0]
    assert (entity["unique_id"], entity["qos"]) == ("vitalradar_cab1_apnea", 1)
    ending = entity["state_topic"].removeprefix("vitalradar/")
    changes = [{"state": state} for state in ("cleared", "raised", "cleared")]
    eventually(lambda: subscriber.events(ending) == changes)
    late = subscribe(mosquitto.port)
    eventually(lambda: [(m.retain, m.qos) for m in late.on(ending)] == [(True, 1)])


def test_the_shipped_acl_keeps_a_device_to_its_own_discovery(mosquitto):
    mosquitto.lines += (shipped("systemd") / "mosquitto.conf").read_text().splitlines()
    mosquitto.lines += [f"persistence_location {mosquitto.config.parent}/"]
    mosquitto.lines += [f"acl_file {shipped('systemd')}/mosquitto.acl"]
    mosquitto.start()
    connector = Connector(MqttSettings(port=mosquitto.port, username="cab1"), "test")
    with closing(connector.connect(print, threading.Event())) as connection:
        own, other = (
            connection.outcome(connection.post(topic, "{}", retain=True))
            for topic in (f"homeassistant/sensor/vitalradar_cab{n}/snr/config" for n in (1, 2))
        )
    assert (own, other) == (None, "not authorized")


@pytest.mark.slow
def test_with_the_shipped_broker_config_a_lasting_session_outlives_a_crash(mosquitto, daemon):
    def listener():
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, "nurse", clean_session=False)
        return closing(Subscriber(mosquitto.port, "vitalradar/+/alarm/#", client=client))

    mosquitto.lines += (shipped("systemd") / "mosquitto.conf").read_text().splitlines()
    mosquitto.lines += [f"persistence_location {mosquitto.config.parent}/"]
    mosquitto.start()
    with listener():
        pass
    assert daemon(port=mosquitto.port, source=simulated("driver", 0, 150)).wait() == 0
    mosquitto.kill()
    mosquitto.start()
    with listener() as nurse:
        eventually(lambda: nurse.states("apnea") == ["raised", "cleared"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "rules", "mqtt", "said"),
    [
        ("", ["topic readwrite #"], {}, "sends it back"),
        ("", ["topic readwrite vitalradar/cab-1/#"], {}, "ACL"),
        ("", ["topic readwrite vitalradar/cab-1/#"], {"protocol": "3.1.1"}, "ACL"),
        ("", ["topic readwrite vitalradar/cab1/#"], {}, "refuses homeassistant/"),
        ("retain_available false", ["topic readwrite #"], {}, "does not retain"),
        ("", ["topic readwrite #"], {"tls": True}, "does not speak TLS"),
    ],
)
def test_doctor_sends_a_message_there_and_back_and_leaves_nothing(
    mosquitto, tmp_path, line, rules, mqtt, said
):
    mosquitto.lines.append(line)
    with_acl(mosquitto, tmp_path, *rules)
    check = _broker(Config(device_id="cab1", mqtt={"port": mosquitto.port} | mqtt))
    assert said in check.detail
    assert (check.result == "ok") == (said == "sends it back")
    reader = ["mosquitto_sub", "-p", str(mosquitto.port), "-h", "127.0.0.1", "-t", "#", "-W", "1"]
    assert subprocess.run(reader, capture_output=True).stdout == b""
