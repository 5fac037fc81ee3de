"""Which clusters have a track, and in which zone each track is.

Every zone has a vacancy at all times: a number with no cluster, so that it can be reported empty,
and someone can be expected where nothing moves. With no zones the whole beam is one zone, and while
no other track has a place, its vacancy listens to every cell. CW has no more than that.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ..config import Zone
from ..evidence import Attention
from ..memory import Memory
from .cluster import Cluster
from .likeness import TRIAL_S
from .spot import Spot
from .track import Radar, Track
from .zones import zone_at

MAX_TRACKS = 6
# When tracks are short, one that has found no person for this long gives way.
TURN_S = 20


@dataclass
class Entry:
    zone: str | None
    track: Track | None = None
    zoned_at: Spot | None = None
    """Where the zone was last looked up."""
    follows: bool = False
    """A person is proven or expected."""
    is_missing: bool = False
    """They were breathing as a gap began, and have not been heard since."""
    is_found: bool = False
    """It was there as a gap ended, and not before."""

    @property
    def cluster(self) -> Cluster | None:
        return self.track.cluster if self.track else None


class Tracks:
    def __init__(self, radar: Radar, zones: tuple[Zone, ...]) -> None:
        self._radar, self._zones = radar, zones
        self._names: list[str | None] = [zone.name for zone in zones] or [None]
        self.entries: dict[int, Entry] = {}
        self._next = self._sound_s = 0
        self.is_full = False
        """Something moves that can get no track."""
        self._fill()

    def update(self, clusters: list[Cluster], attention: Mapping[int, Attention]) -> None:
        """Call it for every sound second."""
        self._sound_s += 1
        for number, entry in list(self.entries.items()):
            wanted = attention.get(number, Attention.SEARCH)
            entry.follows = wanted.follows
            if (
                entry.follows
                and entry.cluster
                and (entry.cluster not in clusters or self._has_moved(entry))
            ):
                entry.cluster.is_kept = False
                del self.entries[number]  # another track has the same person
            elif entry.track and entry.cluster:
                entry.cluster.is_kept, entry.cluster.is_held = (
                    entry.follows,
                    wanted is Attention.HOLD,
                )
                self._review(entry, entry.track, entry.cluster, entry.cluster in clusters)
        taken = {entry.cluster for entry in self.entries.values()}
        waiting = [each for each in clusters if each not in taken and not each.source]
        self.is_full = False
        for cluster in sorted(waiting, key=lambda each: -each.lately):
            if not cluster.quiet_s and self._make_room(attention):
                self._place(cluster)
        self._fill()

    def interrupt(self) -> None:
        """A long gap: anyone may have moved meanwhile."""
        self._sound_s = 0
        for entry in self.entries.values():
            if cluster := entry.cluster:
                entry.is_missing |= cluster.is_kept and not cluster.is_held
            entry.is_found = False

    def expect(self, zones: Mapping[int, str | None]) -> None:
        """These tracks, in their zones, in place of those that a start has."""
        first = next(iter(self.entries.values())).track
        self.entries = {number: Entry(zone) for number, zone in zones.items()}
        next(iter(self.entries.values())).track = first

    def recall(self, number: int, memory: Memory) -> None:
        entry = self.entries[number]
        entry.track = entry.track or Track(self._radar)
        entry.track.recall(memory)

    def _has_moved(self, entry: Entry) -> bool:
        """In a gap they changed places: no echo of theirs stayed, and the one newcomer breathes."""
        track = entry.track
        if not (entry.is_missing and track and track.cluster):
            return False
        if self._sound_s > 2 * TRIAL_S:
            entry.is_missing = track.cluster.quiet_s > 0
        return (
            entry.is_missing
            and track.leaving.log_odds > 0
            and any(each.is_found and each.follows for each in self.entries.values())
        )

    def _review(self, entry: Entry, track: Track, cluster: Cluster, is_alive: bool) -> None:
        if not entry.follows and (cluster.source or not is_alive):
            track.cluster = None
            return
        # A body that slumps over a border stays its zone's. One that breathes there does not.
        breathes = track.found and track.found.breath == "regular" and not cluster.is_held
        has_moved = not entry.zoned_at or entry.zoned_at.distance(cluster.rest) > 1 / 2
        if not entry.follows or (breathes and has_moved):
            entry.zone, entry.zoned_at = self._zone_of(cluster), cluster.rest

    def _make_room(self, attention: Mapping[int, Attention]) -> bool:
        ages_s = {
            n: each.track.age_s for n, each in self.entries.items() if each.track and each.cluster
        }
        if len(ages_s) < MAX_TRACKS:
            return True
        idle = [number for number in ages_s if attention.get(number) is Attention.LEARN_SCENE]
        self.is_full = all(self.entries[number].follows for number in ages_s)
        oldest = max(idle, key=ages_s.__getitem__, default=None)
        if oldest is not None and ages_s[oldest] >= TURN_S:
            del self.entries[oldest]
            return True
        return False

    def _place(self, cluster: Cluster) -> None:
        zone = self._zone_of(cluster)
        vacancies = (entry for _, entry in self._vacancies() if entry.zone == zone)
        entry = next(vacancies, None) or self._add(Entry(zone))
        entry.track = entry.track or Track(self._radar)
        entry.track.cluster, entry.zoned_at = cluster, cluster.rest
        entry.is_missing, entry.is_found = False, self._sound_s <= 2 * TRIAL_S

    def _vacancies(self) -> list[tuple[int, Entry]]:
        """First those in which someone is expected, then those that have been listening."""
        vacancies = [(number, each) for number, each in self.entries.items() if not each.cluster]
        return sorted(vacancies, key=lambda item: (not item[1].follows, not item[1].track))

    def _fill(self) -> None:
        """One vacancy in each zone, or as many as have someone expected."""
        is_alone = not self._zones and not any(entry.cluster for entry in self.entries.values())
        needed = list(self._names)
        for number, entry in self._vacancies():
            entry.track = (entry.track or Track(self._radar)) if is_alone and needed else None
            if entry.zone in needed:
                needed.remove(entry.zone)
            elif not entry.follows:
                del self.entries[number]
        for name in needed:
            self._add(Entry(name, Track(self._radar) if is_alone else None))

    def _add(self, entry: Entry) -> Entry:
        number = max(self._next, max(self.entries, default=-1) + 1)
        self.entries[number], self._next = entry, number + 1
        return entry

    def _zone_of(self, cluster: Cluster) -> str | None:
        return zone_at(self._zones, cluster.rest, self._radar.array)
