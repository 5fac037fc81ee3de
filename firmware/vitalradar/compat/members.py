"""Methods that only earlier releases offered. Each is set on the product's class of that name.

This module is loaded at every start, so it imports nothing of the product until a method is used.
"""

import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..events import Alarm, Target
    from ..rescue.search import Finding
    from ..scene.activity import Activity


class Connection:
    def was_refused(self: Any, message_id: int, topic: str) -> bool:
        """Only version 5 brokers say so."""
        is_refused = message_id in dict(self._refusals)
        if is_refused:
            log = logging.getLogger(type(self).__module__)
            log.error("the broker refuses %s; allow it in the broker's ACL", topic)
        return is_refused


class Follower:
    @property
    def is_near(self: Any) -> bool:
        """Whether the echo is as strong as a person at that range would give."""
        place = self.place
        return bool(not place.noise or self._scores[place.cells[0]] >= place.demanded * place.noise)

    def anyone_near(self: Any, activity: "Activity") -> bool:
        return bool((activity.breath >= self._least * self._track_noise(activity)).any())


class Journal:
    def next_undelivered(self: Any) -> "Alarm | None":
        return next(iter(self.undelivered()), None)


class Processor:
    @property
    def pipeline(self: Any) -> Any:
        from .vitals.pipeline import view_of

        return view_of(self._pipeline, self.monitor)


class Tracker:
    def update(self: Any, t: int, findings: "tuple[Finding, ...]") -> "tuple[Target, ...]":
        """For findings that need no confirming, and whose rates are fresh."""
        self.match(t, findings)
        for track in self.tracks:
            track.rate_bpm = track.finding.rate_bpm if track.seen_t == t else None
            track.heard_t = track.seen_t
            self._confirm(track)
        return tuple(self.people(t))
