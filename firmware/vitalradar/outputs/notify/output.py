"""The notify output. Each service reads the journal at its own pace, on a thread of its own."""

import logging
import math
import threading
import time

from ...config import Config
from ...events import Alarm, Event, Presence, Status
from .. import Output
from ..host import AlarmLog
from .heartbeat import Heartbeat
from .message import compose, sender
from .services import Service

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 30.0
LOOK_AGAIN_S = 0.25
CLOSE_S = 2.0
# A daemon that keeps crashing, or whose radar is dead from the start, must send no heartbeat.
SETTLED_S = 10


class Delivery:
    """What one service has yet to be told, and when."""

    def __init__(self, service: Service, journal: AlarmLog, device: str, repeat_s: float) -> None:
        self._service, self._journal = service, journal
        self._device, self._repeat_s = device, repeat_s
        self._sent_at = self._retry_at = -math.inf
        self._retry_s = FIRST_RETRY_S
        self._tried: set[Alarm] = set()
        self.problem: str | None = None

    def step(self, now: float, is_last: bool = False) -> None:
        """Sends all that is owed as one message, if any of it is due."""
        journal, name = self._journal, self._service.name
        # In this order, so that no alarm is called unanswered after the news of its end.
        owed, standing = journal.undelivered(name), journal.standing()
        changes = [alarm for alarm in owed if self._is_for_people(alarm)]
        unanswered = [own for own in standing if (own.state, own.priority) == ("raised", "high")]
        urgent = {own for own in changes if own.state == "raised" or own.priority == "high"}
        # The end of a minor alarm waits its turn, since services ration their messages.
        is_time = now - self._sent_at >= self._repeat_s
        if urgent or (changes and is_last) or (is_time and (changes or unanswered)):
            if now < self._retry_at and urgent <= self._tried:
                return
            if failure := self._service.send(compose(self._device, changes, unanswered)):
                self._failed(now, failure, urgent)
                return
            self._sent_at, self._retry_s, self.problem = now, FIRST_RETRY_S, None
        elif changes:
            return
        for alarm in owed:
            journal.delivered(alarm, name)

    def _is_for_people(self, alarm: Alarm) -> bool:
        """A plain alarm that only sums up the zones' would tell the same twice."""
        return self._service.takes(alarm.priority) and alarm.zone == self._journal.home_of(alarm)

    def _failed(self, now: float, failure: str, tried: set[Alarm]) -> None:
        self._tried, self._retry_at = tried, now + self._retry_s
        self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
        self.problem = f"cannot notify through {self._service.name}: {failure}"
        log.warning("%s; the alarms wait in the journal", self.problem)


class NotifyOutput(Output):
    def __init__(
        self,
        config: Config,
        journal: AlarmLog,
        services: list[Service],
        heartbeat: Heartbeat | None,
    ) -> None:
        device, settings = sender(config), config.notify
        self._deliveries = {
            Delivery(service, journal, device, settings.repeat_s): threading.Event()
            for service in services
        }
        self._closing, self._has_measured = threading.Event(), threading.Event()
        self._has_fault = False
        self._heartbeat_problem: str | None = None
        self._threads = [
            threading.Thread(target=self._deliver, args=own, name="notify", daemon=True)
            for own in self._deliveries.items()
        ]
        for thread in self._threads:
            thread.start()
        if heartbeat:
            beating = heartbeat, settings.heartbeat_s
            threading.Thread(target=self._beat, args=beating, name="heartbeat", daemon=True).start()

    def publish(self, event: Event) -> None:
        if isinstance(event, Alarm):
            self._wake()
        elif isinstance(event, Status):
            self._has_fault = event.source == "fault"
        elif isinstance(event, Presence) and event.t >= SETTLED_S:
            self._has_measured.set()

    def problem(self) -> str | None:
        problems = [*(own.problem for own in self._deliveries), self._heartbeat_problem]
        return "; ".join(filter(None, problems)) or None

    def close(self) -> None:
        self._closing.set()
        self._wake()
        deadline = time.monotonic() + CLOSE_S
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _wake(self) -> None:
        for wake in self._deliveries.values():
            wake.set()

    def _deliver(self, delivery: Delivery, wake: threading.Event) -> None:
        is_last = False
        while not is_last:
            wake.wait(LOOK_AGAIN_S)
            wake.clear()
            is_last = self._closing.is_set()
            try:
                delivery.step(time.monotonic(), is_last)
            except Exception:
                delivery.problem = "the notify output failed"
                log.exception(delivery.problem)

    def _beat(self, heartbeat: Heartbeat, every_s: float) -> None:
        """It stops whenever an alarm could not be raised, or would reach no service."""
        while self._has_measured.wait() and not self._closing.is_set():
            is_mute = bool(self._deliveries) and all(own.problem for own in self._deliveries)
            failure = None if self._has_fault or is_mute else heartbeat.send()
            self._heartbeat_problem = failure and f"cannot send the heartbeat: {failure}"
            if failure:
                log.warning("%s", self._heartbeat_problem)
            self._has_measured.clear()
            self._closing.wait(min(every_s, LONGEST_RETRY_S) if failure else every_s)
