import threading

import pytest

from tests.support.waiting import eventually
from vitalradar.config import MqttSettings
from vitalradar.daemon.embedded_broker import embedded_broker
from vitalradar.outputs.mqtt.client import MAX_UNSENT, Connector
from vitalradar_hal import InputError


def test_an_exception_in_a_callback_is_logged_and_the_client_lives(broker, subscribe, caplog):
    heard = []

    def clumsy(message):
        heard.append(message.payload)
        raise RuntimeError("dropped it")

    sender = subscribe(broker.port)
    sender.send("x", "1", retain=True)
    connection = Connector(MqttSettings(port=broker.port), "test").connect(
        clumsy, threading.Event()
    )
    connection.subscribe("x")
    eventually(lambda: heard)
    sender.send("x", "2")
    eventually(lambda: b"2" in heard)
    connection.close()
    assert "dropped it" in caplog.text


def test_readings_are_dropped_while_the_link_is_behind_and_flow_again_after(mosquitto):
    mosquitto.start()
    settings = MqttSettings(port=mosquitto.port)
    connection = Connector(settings, "test").connect(print, threading.Event())
    mosquitto.freeze()
    taken = sum(connection.offer("x", bytes(32768)) for _ in range(4 * MAX_UNSENT))
    mosquitto.thaw()
    assert MAX_UNSENT <= taken < 3 * MAX_UNSENT  # the kernel's buffers hold the rest
    eventually(lambda: connection.offer("x", "fresh"))
    connection.close()


def test_a_broker_without_version_5_is_spoken_to_in_version_3():
    with embedded_broker() as port:
        connection = Connector(MqttSettings(port=port), "test").connect(print, threading.Event())
        assert connection.client.protocol == 4
        connection.close()


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({"host": "broker.invalid"}, True),
        ({"host": "broker.invalid", "tls": True}, False),
        ({}, False),
    ],
)
def test_plain_text_to_another_machine_is_warned_of(caplog, keys, warns):
    Connector(MqttSettings(**keys), "never-connected")
    assert ("plain text" in caplog.text) == warns


def test_a_missing_secret_is_refused_at_start(tmp_path):
    with pytest.raises(InputError, match=r"mqtt\.password_file"):
        Connector(MqttSettings(username="a", password_file=tmp_path / "gone"), "test")
