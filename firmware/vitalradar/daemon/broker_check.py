"""Whether a broker carries this device's messages: a test message goes there and back."""

import secrets
import threading

from paho.mqtt.client import MQTTMessage

from ..config import Config
from ..outputs.mqtt.client import ROOT, BrokerError, Connection, Connector

ECHO_S = 3.0


def check_broker(config: Config) -> str:
    """Returns what was found, or raises BrokerError. No alarm's topic is touched."""
    connector, base = Connector(config.mqtt, "doctor"), f"{ROOT}/{config.device_id}/"
    topic, token, echoed = base + "doctor", secrets.token_hex(8), threading.Event()

    def hear(message: MQTTMessage) -> None:
        if message.payload == token.encode():
            echoed.set()

    # The will is empty, so it removes the test message if this process dies.
    connection = connector.connect(hear, threading.Event(), (topic, ""))
    try:
        _send(connection, topic, token)
        try:
            _check_terms(connection)
            connection.subscribe(topic)
            if not echoed.wait(ECHO_S):
                raise BrokerError(
                    f"a retained test message on {topic} did not come back; "
                    f"let this user read and write {base}# in the broker's ACL"
                )
        finally:
            _send(connection, topic, "")
        if config.mqtt.home_assistant:
            node = f"{config.mqtt.discovery_prefix}/sensor/{ROOT}_{config.device_id}"
            _send(connection, f"{node}/doctor/config", "")  # removes an entity that never was
    finally:
        connection.close()
    return f"{connector.address} retains a test message and sends it back"


def _send(connection: Connection, topic: str, payload: str) -> None:
    try:
        reason = connection.outcome(connection.post(topic, payload, retain=True))
    except BrokerError:
        reason = "it hangs up"
    if reason:
        raise BrokerError(f"the broker refuses {topic} ({reason}); allow it in the broker's ACL")


def _check_terms(connection: Connection) -> None:
    terms = connection.terms
    if not terms.retains:
        raise BrokerError(
            "the broker does not retain messages, so a late subscriber misses standing alarms; "
            "set retain_available true"
        )
    if not terms.qos:
        raise BrokerError("the broker takes only QoS 0, so an alarm can be lost; set max_qos 1")
    if not terms.will:
        raise BrokerError("the broker refuses a last will; allow it in the broker's ACL")
