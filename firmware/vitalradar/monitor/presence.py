"""What may be said of a second, given who is there."""

from dataclasses import replace

from ..events import PresenceState, Reason, Target
from ..evidence import Evidence, Observation, Reading
from .occupancy import PROVEN, UNLIKELY, Occupancy, Policy, State

REPORTED: dict[State, tuple[PresenceState, float]] = {
    State.UNKNOWN: ("unknown", 0.0),
    State.EMPTY: ("absent", 0.99),
    State.UNPROVEN: ("present", 0.99),
    State.OCCUPIED: ("present", 0.99),
    State.NOT_BREATHING: ("present", 0.8),
    State.UNACCOUNTED: ("unknown", 0.0),
}
"""Each state's presence, and the most confidence in it."""
WORTH_A_RATE = 0.9
"""Until a person is proven, their rates need this chance that they are one."""


def report(now: Occupancy, seen: Observation, evidence: Evidence, policy: Policy) -> Observation:
    """Returns `seen` with presence and the waits filled in, and no rate that is nobody's."""
    presence, confidence = _presence(now, evidence)
    breathing, heart = seen.estimates or (seen.breathing, seen.heart)
    if presence != "present":
        breathing = heart = Reading.none(_why_no_rate(presence, seen, evidence))
    elif now.state is State.UNPROVEN and (evidence.person or 0) < WORTH_A_RATE:
        breathing, heart = (Reading.none(own.reason or "low_snr") for own in (breathing, heart))
    elif breathing.rate_bpm and now.state is State.NOT_BREATHING:
        breathing = Reading.none("low_snr")
    is_unaccounted = now.state is State.UNACCOUNTED
    # In doubt a seat alarms, and a room says only that it does not know.
    is_timed = now.state in PROVEN and (policy.profile == "seat" or not is_unaccounted)
    return replace(
        seen,
        presence=presence,
        confidence=confidence,
        motion=seen.motion and (presence == "present" or (evidence.person or 0) >= UNLIKELY),
        breathing=breathing,
        heart=heart,
        no_breath_s=now.no_breath_s if is_timed else 0.0,
        no_life_s=now.no_life_s if is_timed else 0.0,
        unaccounted=is_unaccounted,
        targets=seen.targets and _targets(now, seen.targets, (breathing, heart), confidence),
        evidence=None,
    )


def _why_no_rate(presence: PresenceState, seen: Observation, evidence: Evidence) -> Reason:
    if seen.fault:
        return "fault"
    if presence == "absent":
        return "absent"
    return "low_snr" if evidence.breath == "still" else "warming_up"


def _presence(now: Occupancy, evidence: Evidence) -> tuple[PresenceState, float]:
    """Until a person is proven or a switch has spoken, the confidence is the model's."""
    presence, most = REPORTED[now.state]
    if now.state in PROVEN or now.seat is False or evidence.person is None:
        return presence, most
    return presence, min(evidence.person if presence == "present" else 1 - evidence.person, most)


def _targets(
    now: Occupancy, seen: tuple[Target, ...], rates: tuple[Reading, Reading], confidence: float
) -> tuple[Target, ...]:
    if REPORTED[now.state][0] != "present":
        return ()
    rate_bpm, heart_bpm = (own.rate_bpm and round(own.rate_bpm, 1) for own in rates)
    return tuple(
        replace(
            target,
            id=now.visits,
            rate_bpm=rate_bpm,
            heart_bpm=heart_bpm,
            confidence=round(confidence, 2),
        )
        for target in seen
    )
