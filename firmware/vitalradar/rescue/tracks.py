"""Candidates, the people confirmed among them, and when each was last heard.

A confirmed person keeps one id and stays listed until the scan ends.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..events import Target
from .hearing import NEEDED_SNR, CellSpectra
from .search import Finding

SAME_RANGE_M, SAME_RATE_BPM = 0.45, 4.0
# A weak candidate dips under the threshold now and then, and is kept this long.
HOLD_S = 15
MAX_TRACKS = 64
# Looks in which a candidate must be found. Where something else moves and it is not clear,
# or where it may be a stronger person's echo, its evidence must last through a whole new segment.
LOOKS, LOOKS_IN_DOUBT = 2, 8
# Someone who was clear has gone quiet after this long with nothing moving at their range.
QUIET_S = 15
USUAL_LOOKS = 12


@dataclass
class Track:
    finding: Finding
    seen_t: float
    id: int = 0
    """0 for a candidate."""
    proof: float = 0.0
    """1 confirms it."""
    heard_t: float = 0.0
    rate_bpm: float | None = None
    usual_power: float = 0.0
    by_doppler: bool | None = None
    silent_since_t: float | None = None
    is_quiet: bool = False


def confidence(finding: Finding) -> float:
    """0.5 at the threshold, 0.75 at 3 dB above it, and never certain."""
    return min(1 - 0.5 / max(finding.margin, 0.5), 0.99)


class Tracker:
    def __init__(self, permittivity: float) -> None:
        self._slowing = permittivity**0.5
        self.tracks: list[Track] = []
        self.count = 0

    def forget(self) -> None:
        """Ids are never used again."""
        self.tracks = []

    def listen(self, t: int, spectra: Callable[[Finding, bool | None], CellSpectra]) -> None:
        """For fresh rates. After `match`, it also confirms what that look has proved."""
        for track in self.tracks:
            self._listen(t, track, spectra(track.finding, track.by_doppler if track.id else None))
            if track.proof >= 1:
                self._confirm(track)

    def people(self, t: int) -> tuple[Target, ...]:
        people = sorted((track for track in self.tracks if track.id), key=lambda own: own.id)
        return tuple(self._target(track, t) for track in people)

    def candidates(self, t: int) -> tuple[Target, ...]:
        return tuple(self._target(track, t) for track in self.tracks if not track.id)

    def drop_unconfirmed(self) -> None:
        """The samples so far are gone, and with them the candidates and every fresh rate."""
        self.tracks = [track for track in self.tracks if track.id]
        for track in self.tracks:
            track.rate_bpm = track.silent_since_t = None

    def _confirm(self, track: Track) -> None:
        if not track.id:
            self.count += 1
            track.id = self.count

    def match(self, t: int, findings: tuple[Finding, ...]) -> None:
        new, free = dict(enumerate(findings)), dict(enumerate(self.tracks))
        # People come first, or a candidate beside one would take their line and count them twice.
        pairs = (
            (not own.id, _apart(new[i], own.finding), i, j) for i in new for j, own in free.items()
        )
        for _, apart, i, j in sorted(pairs):
            if apart < 1 and i in new and j in free:
                track = free.pop(j)
                track.finding, track.seen_t = new.pop(i), t
        for track in free.values():
            track.proof = max(track.proof - 1 / LOOKS_IN_DOUBT, 0)
        kept = [track for track in self.tracks if track.id or t - track.seen_t <= HOLD_S]
        self.tracks = (kept + [Track(finding, t, heard_t=t) for finding in new.values()])[
            :MAX_TRACKS
        ]

    def _listen(self, t: int, track: Track, spectra: CellSpectra) -> None:
        others = (own for own in self.tracks if own is not track and own.id)
        is_alone = all(_range_apart(own.finding, track.finding) > 1 for own in others)
        if not track.id:
            track.usual_power, track.by_doppler = spectra.mean_power, spectra.is_doppler
        heard, finding = spectra.listen(track.usual_power, is_alone), track.finding
        is_strong = track.usual_power >= NEEDED_SNR * spectra.noise
        # A strong line that cannot be heard now is left over from something that has passed.
        is_found = track.seen_t == t and bool(heard.rate_bpm or not is_strong)
        if finding.is_proven is not None:
            track.proof = float(is_found and finding.is_proven)
        elif is_found:
            is_in_doubt = finding.may_be_echo or (finding.is_in_doubt and not heard.is_clear)
            # Two looks are always needed; a clear breath at one of them leaves no doubt.
            share = 1 - 1 / LOOKS_IN_DOUBT if heard.is_clear else 1 / LOOKS
            track.proof += 1 / LOOKS_IN_DOUBT if is_in_doubt else share
        if heard.rate_bpm:
            # One gasp or jolt must not raise the bar for the breaths after it.
            change = min(heard.power, 3 * track.usual_power) - track.usual_power
            track.usual_power += change / USUAL_LOOKS
            track.heard_t, track.is_quiet = t, False
        elif track.rate_bpm:
            track.heard_t -= heard.span_s / 2  # the middle of the last span that held a breath
        track.rate_bpm = heard.rate_bpm
        track.silent_since_t = (track.silent_since_t or t) if heard.is_silent else None
        if track.silent_since_t and is_strong and track.id:
            track.is_quiet |= t - track.silent_since_t >= QUIET_S

    def _target(self, track: Track, t: int) -> Target:
        finding = track.finding
        range_m, position_m = finding.range_m or 0.0, finding.position_m
        return Target(
            id=track.id,
            range_m=round(range_m, 2),
            distance_m=round(range_m / self._slowing, 2),
            rate_bpm=track.rate_bpm and round(track.rate_bpm, 1),
            confidence=round(confidence(finding), 2) if track.rate_bpm else 0.4,
            position_m=position_m and tuple(round(x, 2) + 0.0 for x in position_m),
            uncertainty_m=finding.uncertainty_m and round(finding.uncertainty_m, 2),
            last_heard_s=0 if track.rate_bpm else round(t - track.heard_t),
            gone_quiet=track.is_quiet,
        )


def _range_apart(a: Finding, b: Finding) -> float:
    return abs((a.range_m or 0) - (b.range_m or 0)) / SAME_RANGE_M


def _apart(new: Finding, old: Finding) -> float:
    """Below 1 for the same person. At the same spot, any rate will do if no other fits better."""
    # A person's direct path can turn up later than their echo.
    echoes = (0.4 + abs(m - (old.range_m or 0)) / SAME_RANGE_M / 4 for m in new.echoes_m)
    nearest = min([_range_apart(new, old), *echoes])
    return nearest + 0.5 * min(abs(new.rate_bpm - old.rate_bpm) / SAME_RATE_BPM, 1)
