"""Turns each second's observation into that second's events."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

from ..config import AlarmSettings
from ..events import ALARM_NAMES, Alarm, AlarmName, AlarmState, Beat, Event, Presence, Rate, Targets
from ..evidence import Attention, Observation, Reading
from .alarms import AlarmBoard, gravest
from .conditions import FaultTimer
from .occupancy import NOBODY, START_S, Occupancy, Policy, State, after_stop, attention
from .pause_count import PauseCount
from .person import Person
from .roster import Roster
from .zone import ZoneWatch

# A stop up to this long is a restart. After a longer one, a vehicle has been parked.
SHORT_STOP_S = 60


class Monitor:
    def __init__(
        self,
        limits: AlarmSettings,
        occupancy: Occupancy | None = None,
        policy: Policy | None = None,
    ) -> None:
        self.limits, self.policy = limits, policy or Policy()
        zones = [ZoneWatch(zone.name, i, zone.infant) for i, zone in enumerate(self.policy.zones)]
        self._zones = {zone.name: zone for zone in zones or [ZoneWatch(None, 0)]}
        self._first = next(iter(self._zones.values()))
        self.people = {z.occupant: Person(z.name, Occupancy()) for z in self._zones.values()}
        self.occupancy = occupancy or Occupancy()
        self._sensor = AlarmBoard()
        self._fault = FaultTimer()
        self._restored: list[tuple[AlarmName, ZoneWatch, int | None]] = []
        self.pauses = self._first.pauses
        self.t = 0

    @property
    def occupancy(self) -> Occupancy:
        """That of the first zone's occupant."""
        return self.people[self._first.occupant].occupancy

    @occupancy.setter
    def occupancy(self, value: Occupancy) -> None:
        self.people[self._first.occupant].occupancy = value

    @property
    def attention(self) -> dict[int, Attention]:
        """For each track."""
        return {number: attention(person.occupancy) for number, person in self.people.items()}

    @property
    def states(self) -> Mapping[AlarmName, AlarmState]:
        """With zones, the gravest of theirs."""
        boards = [self._sensor, *(zone.board for zone in self._zones.values())]
        return {name: gravest(board.states[name] for board in boards) for name in ALARM_NAMES}

    @property
    def fault(self) -> str | None:
        return self._fault.problem

    def occupant(self, zone: str | None = None) -> int:
        """The track whose readings are that zone's, or the first's."""
        return self._zones.get(zone, self._first).occupant

    def pauses_in(self, zone: str | None) -> PauseCount:
        return self._zones.get(zone, self._first).pauses

    def standing(self) -> list[AlarmName]:
        """The alarms that are up, acknowledged or not."""
        return [name for name, state in self.states.items() if state != "cleared"]

    def waiting(self, zone: str | None = None) -> list[AlarmName]:
        """In that zone, or in the first: the alarms that are over, and wait to be acknowledged."""
        return self._zones.get(zone, self._first).board.waiting()

    def step(self, t: int, seen: Observation) -> list[Event]:
        """Call it for every second, in order."""
        self.t = t
        self._fault.update(seen.fault)
        occupants = {zone: self.people[zone.occupant] for zone in self._zones.values()}
        self._step_people(seen)
        events: list[Event] = []
        for zone, before in occupants.items():
            self._choose_occupant(zone, before)
            own = self.people[zone.occupant].seen
            zone.pauses.update(own.no_breath_s, own.presence == "present")
            events += _readings(t, Observation.blind("fault") if self.fault else own, zone.name)
        if seen.targets is not None:
            targets = [own for each in self._in_order() for own in each.seen.targets or ()]
            events.append(Targets(t=t, targets=tuple(targets), scan=seen.scan))
        is_faulty = bool(self.fault) and "sensor_fault" not in self.limits.disabled
        events += self._sensor.update(t, "sensor_fault", is_faulty, self.fault)
        adult_zones = {zone.name for zone in self._zones.values() if not zone.is_infant}
        adults = [person for person in self.people.values() if person.zone in adult_zones]
        for zone in self._zones.values():
            zone.count(self._of(zone), adults)
            events += zone.alarms(t, self._of(zone), self.limits, self.policy.profile)
        return events

    def acknowledge(self, name: AlarmName, zone: str | None = None) -> list[Alarm]:
        """In that zone, or in all. It silences the alarm, and proves nothing about who is there."""
        boards = [self._sensor, *(each.board for each in self._zones.values())]
        meant = [board for board in boards if zone in (None, board.zone)]
        return [change for board in meant for change in board.acknowledge(self.t, name)]

    def seat(self, occupied: bool | None, zone: str | None = None) -> None:
        """In that zone, or in the first. If it says empty, nobody there is watched."""
        watch = self._zones.get(zone, self._first)
        for number, person in self._of(watch).items():
            is_meant = number == watch.occupant or (occupied is False and not person.is_passenger)
            person.occupancy = replace(person.occupancy, seat=occupied if is_meant else None)

    def restore(
        self, name: AlarmName, state: AlarmState, zone: str | None = None, target: int | None = None
    ) -> None:
        """Takes over an alarm that stood before a restart. It ends as if it had never stopped."""
        home = self._zones.get(zone, self._first)
        (self._sensor if name == "sensor_fault" else home.board).restore(name, state)
        if state == "cleared":
            return
        if name == "sensor_fault":
            self._fault.problem = "the sensor was faulty before the restart"
        self._restored.append((name, home, target))
        self._expect_cause_of(name, home, self.people[home.occupant])

    def roster(self) -> Roster:
        """Everyone whom a restart must not forget."""
        return Roster.of(self.people, [*self._zones.values()])

    def resume(
        self,
        before: Occupancy,
        stop_s: float,
        standing: Collection[AlarmName],
        roster: Roster | None = None,
    ) -> bool:
        """Takes over the occupancy from before a stop; call it after `restore`.

        `standing` are the alarms that were up when `before` was stored, and the `roster` has the
        other people. Returns False if all starts afresh, as in a vehicle that was parked or a
        probe that may stand elsewhere.
        """
        if stop_s > SHORT_STOP_S:
            is_parked = self.policy.profile == "seat" and not (standing or self.standing())
            if is_parked or self.policy.profile == "rescue":
                return False
            before = replace(before, seat=None)  # what a switch said so long ago is no proof
        if roster:
            self.people = roster.hand_to([*self._zones.values()])
        else:
            self.occupancy = after_stop(before)
        self.seat(before.seat)
        for name, zone, target in self._restored:
            people = self._of(zone).values()
            named = (each for each in people if each.occupancy.visits == target and each.is_proven)
            person = next(named, self.people[zone.occupant])
            # A latched alarm can outlast someone who was seen to leave.
            if person.is_proven or name not in standing:
                self._expect_cause_of(name, zone, person)
        return True

    def _expect_cause_of(self, name: AlarmName, zone: ZoneWatch, person: Person) -> None:
        limits = self._limits(zone.name)
        person.expect_cause_of(name, limits)
        if name == "out_of_bed" and limits.out_of_bed_s:
            zone.away_s = math.ceil(limits.out_of_bed_s)
        elif name == "left_behind":
            zone.alone_s = math.ceil(limits.left_behind_s)

    def _step_people(self, seen: Observation) -> None:
        tracks = seen.tracks or dict.fromkeys(self.people, seen)
        newcomer = Occupancy(state=State.EMPTY if self.t > START_S else State.UNKNOWN)
        visits = max(person.occupancy.visits for person in self.people.values())
        self.people = {n: self.people.get(n) or Person(None, newcomer) for n in tracks}
        for number, own in tracks.items():
            person = self.people[number]
            person.zone = own.zone if seen.tracks else person.zone
            if person.occupancy.state in NOBODY and person.occupancy.visits != visits:
                person.occupancy = replace(person.occupancy, visits=visits)
            own = replace(own, fault=seen.fault)
            person.step(own, self._limits(person.zone), self.policy, bool(self.fault))
            visits = max(visits, person.occupancy.visits)

    def _choose_occupant(self, zone: ZoneWatch, before: Person) -> None:
        switch = before.occupancy.seat
        is_one_seat = self.policy.profile == "seat" and not self.policy.zones
        (zone.choose_driver if is_one_seat else zone.choose_occupant)(self._of(zone))
        if before is not self.people[zone.occupant]:
            now = replace(before.occupancy, seat=None)
            # A switch that spoke for the one before now speaks for this one.
            before.occupancy = Occupancy(state=State.EMPTY) if before.is_assumed else now
        if switch is not None:
            self.seat(switch, zone.name)

    def _of(self, zone: ZoneWatch) -> dict[int, Person]:
        return {n: person for n, person in self.people.items() if person.zone == zone.name}

    def _in_order(self) -> list[Person]:
        """The zones' occupants, and then everyone else who is proven."""
        occupants = [self.people[zone.occupant] for zone in self._zones.values()]
        others = (each for each in self.people.values() if each not in occupants)
        return occupants + [each for each in others if each.is_proven]

    def _limits(self, zone: str | None) -> AlarmSettings:
        is_infant = zone in self._zones and self._zones[zone].is_infant
        return self.limits.for_infant() if is_infant else self.limits


def _readings(t: int, seen: Observation, zone: str | None) -> list[Event]:
    confidence = round(seen.confidence, 2)
    events: list[Event] = [
        Presence(t=t, state=seen.presence, motion=seen.motion, confidence=confidence, zone=zone),
        _rate_event(t, "respiration", seen.breathing, zone),
        _rate_event(t, "heart_rate", seen.heart, zone),
    ]
    for ago_s, interval_s in seen.beats if seen.heart.rate_bpm else ():
        interval_ms = round(1000 * interval_s) if interval_s else None
        beat = Beat(t=t, beat_s=round(t - ago_s, 3), interval_ms=interval_ms, zone=zone)
        events.append(replace(beat, irregular=True) if seen.is_irregular else beat)
    return events


def _rate_event(
    t: int, kind: Literal["respiration", "heart_rate"], reading: Reading, zone: str | None
) -> Rate:
    rate_bpm = None if reading.rate_bpm is None else round(reading.rate_bpm, 1)
    confidence, reason = round(reading.confidence, 2), reading.reason
    return Rate(type=kind, t=t, rate_bpm=rate_bpm, confidence=confidence, reason=reason, zone=zone)
