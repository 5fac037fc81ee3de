"""One zone, or the whole beam where there are none: whose readings it gives, and its alarms."""

import math
from collections.abc import Mapping

from ..config import AlarmSettings, Profile
from ..events import Alarm, AlarmName
from .alarms import AlarmBoard, Cause
from .occupancy import State
from .pause_count import PauseCount
from .person import Person

IN_DOUBT = "nobody was seen to leave, but the seat may be empty"
# Someone who has had the seat for this long stays watched when another comes nearer.
SEATED_S = 60
# Whoever is less than this behind the seat's last occupant may be in the seat.
BEHIND_M = 0.25
# In a room, an occupant who cannot be accounted for gives way to another person after this long.
GIVES_WAY_S = 30


class ZoneWatch:
    def __init__(self, name: str | None, occupant: int, is_infant: bool = False) -> None:
        self.name, self.is_infant = name, is_infant
        self.board, self.pauses = AlarmBoard(name), PauseCount()
        self.occupant = occupant
        """The track whose readings are the zone's."""
        self.away_s: int | None = None
        """Since its last proven person went."""
        self.alone_s = 0
        """For how long a child has been here with no adult in the vehicle."""
        self._seat_m: float | None = None

    def choose_occupant(self, people: Mapping[int, Person]) -> None:
        """Of this zone's people, the first to be proven, for as long as they are there."""
        before = people.get(self.occupant)
        if before and before.is_proven and not before.is_assumed:
            now = before.occupancy
            if now.state is not State.UNACCOUNTED or now.age_s < GIVES_WAY_S:
                return
        self.occupant = max(
            people,
            key=lambda n: (*_claim(people[n]), people[n] is before, -(people[n].range_m or 0)),
        )

    def choose_driver(self, people: Mapping[int, Person]) -> None:
        """A seat with no zones is the nearest person's, unless its occupant is waited for."""
        before = people.get(self.occupant)
        is_seated = bool(before and before.is_proven and not before.is_assumed)
        for person in people.values():
            is_in_seat = (person.range_m or math.inf) < (self._seat_m or 0) + BEHIND_M
            person.is_passenger &= is_seated or not is_in_seat
        if not (before and is_seated and before.is_waited_for):
            able = [n for n, each in people.items() if not each.is_passenger and each.range_m]
            found = [
                n
                for n in able
                if people[n].is_proven or (not is_seated and people[n].seen.presence == "present")
            ]
            if found:
                self.occupant = min(found, key=lambda n: people[n].range_m or 0)
            elif not is_seated:
                self.occupant = max(
                    people,
                    key=lambda n: (
                        not people[n].is_passenger,
                        *_claim(people[n]),
                        people[n] is before,
                    ),
                )
        driver = people[self.occupant]
        if driver.is_proven and not driver.is_assumed:
            self._seat_m = self._seat_m if driver.is_waited_for else driver.range_m
            for person in people.values():
                person.is_passenger |= person is not driver and 0 < person.proven_s < SEATED_S

    def count(self, people: Mapping[int, Person], adults: list[Person]) -> None:
        """`adults` are the tracks of all zones that are no infant's."""
        is_taken = any(person.is_proven for person in people.values())
        if is_taken:
            self.away_s = 0
        elif self.away_s is not None:
            self.away_s += people[self.occupant].seen.presence == "absent"
        if not (self.is_infant and is_taken and adults) or any(each.is_proven for each in adults):
            self.alone_s = 0
        elif all(each.seen.presence == "absent" for each in adults):
            self.alone_s += 1

    def alarms(
        self, t: int, people: Mapping[int, Person], limits: AlarmSettings, profile: Profile
    ) -> list[Alarm]:
        causes: dict[AlarmName, dict[int, Cause]] = {}
        watched = {number: each for number, each in people.items() if not each.is_passenger}
        for name in dict.fromkeys(name for each in watched.values() for name in each.conditions):
            if self.board.states[name] == "cleared" and not any(
                p.conditions.get(name) for p in watched.values()
            ):
                continue
            causes[name] = {
                number: Cause(
                    person.conditions.get(name),
                    IN_DOUBT if name == "no_vitals" and person.seen.unaccounted else None,
                    None if number == self.occupant else person.occupancy.visits,
                )
                for number, person in watched.items()
            }
        is_out = profile == "room" and (self.away_s or 0) >= (limits.out_of_bed_s or math.inf)
        is_left = profile == "seat" and self.alone_s >= limits.left_behind_s
        causes |= {"out_of_bed": {0: Cause(is_out)}, "left_behind": {0: Cause(is_left)}}
        return [
            change
            for name, each in causes.items()
            for change in self.board.update_for(t, name, {} if name in limits.disabled else each)
        ]


def _claim(person: Person) -> tuple[bool, ...]:
    """To be a zone's occupant. The surest person has the best, and an empty vacancy the worst."""
    state = person.occupancy.state
    is_known = person.is_proven and not person.is_assumed
    return (
        is_known and state is not State.UNACCOUNTED,
        is_known,
        person.seen.presence == "present" and person.range_m is not None,
        person.is_proven,
        person.range_m is not None,
        state is State.UNKNOWN,
    )
