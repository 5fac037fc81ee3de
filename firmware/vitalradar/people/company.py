"""In company, what a track hears may be another's leak, image or shadow, and no sign of its own."""

from dataclasses import replace

from ..dsp import TINY
from ..evidence import Attention, Evidence, Observation, Reading
from ..intake.baseband import HIGH_CARRIER_HZ
from ..multipath import FAINT_ECHO, MUCH_WEAKER
from ..subject.breathing import TOLERANCE_BPM
from .cluster import Cluster
from .likeness import TRIAL_S
from .mixture import LEAK
from .spot import APART_M
from .track import Track

STILL = Evidence(life="still", breath="still", person=0.0)
NOBODY = Observation(
    presence="unknown",
    breathing=Reading.none("no_breathing"),
    heart=Reading.none("low_snr"),
    evidence=STILL,
)
"""Nothing of its own moves."""


def own_signs(
    seen: Observation, track: Track, attention: Attention, others: list[Track]
) -> Observation:
    """What is left of a sound second's observation. The `others` have a cluster each."""
    cluster = track.cluster
    if not (cluster and others):
        return seen
    is_quiet = cluster.quiet_s > TRIAL_S
    if not attention.follows:
        # One jerk of a neighbour's arm starts a cluster, whose cells then show their breathing.
        was_fleeting = cluster.quiet_s > 1 and not cluster.is_settled
        is_other = is_quiet or was_fleeting or cluster.source or _is_fan(seen, track, cluster)
        return NOBODY if is_other or any(_is_shadow(seen, track, each) for each in others) else seen
    if not (is_quiet or cluster.is_drowned):
        return seen
    echo = track.leaving.judge(track.whereabouts)
    if echo != "gone" and track.whereabouts.moved_m > APART_M and cluster.is_hidden:
        return replace(Observation.blind("low_snr"), evidence=Evidence())
    return replace(NOBODY, evidence=replace(STILL, echo=echo))


def leaking_hearts_bpm(track: Track, others: list[Track]) -> list[float]:
    """No beam keeps out all of a neighbour's pulse. It shows once the track's own chest rests."""
    own = track.cluster
    if not (own and own.has_dwindled):
        return []
    return [
        each.found.heart.rate_bpm
        for each in others
        if each.found and each.found.heart.rate_bpm and each.cluster
        if not each.cluster.has_dwindled and own.rest.share_abreast(each.cluster.rest) > LEAK
    ]


def _is_fan(seen: Observation, track: Track, cluster: Cluster) -> bool:
    is_whirling = cluster.is_whirling and not seen.motion
    return track.radar.settings.ignore_clutter and is_whirling and not seen.heart.rate_bpm


def _is_shadow(seen: Observation, track: Track, other: Track) -> bool:
    """A long wave sees a chest also by its shadow on what lies behind it, and a breath then has too
    little Doppler shift to compare. So a much weaker echo needs a breathing rate of its own."""
    own, theirs = track.cluster, other.cluster
    is_short_wave = (track.radar.info.carrier_hz or 0) > HIGH_CARRIER_HZ
    if is_short_wave or other.is_empty or not (own and theirs):
        return False
    weakness = theirs.lately / (own.lately + TINY)
    if weakness > FAINT_ECHO and abs(theirs.rest.range_m - own.rest.range_m) < 2 * APART_M:
        return True
    own_bpm, their_bpm = seen.breathing.rate_bpm, other.subject.listener.best_bpm
    return weakness > MUCH_WEAKER and not (own_bpm and abs(own_bpm - their_bpm) > 2 * TOLERANCE_BPM)
