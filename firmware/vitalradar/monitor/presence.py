"""What may be said of a second, given who is there."""

from dataclasses import replace

from ..events import PresenceState, Reason, Target
from ..evidence import Evidence, Observation, Reading
from .occupancy import CERTAIN_S, PROVEN, Occupancy, Policy, State

# Clutter gives a line as pure as this in one second of 30.
FAIR_BREATHING = 0.5

REPORTED: dict[State, tuple[PresenceState, float]] = {
    State.UNKNOWN: ("unknown", 0.0),
    State.EMPTY: ("absent", 0.9),
    State.UNPROVEN: ("present", 0.6),
    State.OCCUPIED: ("present", 0.99),
    State.NOT_BREATHING: ("present", 0.8),
    State.UNACCOUNTED: ("unknown", 0.0),
}
"""Each state's presence, and the confidence in it."""


def report(now: Occupancy, seen: Observation, evidence: Evidence, policy: Policy) -> Observation:
    """Returns `seen` with presence and the waits filled in, and no rate that is nobody's."""
    is_doubted = now.state is State.EMPTY and 2 * now.proof_s >= CERTAIN_S and now.seat is None
    presence, confidence = REPORTED[State.UNKNOWN if is_doubted else now.state]
    breathing, heart = seen.estimates or (seen.breathing, seen.heart)
    if presence != "present":
        breathing = heart = Reading.none(_why_no_rate(presence, seen, evidence))
    elif breathing.rate_bpm and not _is_breathing(now, breathing, policy):
        breathing = Reading.none("low_snr")
    is_unaccounted = now.state is State.UNACCOUNTED
    # In doubt a seat alarms, and a room says only that it does not know.
    is_timed = now.state in PROVEN and (policy.profile == "seat" or not is_unaccounted)
    return replace(
        seen,
        presence=presence,
        confidence=confidence,
        motion=seen.motion and (presence == "present" or evidence.activity != "weak"),
        breathing=breathing,
        heart=heart,
        no_breath_s=now.no_breath_s if is_timed else 0.0,
        no_life_s=now.no_life_s if is_timed else 0.0,
        unaccounted=is_unaccounted,
        targets=seen.targets and _targets(now, seen.targets, breathing),
        evidence=None,
    )


def _why_no_rate(presence: PresenceState, seen: Observation, evidence: Evidence) -> Reason:
    if seen.fault:
        return "fault"
    if presence == "absent":
        return "absent"
    return "low_snr" if evidence.breath == "still" else "warming_up"


def _is_breathing(now: Occupancy, line: Reading, policy: Policy) -> bool:
    """Whether a line is taken for breathing: clutter has faint ones too."""
    if now.state is State.NOT_BREATHING:
        return False
    is_known = not policy.ignore_clutter or now.has_arrived or now.proof_s > 0
    return is_known or line.confidence >= FAIR_BREATHING


def _targets(now: Occupancy, seen: tuple[Target, ...], breathing: Reading) -> tuple[Target, ...]:
    presence, confidence = REPORTED[now.state]
    if presence != "present":
        return ()
    rate_bpm = breathing.rate_bpm and round(breathing.rate_bpm, 1)
    return tuple(
        replace(target, id=now.visits, rate_bpm=rate_bpm, confidence=confidence) for target in seen
    )
