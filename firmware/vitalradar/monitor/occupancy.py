"""Who is there, and for how long they have been still: one value, and a pure step.

Three rules hold. Leaving is proved, never assumed. A second that was not measured is neither alive
nor still. Only regular breathing ends a wait that has run out. docs/architecture.md draws the
states, and lists every field.
"""

from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import Self

from pydantic import NonNegativeFloat, NonNegativeInt

from ..config import AlarmSettings, Config, Profile
from ..evidence import FAULT_S, Attention, Evidence, Observation

# After a start, the scene is empty if it has been quiet for the first of these times, or if weak
# activity has shown no breathing by the second.
QUIET_START_S, WEAK_START_S = 10, 14
# Seconds of vital signs that prove a person ...
PROOF_S = 3
# ... and that no clutter reaches by chance, however long it is watched.
CERTAIN_S = 20
# While nobody is there, each second with no vital sign takes this much off the proof.
PROOF_DECAY_S = 2
# Where clutter is not expected, moving for this long after getting in proves a person too.
LASTING_LIFE_S = 20
# Something unproven that is still for this long was no person.
UNPROVEN_STILL_S = 6
# Activity with no vital sign is clutter after this long; later if it came with a large movement.
CLUTTER_S, CLUTTER_AFTER_ARRIVAL_S = 45, 240
# The rest between two breaths is no reason to stop learning.
REST_S = 2
# With a pulse, each second in which the chest moves takes this much off the wait for apnea.
BREATH_S = 3
# Clutter gives a line as pure as the first in one second of 6, and as the second never.
PROMISING, PLAIN_BREATHING = 0.4, 0.8


class State(StrEnum):
    UNKNOWN = auto()
    EMPTY = auto()
    UNPROVEN = auto()
    OCCUPIED = auto()
    NOT_BREATHING = auto()
    UNACCOUNTED = auto()


NOBODY = (State.UNKNOWN, State.EMPTY)
PROVEN = (State.OCCUPIED, State.NOT_BREATHING, State.UNACCOUNTED)


@dataclass(frozen=True)
class Policy:
    """What the config says about occupancy, beside the alarm limits."""

    profile: Profile = "seat"
    ignore_clutter: bool = False

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.profile, config.vitals.ignore_clutter)


@dataclass(frozen=True, kw_only=True)
class Occupancy:
    """The whole state. `occupancy.json` stores it as it is, so a new field needs a default."""

    state: State = State.UNKNOWN
    age_s: NonNegativeInt = 0
    """In this state, since the last bad second."""
    no_breath_s: NonNegativeFloat = 0.0
    """The wait for `apnea`."""
    no_life_s: NonNegativeFloat = 0.0
    """The wait for `no_vitals`."""
    has_pulse: bool = False
    """The last still second had a heartbeat."""
    has_fallen: bool = False
    """The echo went while the vehicle moved, so its absence proves nothing."""
    proof_s: NonNegativeInt = 0
    """Seconds of vital signs, up to CERTAIN_S."""
    has_arrived: bool = False
    """There was a movement large enough for someone to have come."""
    until_clutter_s: int = CLUTTER_S
    """Seconds of movement with no vital sign that are left until it counts as clutter."""
    unmoved_s: NonNegativeInt = 0
    """Since the chest or the body was last seen to move."""

    # These outlast a visit.
    seat: bool | None = None
    """What a seat switch says, if there is one. It overrules the radar."""
    visits: NonNegativeInt = 0
    """How many times someone has come. It is their id in `targets`."""
    blind_s: NonNegativeInt = 0
    """Bad seconds in a row."""


def step(
    before: Occupancy, seen: Observation, evidence: Evidence, limits: AlarmSettings, policy: Policy
) -> Occupancy:
    """One second later."""
    now = _weigh_proof(_count(before, seen, evidence), seen, evidence, policy)
    if now.state in PROVEN:
        now = _note_fall(_time(now, evidence, limits), evidence)
    if now.seat is False:
        state = State.EMPTY
    elif now.state in PROVEN:
        state = _next_for_a_person(now, evidence, limits, policy)
    else:
        state = _next_for_nobody(now, seen, evidence, policy)
    return _enter(now, state)


def attention(now: Occupancy) -> Attention:
    if now.state in PROVEN:
        return Attention.HOLD if now.unmoved_s >= REST_S else Attention.FOLLOW
    return Attention.LEARN_SCENE if now.state is State.EMPTY else Attention.SEARCH


def is_contradicted(now: Occupancy) -> bool:
    """The switch says empty, and the radar has long seen vital signs."""
    return now.seat is False and now.proof_s >= CERTAIN_S


def after_stop(before: Occupancy) -> Occupancy:
    """Nothing was measured meanwhile: whoever was there is expected, and every wait stands."""
    if before.state in PROVEN:
        return replace(before, state=State.UNACCOUNTED, age_s=0, proof_s=CERTAIN_S)
    return _afresh(before)


def expecting(before: Occupancy, no_breath_s: float = 0, no_life_s: float = 0) -> Occupancy:
    """Someone is known to have been there, and to have been still for at least this long."""
    now = before if before.state in PROVEN else _enter(before, State.UNACCOUNTED)
    return replace(
        now,
        proof_s=CERTAIN_S,
        no_breath_s=max(now.no_breath_s, no_breath_s),
        no_life_s=max(now.no_life_s, no_life_s),
    )


def _count(now: Occupancy, seen: Observation, evidence: Evidence) -> Occupancy:
    has_moved = evidence.breath in ("regular", "moving") or seen.motion
    now = replace(
        now,
        age_s=now.age_s + 1,
        blind_s=now.blind_s + 1 if seen.fault else 0,
        unmoved_s=0 if has_moved else now.unmoved_s + 1,
    )
    if evidence.large_motion:
        return replace(now, has_arrived=True, until_clutter_s=CLUTTER_AFTER_ARRIVAL_S)
    return now


def _weigh_proof(
    now: Occupancy, seen: Observation, evidence: Evidence, policy: Policy
) -> Occupancy:
    """Vital signs speak for a person, and movement without them for clutter."""
    # Someone beyond the seat has a heartbeat too, and clutter has faint lines.
    has_heartbeat = seen.heart.rate_bpm and now.state not in NOBODY
    has_rate = seen.breathing.rate_bpm and now.state is State.UNPROVEN and not policy.ignore_clutter
    may_be_clutter = policy.ignore_clutter and not now.has_arrived
    if evidence.breath == "regular" or has_heartbeat or has_rate:
        # Clutter can pass for a heartbeat for a minute, so that alone gives no certainty.
        most_s = CERTAIN_S if evidence.breath == "regular" or not may_be_clutter else PROOF_S
        return replace(
            now,
            proof_s=now.proof_s + (now.proof_s < most_s),
            until_clutter_s=max(now.until_clutter_s, CLUTTER_S),
        )
    if evidence.breath == "not_measured":
        return now
    is_irregular = evidence.breath == "moving" and seen.breathing.confidence < PROMISING
    is_fading = may_be_clutter and is_irregular and now.proof_s < CERTAIN_S
    lost_s = PROOF_DECAY_S if now.state in NOBODY else is_fading
    return replace(
        now,
        proof_s=max(now.proof_s - lost_s, 0),
        until_clutter_s=now.until_clutter_s - is_irregular,
    )


def _time(now: Occupancy, evidence: Evidence, limits: AlarmSettings) -> Occupancy:
    """With no pulse, a moving chest may be gasping. That winds the wait back only slowly."""
    if evidence.breath == "regular":
        return replace(now, no_breath_s=0.0, no_life_s=0.0)
    still_s = 1 + evidence.lag_s
    if evidence.breath == "still":
        has_pulse = evidence.life == "alive"
        now = replace(now, no_breath_s=now.no_breath_s + still_s, has_pulse=has_pulse)
    elif evidence.breath == "moving" and now.no_breath_s < limits.apnea_s:
        back_s = BREATH_S if now.has_pulse else 1
        now = replace(now, no_breath_s=max(now.no_breath_s - back_s, 0.0))
    # With no echo to show a body, a pulse is more likely to be the vehicle's.
    is_in_doubt = now.state is State.UNACCOUNTED and evidence.breath == "still"
    if evidence.life == "still" or is_in_doubt:
        return replace(now, no_life_s=now.no_life_s + still_s)
    if evidence.life == "alive" and now.no_life_s < limits.no_vitals_s:
        return replace(now, no_life_s=0.0)
    return now


def _note_fall(now: Occupancy, evidence: Evidence) -> Occupancy:
    """Nobody leaves a moving vehicle, so there an echo that has gone has fallen out of the beam."""
    has_fallen = now.has_fallen or (evidence.is_driving and evidence.echo == "gone")
    return replace(now, has_fallen=has_fallen and evidence.breath != "regular")


def _next_for_nobody(
    now: Occupancy, seen: Observation, evidence: Evidence, policy: Policy
) -> State:
    if now.seat:
        return State.OCCUPIED
    if now.blind_s >= FAULT_S:
        return State.UNKNOWN
    # Clutter has a try every second for hours, so overturning a learnt scene takes more.
    is_plain = seen.breathing.confidence >= PLAIN_BREATHING and not now.visits
    is_learnt = now.state is State.EMPTY and not is_plain
    if now.proof_s >= (CERTAIN_S if is_learnt else PROOF_S):
        return State.OCCUPIED
    if now.state is State.UNPROVEN:
        return _next_for_the_unproven(now, evidence, policy)
    if evidence.large_motion or evidence.activity == "strong":
        return State.UNPROVEN
    wait_s = QUIET_START_S if evidence.activity == "none" else WEAK_START_S
    if evidence.activity and now.age_s >= wait_s and not now.proof_s:
        return State.EMPTY
    return now.state


def _next_for_the_unproven(now: Occupancy, evidence: Evidence, policy: Policy) -> State:
    if now.unmoved_s >= UNPROVEN_STILL_S and evidence.life == "still":
        return State.EMPTY
    if policy.ignore_clutter or evidence.activity != "strong":
        return State.EMPTY if now.until_clutter_s <= 0 else State.UNPROVEN
    is_lasting = now.has_arrived and now.age_s >= LASTING_LIFE_S
    return State.OCCUPIED if is_lasting else State.UNPROVEN


def _next_for_a_person(
    now: Occupancy, evidence: Evidence, limits: AlarmSettings, policy: Policy
) -> State:
    is_still = evidence.breath == "still"
    is_at_rest = is_still and now.no_breath_s > REST_S
    cannot_leave = now.seat or evidence.is_driving
    if is_at_rest and evidence.echo == "gone" and not (cannot_leave or now.has_fallen):
        return State.EMPTY
    has_stopped = now.no_breath_s >= limits.apnea_s
    if now.state is State.NOT_BREATHING:
        return now.state if has_stopped else State.OCCUPIED
    is_unclear = is_still and evidence.echo == "unknown" and not cannot_leave
    if now.blind_s >= FAULT_S or (is_at_rest and is_unclear):
        return State.UNACCOUNTED
    if evidence.breath == "not_measured" or is_unclear:
        return now.state
    if has_stopped:
        return State.NOT_BREATHING
    was_clutter = policy.ignore_clutter and now.until_clutter_s <= 0 and now.proof_s < CERTAIN_S
    return State.EMPTY if was_clutter and not now.seat else State.OCCUPIED


def _enter(now: Occupancy, state: State) -> Occupancy:
    if state is now.state:
        return replace(now, age_s=0) if now.blind_s else now
    if state in NOBODY:
        now = _afresh(now)
    elif now.state in NOBODY:
        until_clutter_s = max(now.until_clutter_s, CLUTTER_S)
        now = replace(now, visits=now.visits + 1, unmoved_s=0, until_clutter_s=until_clutter_s)
    return replace(now, state=state, age_s=0)


def _afresh(now: Occupancy) -> Occupancy:
    return Occupancy(seat=now.seat, visits=now.visits, blind_s=now.blind_s)
