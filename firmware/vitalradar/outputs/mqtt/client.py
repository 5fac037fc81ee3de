"""Opening a connection to a broker: credentials, TLS, and failures by name."""

import logging
import secrets
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.subscribeoptions import SubscribeOptions

from vitalradar_hal import InputError

from ...config import MqttSettings, is_loopback
from ..secret_files import read_secret, secret_path

log = logging.getLogger(__name__)

ROOT = "vitalradar"
CREDENTIAL_NAME = "mqtt-password"
# A frozen broker is noticed within twice this, which also bounds the age of what it then receives.
KEEPALIVE_S = 5
CONNECT_S, GOODBYE_S = 5.0, 0.2
MAX_UNSENT = 1000
ANSWER_S, POLL_S = 10.0, 0.05
# A PUBLISH packet beyond its topic and payload: the type, two lengths, an id and no properties.
PACKET_OVERHEAD = 10

OnMessage = Callable[[paho.MQTTMessage], None]


class BrokerError(Exception):
    """The connection failed; the message names the cause and the fix."""


class _Refused(BrokerError):
    def __init__(self, message: str, reason: str | None) -> None:
        """The reason is the CONNACK's; None if the broker just hung up."""
        super().__init__(message)
        self.reason = reason


class LoginRefused(_Refused):
    """The broker wants another user or password."""


@dataclass(frozen=True)
class Terms:
    """What is asked of a broker, and after the CONNACK what it grants."""

    version5: bool
    will: tuple[str, str] | None = None
    qos: int = 1
    retains: bool = True
    max_bytes: float = float("inf")

    def lowered(self, reason: str | None) -> "Terms":
        """The terms to try after this refusal. A broker judges the will before it names limits."""
        if not self.will:
            return self
        # Version 3 has no code for it: the broker hangs up.
        if reason == "Retain not supported" or (reason is None and not self.version5):
            return replace(self, retains=False)
        if reason == "QoS not supported":
            return replace(self, qos=0)
        return replace(self, will=None) if reason == "Not authorized" else self


class Connection:
    """One network connection. It is never resumed, so nothing old is sent again behind our back."""

    def __init__(self, client: paho.Client, on_message: OnMessage, changed: threading.Event):
        self.client = client
        self.answered = threading.Event()
        self.refusal: str | None = None
        self._ended = threading.Event()
        self.terms = Terms(client.protocol == paho.MQTTv5)
        self._refusals: deque[tuple[int, str]] = deque(maxlen=16)
        self._subscribing: dict[int | None, str] = {}
        self._grants: dict[int | None, bool] = {}
        self._offered: deque[paho.MQTTMessageInfo] = deque(maxlen=MAX_UNSENT)
        self._on_message, self._changed = on_message, changed
        client.on_connect = self._connected
        client.on_disconnect = self._disconnected
        client.on_message = self._received
        client.on_publish = self._published
        client.on_subscribe = self._subscribed
        client.on_socket_open = lambda _client, _data, opened: opened.setsockopt(  # type: ignore[attr-defined]
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )

    @property
    def is_lost(self) -> bool:
        return self._ended.is_set()

    def subscribe(self, topic: str) -> None:
        if self.client.protocol == paho.MQTTv5:
            # Version 3 marks a message as retained only when it is replayed.
            options = SubscribeOptions(qos=1, retainAsPublished=True)
            _, message_id = self.client.subscribe(topic, options=options)
        else:
            _, message_id = self.client.subscribe(topic, qos=1)
        self._subscribing[message_id] = topic

    def offer(self, topic: str, payload: bytes | str) -> bool:
        """Sends at QoS 0, unless the link is far behind: paho's own queue has no bound."""
        if len(self._offered) == MAX_UNSENT:
            oldest = self._offered[0]
            if oldest.rc == paho.MQTT_ERR_SUCCESS and not oldest.is_published():
                return False
        if not self.fits(topic, payload):
            return False
        self._offered.append(self.client.publish(topic, payload))
        return True

    def close(self) -> None:
        """Says goodbye, so that the will is not published. The network thread ends by itself."""
        self.client.disconnect()
        self._ended.wait(GOODBYE_S)

    def fits(self, topic: str, payload: bytes | str) -> bool:
        """Our topics and payloads are ASCII."""
        return len(topic) + len(payload) + PACKET_OVERHEAD <= self.terms.max_bytes

    def post(self, topic: str, payload: bytes | str, retain: bool) -> paho.MQTTMessageInfo | None:
        """As surely as the broker allows; None if it is too large. Follow it with `outcome`."""
        if not self.fits(topic, payload):
            return None
        return self.client.publish(topic, payload, self.terms.qos, retain and self.terms.retains)

    def outcome(self, receipt: paho.MQTTMessageInfo | None) -> str | None:
        """Waits for the answer: None, or why it was refused. Raises if none comes."""
        if receipt is None:
            return f"over its limit of {self.terms.max_bytes} bytes"
        deadline = time.monotonic() + ANSWER_S
        with suppress(RuntimeError, ValueError):  # paho's words for a lost connection
            while not (receipt.is_published() or self.is_lost or time.monotonic() > deadline):
                receipt.wait_for_publish(POLL_S)
            if receipt.is_published():
                refusals = dict(self._refusals)
                self._refusals.clear()  # ids come round again
                return refusals.get(receipt.mid)
        raise BrokerError("the broker did not answer a message")

    def refused_subscriptions(self) -> list[str]:
        """Waits for the answers."""
        deadline = time.monotonic() + CONNECT_S
        while self._subscribing.keys() - self._grants.copy().keys() and time.monotonic() < deadline:
            if self._ended.wait(POLL_S / 10):
                break
        return [topic for key, topic in self._subscribing.items() if not self._grants.get(key)]

    def _connected(self, _client: Any, _data: Any, _flags: Any, reason: Any, limits: Any) -> None:
        self.refusal = str(reason) if reason.is_failure else None
        self.terms = replace(
            self.terms,
            qos=min(self.terms.qos, getattr(limits, "MaximumQoS", 1)),
            retains=self.terms.retains and bool(getattr(limits, "RetainAvailable", True)),
            max_bytes=getattr(limits, "MaximumPacketSize", self.terms.max_bytes),
        )
        # Pinging more often than the broker asks is allowed. paho offers no way to set this now.
        self.client._keepalive = min(
            getattr(limits, "ServerKeepAlive", 0) or KEEPALIVE_S, KEEPALIVE_S
        )
        self.answered.set()

    def _published(self, _client: Any, _data: Any, message_id: int, reason: Any, _: Any) -> None:
        if reason.is_failure:
            self._refusals.append((message_id, str(reason).lower()))

    def _subscribed(self, _client: Any, _data: Any, message_id: int, reasons: Any, _: Any) -> None:
        self._grants[message_id] = not any(reason.is_failure for reason in reasons)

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
        """`changed` is set when the connection is lost. The will is retained, if it may be."""
        wanted = self._settings.protocol
        terms = Terms(wanted != "3.1.1", will)
        while True:
            try:
                return self._open(terms, on_message, changed)
            except _Refused as refusal:
                lowered = terms.lowered(refusal.reason)
                if refusal.reason in (None, "Unsupported protocol version") and wanted == "auto":
                    lowered = replace(lowered, version5=False)
                if lowered == terms:
                    raise
                # A broker that is just restarting hangs up too, which must not cost retention.
                if refusal.reason is None and lowered.retains != terms.retains:
                    self._open(lowered, on_message, threading.Event()).close()
                    with suppress(_Refused):
                        return self._open(terms, on_message, changed)
                terms = lowered

    def _open(self, terms: Terms, on_message: OnMessage, changed: threading.Event) -> Connection:
        # With a fixed client id, two devices of one name would knock each other off the broker.
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            f"{ROOT}-{self._name}-{secrets.token_hex(4)}",
            protocol=paho.MQTTv5 if terms.version5 else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.connect_timeout = CONNECT_S
        if self._settings.username:
            client.username_pw_set(self._settings.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if terms.will:
            client.will_set(*terms.will, qos=terms.qos, retain=terms.retains)
        connection = Connection(client, on_message, changed)
        connection.terms = terms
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
        reason = connection.refusal
        what = f"refused the connection: {reason}"
        if reason in ("Not authorized", "Bad user name or password"):
            what = "refused the login; check the user and password"
            raise LoginRefused(f"{self.address} {what}", reason)
        if reason in (None, "Unsupported protocol version"):
            fix = "the client certificate" if self._tls else "whether it needs mqtt.tls"
            what = f"closed the connection; check {fix}"
        raise _Refused(f"{self.address} {what}", reason)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"the certificate of {self.address} is bad: {error.verify_message}; "
                "check mqtt.ca_file, mqtt.host and the clock"
            )
        # A plain broker hangs up on a TLS greeting, answers it with MQTT, or waits for the rest.
        is_plain = isinstance(error, ssl.SSLEOFError | ConnectionResetError) or any(
            words in str(error) for words in ("WRONG_VERSION_NUMBER", "handshake operation")
        )
        if self._tls and is_plain:
            return (
                f"{self.address} does not speak TLS, and seems to be a plain port; "
                "set mqtt.port to its TLS port, usually 8883, or mqtt.tls to false"
            )
        if isinstance(error, ssl.SSLError):
            return f"TLS with {self.address} failed ({error.reason}); check port and certificates"
        cause = getattr(error, "strerror", None) or error
        return f"cannot reach the broker at {self.address} ({cause}); check that it runs"


def _password(settings: MqttSettings) -> str | None:
    path = secret_path(settings.password_file, CREDENTIAL_NAME)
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
