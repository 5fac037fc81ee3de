"""Alarm changes on disk, until each reader has them; and each alarm's latest state, for a restart.

The readers are the broker and the services of `notify`.
The file is written when an alarm changes, and otherwise at most once a minute after a delivery.
The writing has a thread of its own, and nobody waits long for it.
"""

import logging
import secrets
import shutil
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from vitalradar_hal.atomic import write_atomically

from ..background_writer import BackgroundWriter
from ..events import Alarm, AlarmName, AlarmState
from ..monitor.alarms import gravest
from .salvage import key_of, salvage

log = logging.getLogger(__name__)

FILE_NAME = "alarms.json"
BROKER = "broker"
MAX_UNDELIVERED = 1000
MAX_BYTES = 4 * 2**20
TIDY_S = 60.0
# A healthy SD card writes the file in tens of milliseconds. Past this, the alarm goes out unsaved.
SAVE_WAIT_S, CLOSE_S = 0.25, 1.0


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1, 2]
    latest: dict[str, Alarm] = {}
    """By `key_of`. Version 1 had no zones."""
    undelivered: list[Alarm] = []
    owed: dict[str | None, list[str]] = {}
    """By id: who has yet to get an undelivered change, unless that is the broker alone."""


class Journal:
    """With no `state_dir`, or a disk that fails, it carries on in memory. With `queued` false,
    nothing is kept for a broker."""

    def __init__(
        self, state_dir: Path | None, queued: bool = True, zones: tuple[str, ...] = ()
    ) -> None:
        """With `zones`, an alarm with no zone stands for that alarm in all of them."""
        self._zones = zones
        self._path = state_dir / FILE_NAME if state_dir else None
        self._readers = [BROKER] * queued
        self._lock = threading.Lock()
        self._stored = _Stored(version=2)
        # Ids are new in each run, so they stay unique even if the file is lost.
        self._run, self._count = secrets.token_hex(6), 0
        self._is_dirty = False
        self._saved_at = float("-inf")
        self._damage: str | None = None
        self._failure: str | None = None
        self._writer = BackgroundWriter(self._write, "alarm journal")
        self._is_late = False
        self._unsaved: list[Alarm] = []
        if self._path:
            self._load(self._path)
            self._follow_zones()

    @property
    def problem(self) -> str | None:
        stall = "the disk has stalled; a restart now can lose alarms" if self._is_stalled else None
        return self._failure or stall or self._damage

    @property
    def _is_stalled(self) -> bool:
        self._is_late = self._is_late and not self._writer.wait(0)
        return self._is_late

    @property
    def states(self) -> dict[AlarmName, AlarmState]:
        return self.states_in(None)

    def states_in(self, zone: str | None) -> dict[AlarmName, AlarmState]:
        latest = self._stored.latest.copy().values()
        return {alarm.alarm: alarm.state for alarm in latest if alarm.zone == zone}

    def standing(self) -> list[Alarm]:
        """The alarms that are up, without those that only stand for the zones'."""
        latest = self._stored.latest.copy().values()
        return [a for a in latest if a.state != "cleared" and a.zone == self.home_of(a)]

    def home_of(self, alarm: Alarm) -> str | None:
        """Its zone. One from before the zones were changed goes on in the first."""
        if not self._zones or alarm.alarm == "sensor_fault":
            return None
        return alarm.zone if alarm.zone in self._zones else self._zones[0]

    def knows(self, name: AlarmName, zone: str | None = None) -> bool:
        return key_of(name, zone) in self._stored.latest

    def id_of(self, name: AlarmName, zone: str | None = None) -> str | None:
        return self._stored.latest[key_of(name, zone)].id if self.knows(name, zone) else None

    def serve(self, services: Sequence[str]) -> None:
        """From now on, changes also wait for these. What waited for another service is dropped."""
        self._readers += services
        for alarm in self._stored.undelivered.copy():
            for reader in set(self._owed(alarm)) - {BROKER, *services}:
                self.delivered(alarm, reader)

    def record(self, alarm: Alarm) -> Alarm:
        """Gives a new change its id, and returns when it is on disk, or the disk has stalled."""
        with self._lock:
            alarm = self._add(alarm)
            if alarm.zone in self._zones:
                self._sum_up(alarm)
        self.save()
        self._unsaved = []
        return alarm

    def _add(self, alarm: Alarm) -> Alarm:
        self._count += 1
        alarm = replace(alarm, id=alarm.id or f"{self._run}-{self._count}")
        latest, waiting = self._stored.latest, self._stored.undelivered
        latest[key_of(alarm.alarm, alarm.zone)] = alarm
        self._unsaved.append(alarm)
        if self._readers:
            waiting.append(alarm)
            self._owe(alarm, self._readers)
        if len(waiting) > MAX_UNDELIVERED:
            log.error("the alarm journal is full; its oldest minor changes are dropped")
            # A flapping technical alarm must not push out a grave one, nor a dead service's
            # backlog the broker's.
            older = [a for a in waiting if a is not latest.get(key_of(a.alarm, a.zone))]
            self._owe(min(older, key=lambda a: (BROKER in self._owed(a), a.priority == "high")), [])
        return alarm

    def _owed(self, alarm: Alarm) -> list[str]:
        return self._stored.owed.get(alarm.id, [BROKER])

    def _owe(self, alarm: Alarm, readers: list[str]) -> None:
        self._stored.owed.pop(alarm.id, None)
        if not readers:
            self._stored.undelivered.remove(alarm)
        elif readers != [BROKER]:
            self._stored.owed[alarm.id] = readers.copy()

    def _sum_up(self, change: Alarm) -> None:
        """The plain alarm is up while any zone's is, and is raised anew with each of them."""
        name = change.alarm
        state = gravest(self.states_in(zone).get(name, "cleared") for zone in self._zones)
        if change.state == "raised":
            detail = "; ".join(filter(None, [f"in zone {change.zone}", change.detail]))
            self._add(replace(change, id=None, zone=None, detail=detail))
        elif state != self.states.get(name, "cleared"):
            self._add(replace(change, id=None, zone=None, target=None, detail=None, state=state))

    def _follow_zones(self) -> None:
        """A change of the zones in the config ends no alarm."""
        for alarm in sorted(self._stored.latest.values(), key=lambda alarm: alarm.zone is None):
            name, home = alarm.alarm, self.home_of(alarm)
            if alarm.state == "cleared" or alarm.zone == home:
                continue
            if all(own.alarm != name for own in self.standing()):
                self.record(replace(alarm, id=None, zone=home))
            if alarm.zone:
                self.record(replace(alarm, id=None, state="cleared", detail="the zone was removed"))

    def undelivered(self, reader: str = BROKER) -> list[Alarm]:
        """The oldest first."""
        with self._lock:
            return [alarm for alarm in self._waiting_for(reader) if alarm not in self._unsaved]

    def delivered(self, alarm: Alarm, reader: str = BROKER) -> None:
        with self._lock:
            if alarm in self._stored.undelivered:
                self._owe(alarm, [own for own in self._owed(alarm) if own != reader])
                self._is_dirty = True

    def delivered_latest(self) -> list[Alarm]:
        """Those that the broker has had."""
        with self._lock:
            waiting = self._waiting_for(BROKER)
            return [alarm for alarm in self._stored.latest.values() if alarm not in waiting]

    def _waiting_for(self, reader: str) -> list[Alarm]:
        return [alarm for alarm in self._stored.undelivered if reader in self._owed(alarm)]

    def tidy(self, now: bool = False) -> None:
        """Forgetting a delivery late costs at worst a repeat with the same id."""
        if self._is_dirty and (now or time.monotonic() - self._saved_at > TIDY_S):
            self._request()
        if now:
            self._writer.wait(CLOSE_S)

    def save(self) -> None:
        is_stalled = self._is_stalled
        self._request()
        self._is_late = is_stalled or not self._writer.wait(SAVE_WAIT_S)

    def _request(self) -> None:
        self._saved_at = time.monotonic()
        if self._path:
            self._writer.request()

    def _write(self) -> None:
        if not self._path:
            return
        with self._lock:
            content, self._is_dirty = self._stored.model_dump_json().encode(), False
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path, content)
            self._failure = None
        except OSError as error:
            self._is_dirty = True
            self._failure = f"cannot write the alarm journal: {error.strerror}"
            log.error("%s; until %s is mended, a restart loses alarms", self._failure, self._path)

    def _load(self, path: Path) -> None:
        content = b""
        try:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES)
            self._stored = _Stored.model_validate_json(content).model_copy(update={"version": 2})
            return
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValidationError):
            latest, undelivered = salvage(content)
            self._stored = _Stored(version=2, latest=latest, undelivered=undelivered)
            kept = path.with_name(f"{path.name}.unreadable-{self._run}")
            extent = " in part" if latest else ""
            self._damage = f"the alarm journal was unreadable{extent}; earlier alarms may be lost"
            log.error("%s; it is kept as %s", self._damage, kept)
            with suppress(OSError):
                # A copy, since a kill before the next write must not leave no journal at all.
                shutil.copyfile(path, kept)
        self.save()  # also so that a disk that cannot be written shows before the first alarm
