"""Who was where, in the form in which it outlasts a restart."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt

from .occupancy import Occupancy, after_stop
from .person import Person
from .zone import SEATED_S, ZoneWatch


class Listed(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    track: NonNegativeInt
    zone: str | None
    occupancy: Occupancy
    is_occupant: bool
    is_passenger: bool


class Roster(BaseModel):
    model_config = ConfigDict(defer_build=True)

    people: list[Listed] = Field(min_length=1)
    waits: list[tuple[str | None, NonNegativeInt | None, NonNegativeInt]]
    """Each zone's name, and its waits for `out_of_bed` and `left_behind`."""

    @classmethod
    def of(cls, people: Mapping[int, Person], zones: list[ZoneWatch]) -> Self:
        occupants = {zone.occupant for zone in zones}
        return cls(
            people=[
                Listed(
                    track=number,
                    zone=person.zone,
                    occupancy=person.occupancy,
                    is_occupant=number in occupants,
                    is_passenger=person.is_passenger,
                )
                for number, person in people.items()
                if person.is_proven or number in occupants
            ],
            waits=[(zone.name, zone.away_s, zone.alone_s) for zone in zones],
        )

    def hand_to(self, zones: list[ZoneWatch]) -> dict[int, Person]:
        """Sets each zone's occupant and waits, and returns the people by their track.

        Someone in a zone that is no longer in the config is expected in the first.
        """
        names, people = [zone.name for zone in zones], {}
        had_zones = any(listed.zone for listed in self.people)
        for listed in self.people:
            is_outside = had_zones and listed.zone is None and None not in names
            name = listed.zone if listed.zone in names or is_outside else names[0]
            person = Person(name, replace(after_stop(listed.occupancy), seat=None))
            person.is_passenger, person.proven_s = listed.is_passenger and not names[0], SEATED_S
            people[listed.track] = person
        occupants = {listed.track for listed in self.people if listed.is_occupant}
        for zone in zones:
            own = [number for number, person in people.items() if person.zone == zone.name]
            fresh = max(people) + 1
            zone.occupant = max(own, key=lambda number: number in occupants, default=fresh)
            people.setdefault(zone.occupant, Person(zone.name, Occupancy()))
            for name, away_s, alone_s in self.waits:
                if name == zone.name:
                    zone.away_s, zone.alone_s = away_s, alone_s
        return people
