"""The MQTT output. Readings go out now or never; alarms go out from the journal, each in order."""

import logging
import random
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import paho.mqtt.client as paho

from ...commands import Command, parse_alarm, parse_command
from ...config import Config
from ...events import Alarm, AlarmName, AlarmState, Event, Status, zone_of
from ...logs import printable
from .. import Output
from ..host import AlarmLog
from .client import ROOT, BrokerError, Connection, Connector
from .home_assistant import HomeAssistant
from .refusals import Refusals
from .session import Session

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 15.0
CLOSE_S = 0.8
POLL_S = 0.05
LOOK_AGAIN_S = 0.5
MAX_WAITING = 64
STAMP = re.compile(r"[A-Za-z0-9:.+_-]{1,64}")


def _under(zone: str | None) -> str:
    return f"zone/{zone}/" if zone else ""


class MqttOutput(Output):
    def __init__(
        self, config: Config, journal: AlarmLog, submit: Callable[[Command], object]
    ) -> None:
        self._config, self._journal, self._submit = config, journal, submit
        self._base = f"{ROOT}/{config.device_id}/"
        self._connector = Connector(config.mqtt, config.device_id)
        zones = (None, *config.zones) * config.mqtt.home_assistant
        self._assistants = {
            zone.name if zone else None: HomeAssistant(config, zone) for zone in zones
        }
        self._main_zone = config.first_zone
        self._session: Session | None = None
        self._refusals = Refusals(self._base)
        self._problem: str | None = "not yet connected to the broker"
        self._own_status: deque[bytes] = deque(maxlen=4096)
        self._wake, self._closing = threading.Event(), threading.Event()
        self._announce = False
        # Retained messages other than the journal's, by topic.
        self._waiting: dict[str, deque[str]] = {}
        self._lock = threading.RLock()
        # Alarms that the broker shows from an earlier run count only on the first connection.
        self._inherited: dict[tuple[AlarmName, str | None], AlarmState] = {}
        self._may_inherit = True
        for alarm in journal.undelivered():
            self._tell_assistant(alarm.alarm, alarm.state, alarm.zone)
        self.tried = threading.Event()
        """Set once the first attempt to connect has ended, either way."""
        self._thread = threading.Thread(target=self._supervise, name="mqtt", daemon=True)
        self._thread.start()

    def publish(self, event: Event) -> None:
        session, zone = self._session, zone_of(event)
        # The plain topics carry the first zone's readings, and every zone's alarms.
        is_plain = zone in (None, self._main_zone) or isinstance(event, Alarm)
        for own in dict.fromkeys([zone, None] if is_plain else [zone]):
            states = self._journal.states_in(own)
            assistant = self._assistants.get(own)
            state = assistant.update(event, states) if assistant else None
            if isinstance(event, Alarm):
                self._tell_assistant(
                    event.alarm,
                    event.state if own == zone else states.get(event.alarm, "cleared"),
                    own,
                )
                self._wake.set()
            elif session and (event.type != "beat" or self._config.mqtt.beats):
                payload = event.to_json().encode()
                if isinstance(event, Status):
                    self._own_status.append(payload)
                session.offer(self._base + _under(own) + event.type, payload)
            if assistant and state and session:
                session.offer(assistant.state_topic, state)

    def problem(self) -> str | None:
        return "; ".join(filter(None, [self._problem, self._refusals.describe()])) or None

    def close(self) -> None:
        self._closing.set()
        self._wake.set()
        self._thread.join(CLOSE_S if self._session else 0)

    def _tell_assistant(self, name: AlarmName, state: AlarmState, zone: str | None) -> None:
        if assistant := self._assistants.get(zone):
            self._queue(*assistant.alarm_message(name, state))

    def _alarms(self) -> list[tuple[AlarmName, str | None]]:
        """Each that has a topic, with its zone. The plain ones, which sum those up, come last."""
        config = self._config
        zones = (*config.zones, None)
        return [
            (name, zone.name if zone else None) for zone in zones for name in config.alarms_of(zone)
        ]

    def _queue(self, topic: str, payload: str) -> None:
        with self._lock:
            waiting = self._waiting.setdefault(topic, deque(maxlen=MAX_WAITING))
            if not waiting or waiting[-1] != payload:
                waiting.append(payload)

    def _supervise(self) -> None:
        retry_s, is_wary = FIRST_RETRY_S, False
        will = (self._base + "availability", "offline")
        while not self._closing.is_set():
            started, connection = time.monotonic(), None
            lost = f"lost the broker at {self._connector.address}"
            try:
                connection = self._connector.connect(self._on_message, self._wake, will)
                self._serve(Session(connection, self._refusals, self._wake, is_wary))
                self._problem = lost
            except BrokerError as error:
                self._problem = lost if connection else str(error)
            except Exception:
                self._problem = "the MQTT output failed"
                log.exception(self._problem)
            self.tried.set()
            if not self._closing.is_set():
                log.warning("%s", self.problem())
            stayed_up = time.monotonic() - started > 2 * LONGEST_RETRY_S
            is_wary = not stayed_up and (is_wary or connection is not None)
            # A broker that answers is worth a prompt try: it may hang up over one topic alone.
            longest_s = 4 * FIRST_RETRY_S if connection else LONGEST_RETRY_S
            retry_s = FIRST_RETRY_S if stayed_up else min(2 * retry_s, longest_s)
            # The jitter keeps a fleet from coming back all at once.
            self._closing.wait(retry_s * random.uniform(0.5, 1))

    def _serve(self, session: Session) -> None:
        connection = session.connection
        log.info("connected to the broker at %s", self._connector.address)
        try:
            sent = self._send_alarms(session)
            self._problem = self._subscribe(connection)
            self._announce = True
            while not connection.is_lost:
                self._wake.clear()
                closing = self._closing.is_set()
                if self._announce:
                    self._greet(session, sent)
                    sent = set()
                self._catch_up(session)
                self.tried.set()
                if closing:
                    session.send(self._base + "availability", "offline")
                    return
                if not connection.is_lost:
                    self._wake.wait(LOOK_AGAIN_S)
            session.settle()
        finally:
            self._session = None
            connection.close()

    def _subscribe(self, connection: Connection) -> str | None:
        """Returns what this broker lacks, for `status`."""
        own = [f"{_under(zone)}alarm/{name}" for name, zone in self._alarms()] * self._may_inherit
        own += ["availability", "status"] + ["command"] * self._config.mqtt.commands
        births = [self._assistants[None].birth_topic] if self._assistants else []
        for topic in [self._base + topic for topic in own] + births:
            connection.subscribe(topic)
        refused = [topic.removeprefix(self._base) for topic in connection.refused_subscriptions()]
        terms = connection.terms
        lacks = {
            f"refuses a subscription to {', '.join(refused)}": refused,
            "refuses the last will, so `offline` is never told": not terms.will,
            "retains nothing, so a late subscriber misses standing alarms": not terms.retains,
            "takes only QoS 0, so an alarm can be lost": not terms.qos,
        }
        return "; ".join(f"the broker {lack}" for lack, is_so in lacks.items() if is_so) or None

    def _greet(self, session: Session, just_sent: set[str]) -> None:
        """The broker may have lost its retained messages, and Home Assistant its entities."""
        self._announce, availability = False, self._base + "availability"
        if self._refusals.is_held(availability) or not session.send(availability, "online"):
            self._queue(availability, "online")
        self._may_inherit = False
        with self._lock:
            for name, zone in self._alarms():
                state = self._inherited.get((name, zone), "cleared")
                self._tell_assistant(name, self._journal.states_in(zone).get(name, state), zone)
        for alarm in self._journal.delivered_latest():
            if self._topic_of(alarm) not in just_sent:
                self._queue(self._topic_of(alarm), alarm.to_json())
        for assistant in self._assistants.values():
            for topic, payload in assistant.discovery():
                self._queue(topic, payload)
        self._session = session

    def _catch_up(self, session: Session) -> None:
        """The journal's alarms go before each other message."""
        while True:
            session.settle()
            self._send_alarms(session)
            with self._lock:
                topic = next((t for t in self._waiting if not self._refusals.is_held(t)), None)
                if topic is None:
                    return
                waiting = self._waiting[topic]
                payload = waiting[0]
            if self._send(session, topic, payload):
                with self._lock:
                    if waiting[0] is payload:
                        waiting.popleft()
                    if not waiting:
                        del self._waiting[topic]

    def _send_alarms(self, session: Session) -> set[str]:
        sent: set[str] = set()
        stuck: set[str] = set()
        for alarm in self._journal.undelivered():
            topic = self._topic_of(alarm)
            if topic in stuck or self._refusals.is_held(topic):
                stuck.add(topic)
                continue
            with self._lock:
                self._waiting.pop(topic, None)  # an earlier state, which must not follow this one
            if self._send(session, topic, alarm.to_json()):
                self._journal.delivered(alarm)
                sent.add(topic)
            else:
                stuck.add(topic)
        return sent

    def _send(self, session: Session, topic: str, payload: str) -> bool:
        was_refused, is_taken = topic in self._refusals, session.send(topic, payload)
        if not (is_taken or was_refused):
            log.error("the broker refuses %s; check its ACL and limits", topic)
        return is_taken

    def _topic_of(self, alarm: Alarm) -> str:
        return f"{self._base}{_under(alarm.zone)}alarm/{alarm.alarm}"

    def _on_message(self, message: paho.MQTTMessage) -> None:
        topic, payload = message.topic.removeprefix(self._base), bytes(message.payload)
        if topic == "command" and self._config.mqtt.commands:
            command = None if message.retain else parse_command(payload)
            if command:
                self._submit(command)
            else:
                log.warning("ignored a %s command", "retained" if message.retain else "malformed")
        elif topic == "status":
            if not message.retain and payload not in self._own_status:
                log.error(
                    "another device also publishes as %s; give each its own device_id",
                    self._config.device_id,
                )
        elif topic.startswith(("alarm/", "zone/")):
            if message.retain and self._may_inherit and payload:
                self._inherit(message.topic, parse_alarm(payload))
        # The will of a lost connection can arrive after its successor is up.
        elif payload == (b"offline" if topic == "availability" else b"online"):
            self._announce = not self._closing.is_set()
            self._wake.set()

    def _inherit(self, topic: str, alarm: Alarm | None) -> None:
        """With no journal, the broker remembers a latched alarm. Anyone may have put it there."""
        stamps = filter(None, [alarm.id, alarm.time]) if alarm else ()
        if not alarm or self._topic_of(alarm) != topic or not all(map(STAMP.fullmatch, stamps)):
            log.warning("ignored a malformed retained message on %s", topic)
            return
        is_ours = alarm.alarm not in self._config.alarms.disabled
        if (
            is_ours
            and alarm.state != "cleared"
            and not self._journal.knows(alarm.alarm, alarm.zone)
        ):
            self._inherited[alarm.alarm, alarm.zone] = alarm.state
            self._submit(replace(alarm, detail=alarm.detail and printable(alarm.detail)[:200]))
