"""Opening a connection to a broker: credentials, TLS, and failures by name."""

import logging
import os
import secrets
import socket
import ssl
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.subscribeoptions import SubscribeOptions

from vitalradar_hal import InputError

from ..config import MqttSettings, is_loopback

log = logging.getLogger(__name__)

ROOT = "vitalradar"
CREDENTIAL_NAME = "mqtt-password"
# A frozen broker is noticed within twice this, which also bounds the age of what it then receives.
KEEPALIVE_S = 5
CONNECT_S, GOODBYE_S = 5.0, 0.2
MAX_UNSENT = 1000

OnMessage = Callable[[paho.MQTTMessage], None]


class BrokerError(Exception):
    """The connection failed; the message names the cause and the fix."""


class _NotVersion5(BrokerError):
    pass


class Connection:
    """One network connection. It is never resumed, so nothing old is sent again behind our back."""

    def __init__(self, client: paho.Client, on_message: OnMessage, changed: threading.Event):
        self.client = client
        self.answered = threading.Event()
        self.refusal: str | None = None
        self._ended = threading.Event()
        self._refused_id: int | None = None
        self._offered: deque[paho.MQTTMessageInfo] = deque(maxlen=MAX_UNSENT)
        self._on_message, self._changed = on_message, changed
        client.on_connect = self._connected
        client.on_disconnect = self._disconnected
        client.on_message = self._received
        client.on_publish = self._published
        client.on_socket_open = lambda _client, _data, opened: opened.setsockopt(  # type: ignore[attr-defined]
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )

    @property
    def is_lost(self) -> bool:
        return self._ended.is_set()

    def subscribe(self, topic: str) -> None:
        if self.client.protocol == paho.MQTTv5:
            # Version 3 marks a message as retained only when it is replayed.
            self.client.subscribe(topic, options=SubscribeOptions(qos=1, retainAsPublished=True))
        else:
            self.client.subscribe(topic, qos=1)

    def offer(self, topic: str, payload: bytes | str) -> bool:
        """Sends at QoS 0, unless the link is far behind: paho's own queue has no bound."""
        if len(self._offered) == MAX_UNSENT:
            oldest = self._offered[0]
            if oldest.rc == paho.MQTT_ERR_SUCCESS and not oldest.is_published():
                return False
        self._offered.append(self.client.publish(topic, payload))
        return True

    def was_refused(self, message_id: int, topic: str) -> bool:
        """Only version 5 brokers say so."""
        if message_id == self._refused_id:
            log.error("the broker refuses %s; allow it in the broker's ACL", topic)
        return message_id == self._refused_id

    def close(self) -> None:
        """Says goodbye, so that the will is not published. The network thread ends by itself."""
        self.client.disconnect()
        self._ended.wait(GOODBYE_S)

    def _connected(self, _client: Any, _data: Any, _flags: Any, reason: Any, _props: Any) -> None:
        self.refusal = str(reason) if reason.is_failure else None
        self.answered.set()

    def _published(self, _client: Any, _data: Any, message_id: int, reason: Any, _: Any) -> None:
        if reason.is_failure:
            self._refused_id = message_id

    def _disconnected(self, *_: Any) -> None:
        self._ended.set()
        self.answered.set()
        self._changed.set()

    def _received(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        try:
            self._on_message(message)
        except Exception:
            log.exception("an MQTT message could not be handled")


class Connector:
    """Reads the secrets at once, so that a bad path is refused at start."""

    def __init__(self, settings: MqttSettings, name: str) -> None:
        self._settings, self._name = settings, name
        self._password = _password(settings)
        self._tls = _tls_context(settings) if settings.tls else None
        self.address = f"{settings.host}:{settings.port}"
        if not settings.tls and not is_loopback(settings.host):
            log.warning(
                "vital signs are health data, and travel to %s as plain text; set mqtt.tls",
                self.address,
            )

    def connect(
        self,
        on_message: OnMessage,
        changed: threading.Event,
        will: tuple[str, str] | None = None,
    ) -> Connection:
        """`changed` is set when the connection is lost. The will is retained."""
        wanted = self._settings.protocol
        try:
            return self._open(wanted != "3.1.1", on_message, changed, will)
        except _NotVersion5:
            if wanted != "auto":
                raise
            return self._open(False, on_message, changed, will)

    def _open(
        self,
        version5: bool,
        on_message: OnMessage,
        changed: threading.Event,
        will: tuple[str, str] | None,
    ) -> Connection:
        # With a fixed client id, two devices of one name would knock each other off the broker.
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            f"{ROOT}-{self._name}-{secrets.token_hex(4)}",
            protocol=paho.MQTTv5 if version5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.connect_timeout = CONNECT_S
        if self._settings.username:
            client.username_pw_set(self._settings.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if will:
            client.will_set(*will, qos=1, retain=True)
        connection = Connection(client, on_message, changed)
        try:
            client.connect(self._settings.host, self._settings.port, KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            raise BrokerError(self._explain(error)) from None
        client.loop_start()
        answered = connection.answered.wait(CONNECT_S)
        if answered and not connection.refusal and not connection.is_lost:
            return connection
        connection.close()
        if not answered:
            raise BrokerError(f"{self.address} does not answer; check that it is an MQTT broker")
        if connection.refusal in ("Not authorized", "Bad user name or password"):
            raise BrokerError(f"{self.address} refused the login; check the user and password")
        if connection.refusal in (None, "Unsupported protocol version"):
            fix = "the client certificate" if self._tls else "whether it needs mqtt.tls"
            raise _NotVersion5(f"{self.address} closed the connection; check {fix}")
        raise BrokerError(f"{self.address} refused the connection: {connection.refusal}")

    def _explain(self, error: Exception) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"the certificate of {self.address} is bad: {error.verify_message}; "
                "check mqtt.ca_file, mqtt.host and the clock"
            )
        if isinstance(error, ssl.SSLError):
            return f"TLS with {self.address} failed ({error.reason}); check port and certificates"
        cause = getattr(error, "strerror", None) or error
        return f"cannot reach the broker at {self.address} ({cause}); check that it runs"


def read_secret(path: Path, key: str) -> str:
    try:
        with path.open("rb") as file:
            return file.read(4096).decode("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not UTF-8"
        raise InputError(f"cannot read {key} {path}: {cause}; check the file") from None


def _password(settings: MqttSettings) -> str | None:
    path = settings.password_file
    if path is None and "CREDENTIALS_DIRECTORY" in os.environ:
        credential = Path(os.environ["CREDENTIALS_DIRECTORY"], CREDENTIAL_NAME)
        path = credential if credential.exists() else None
    return read_secret(path, "mqtt.password_file") if path else None


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    key = "mqtt.ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            key = "mqtt.cert_file or mqtt.key_file"
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        cause = getattr(error, "reason", None) or error.strerror
        raise InputError(f"cannot load {key} ({cause}); give an unencrypted PEM file") from None
    return context
