"""One zone, or the whole beam where there are none: whose readings it gives, and its alarms."""

import math
from collections.abc import Mapping

from ..config import AlarmSettings, Profile
from ..events import Alarm, AlarmName
from ..evidence import Observation
from .alarms import AlarmBoard, Cause
from .occupancy import State
from .pause_count import PauseCount
from .person import Person

IN_DOUBT = "nobody was seen to leave, but the seat may be empty"
PULSE_HIDDEN = "the pulse is too faint to be seen here, so the heart may still be beating"
# Someone who has had the seat for this long stays watched when another comes nearer.
SEATED_S = 60
# Whoever is less than this behind the seat's last occupant may be in the seat.
BEHIND_M = 0.25
# In a room, an occupant who cannot be accounted for gives way to another person after this long.
GIVES_WAY_S = 30


def _doubt(seen: Observation) -> str | None:
    if seen.unaccounted:
        return IN_DOUBT
    return PULSE_HIDDEN if seen.is_pulse_hidden else None


class ZoneWatch:
    away_s: int | None = None
    """Since its last proven person went."""
    alone_s = 0
    """For how long a child has been here with no adult in the vehicle."""
    _seat_m = 0.0

    def __init__(self, name: str | None, occupant: int, is_infant: bool = False) -> None:
        self.name, self.is_infant = name, is_infant
        self.board, self.pauses = AlarmBoard(name), PauseCount()
        self.occupant = occupant
        """The track whose readings are the zone's."""

    def choose_occupant(self, people: Mapping[int, Person]) -> None:
        """Of this zone's people, the first to be proven, for as long as they are there."""
        before = people.get(self.occupant)
        if before and before.is_known:
            now = before.occupancy
            if now.state is not State.UNACCOUNTED or now.age_s < GIVES_WAY_S:
                return
        self._take_the_surest(people)

    def choose_driver(self, people: Mapping[int, Person]) -> None:
        """A seat with no zones is the nearest person's, unless its occupant is waited for."""
        before = people.get(self.occupant)
        seated = before if before and before.is_known else None
        for person in people.values():
            person.is_passenger &= bool(seated) or person.range_m >= self._seat_m + BEHIND_M
        able = {number: each for number, each in people.items() if not each.is_passenger}
        # It takes a breathing rate to take the seat from someone.
        found = [
            number
            for number, each in able.items()
            if (
                each is seated or (each.is_proven and each.seen.breathing.rate_bpm)
                if seated
                else each.is_in_view
            )
        ]
        if not found:
            self._take_the_surest(able or people)
        elif not (seated and seated.is_waited_for):
            self.occupant = min(found, key=lambda number: people[number].range_m)
        driver = people[self.occupant]
        if driver.is_known:
            self._seat_m = self._seat_m if driver.is_waited_for else driver.range_m
            for person in people.values():
                is_new = person.is_proven and person.proven_s < SEATED_S
                person.is_passenger |= is_new and person.range_m > driver.range_m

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
        watched = {number: each for number, each in people.items() if not each.is_passenger}
        changes = []
        for name in dict.fromkeys(name for each in watched.values() for name in each.conditions):
            causes = {
                number: Cause(
                    person.conditions.get(name),
                    _doubt(person.seen) if name == "no_vitals" else None,
                    None if number == self.occupant else person.occupancy.visits,
                )
                for number, person in watched.items()
                if name not in limits.disabled
            }
            changes += self.board.update_for(t, name, causes)
        is_out = self.away_s is not None and self.away_s >= (limits.out_of_bed_s or math.inf)
        own: dict[AlarmName, bool] = {
            "out_of_bed": profile == "room" and is_out,
            "left_behind": profile == "seat" and self.alone_s >= limits.left_behind_s,
        }
        for name, holds in own.items():
            changes += self.board.update(t, name, holds and name not in limits.disabled)
        return changes

    def _take_the_surest(self, people: Mapping[int, Person]) -> None:
        def claim(number: int) -> tuple[object, ...]:
            person = people[number]
            state = person.occupancy.state
            return (
                person.is_known,
                person.is_in_view,
                state is State.UNKNOWN,
                number == self.occupant,
                -person.range_m,
            )

        self.occupant = max(people, key=claim)
