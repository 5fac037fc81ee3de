"""Sends over one connection, with one message at a time waiting for the broker's answer.

That keeps each topic's order, stays within any Receive Maximum, and shows which message a broker
refused even if it only hangs up.
"""

import threading

import paho.mqtt.client as paho

from .client import BrokerError, Connection
from .refusals import HUNG_UP, Refusals


class Session:
    def __init__(
        self, connection: Connection, refusals: Refusals, wake: threading.Event, is_wary: bool
    ) -> None:
        """A wary session sends no reading unanswered before its topic is known to be taken."""
        self.connection, self._refusals = connection, refusals
        self._wake, self._is_wary = wake, is_wary
        self._slot = threading.Lock()
        self._trial: tuple[str, paho.MQTTMessageInfo | None] | None = None
        self._taken: set[str] = set()

    def offer(self, topic: str, payload: bytes | str) -> None:
        """For readings; it never waits. QoS 0 has no answer, so each topic has a trial at QoS 1."""
        is_taken = topic in self._taken and self.connection.fits(topic, payload)
        if not is_taken and not self._refusals.is_held(topic) and self._slot.acquire(False):
            self._trial = topic, self.connection.post(topic, payload, retain=False)
            self._wake.set()
        elif is_taken or not (self._is_wary or topic in self._refusals):
            self.connection.offer(topic, payload)

    def send(self, topic: str, payload: str) -> bool:
        """Retained. Returns whether the broker took it, and raises if it gives no answer."""
        while not self._slot.acquire(timeout=0.001):
            self.settle()
        return self._finish(topic, self.connection.post(topic, payload, retain=True))

    def settle(self) -> None:
        """Waits for the answer to a trial, if one is out."""
        if trial := self._trial:
            self._trial = None
            self._finish(*trial)

    def _finish(self, topic: str, receipt: paho.MQTTMessageInfo | None) -> bool:
        try:
            reason = self.connection.outcome(receipt)
        except BrokerError:
            self._refusals.note(topic, HUNG_UP)
            raise
        self._refusals.note(topic, reason)
        (self._taken.discard if reason else self._taken.add)(topic)
        self._slot.release()
        return reason is None
