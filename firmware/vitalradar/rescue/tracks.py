"""Gives each person an id that lasts for the scan."""

from dataclasses import dataclass

from ..events import Target
from .search import Finding

SAME_RANGE_M, SAME_RATE_BPM = 0.45, 4.0
# A weak person dips under the threshold now and then. They stay listed this long, with no rate.
HOLD_S = 15
MAX_TRACKS = 64


@dataclass
class _Track:
    id: int
    finding: Finding
    seen_t: int


def confidence(finding: Finding) -> float:
    """0.5 at the threshold, 0.75 at 3 dB above it, and never certain."""
    return min(1 - 0.5 / finding.margin, 0.99)


class Tracker:
    def __init__(self, permittivity: float) -> None:
        self._slowing = permittivity**0.5
        self._tracks: list[_Track] = []
        self._count = 0

    def forget(self) -> None:
        """Ids are never used again."""
        self._tracks = []

    def update(self, t: int, findings: tuple[Finding, ...]) -> tuple[Target, ...]:
        free = list(self._tracks)
        pairs = sorted(
            (_apart(finding, track.finding), i, track.id)
            for i, finding in enumerate(findings)
            for track in free
        )
        new = dict(enumerate(findings))
        for apart, i, number in pairs:
            track = next((track for track in free if track.id == number), None)
            if apart < 1 and track and i in new:
                free.remove(track)
                track.finding, track.seen_t = new.pop(i), t
        for finding in new.values():
            self._count += 1
            self._tracks.append(_Track(self._count, finding, t))
        self._tracks = sorted(self._tracks, key=lambda track: -track.seen_t)[:MAX_TRACKS]
        shown = (track for track in self._tracks if self._is_shown(track, t, findings))
        return tuple(self._target(track, t) for track in sorted(shown, key=lambda track: track.id))

    def _is_shown(self, track: _Track, t: int, findings: tuple[Finding, ...]) -> bool:
        if track.seen_t == t:
            return True
        # One that has turned out to be another's echo or harmonic goes at once.
        rate_bpm = track.finding.rate_bpm
        is_explained = any(
            abs(rate_bpm - other.rate_bpm * max(round(rate_bpm / other.rate_bpm), 1)) < 2
            or abs((other.range_m or 0) - (track.finding.range_m or 0)) < SAME_RANGE_M
            for other in findings
        )
        return t - track.seen_t <= HOLD_S and not is_explained

    def _target(self, track: _Track, t: int) -> Target:
        finding, is_fresh = track.finding, track.seen_t == t
        range_m, position_m = finding.range_m or 0.0, finding.position_m
        return Target(
            id=track.id,
            range_m=round(range_m, 2),
            distance_m=round(range_m / self._slowing, 2),
            rate_bpm=round(finding.rate_bpm, 1) if is_fresh else None,
            confidence=round(confidence(finding), 2) if is_fresh else 0.4,
            position_m=position_m and tuple(round(x, 2) + 0.0 for x in position_m),
            uncertainty_m=finding.uncertainty_m and round(finding.uncertainty_m, 2),
        )


def _apart(a: Finding, b: Finding) -> float:
    """Below 1 for the same person. At the same spot, any rate will do if no other fits better."""
    range_apart = abs((a.range_m or 0) - (b.range_m or 0)) / SAME_RANGE_M
    return range_apart + 0.5 * min(abs(a.rate_bpm - b.rate_bpm) / SAME_RATE_BPM, 1)
