"""Who is there, and for how long they have been still: one value, and a pure step.

Three rules hold. Leaving is proved, never assumed. A second that was not measured is neither alive
nor still. Only regular breathing ends a wait that has run out. docs/architecture.md draws the
states, and lists every field.
"""

import math
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import Self

from pydantic import NonNegativeFloat, NonNegativeInt

from ..config import AlarmSettings, Config, Profile, Zone
from ..dsp import TINY
from ..evidence import FAULT_S, Attention, Evidence, Observation

# The chest model's chances of a person from which someone is there, and under which nobody is.
# Between the two, a large movement decides.
LIKELY, UNLIKELY = 0.6, 0.2
# After a start, the scene is empty no sooner than this.
START_S = 10
# Proof is a cumulative sum, as in Page's test. Each second adds the model's log odds of a person,
# less the first of these, and within the second either way. Only a vital sign can add.
ALLOWANCE, LARGEST_STEP = 1.0, 7.0
# This much proves a person. The second is its ceiling, at which a seat switch is doubted.
PROOF, CERTAIN = 20.0, 140.0
# Where clutter is not expected, someone who has moved for this long needs no vital sign.
LASTING_LIFE_S = 20
# Something unproven that is still for this long was no person.
UNPROVEN_STILL_S = 6
# The rest between two breaths is no reason to stop learning.
REST_S = 2
# With a pulse, each second in which the chest moves takes this much off the wait for apnea.
BREATH_S = 3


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
    zones: tuple[Zone, ...] = ()

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.profile, config.vitals.ignore_clutter, config.zones)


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
    proof: NonNegativeFloat = 0.0
    """Of a person who is not yet proven."""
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
    now = _count(before, seen, evidence)
    if now.state in PROVEN:
        now = _note_fall(_time(now, evidence, limits), evidence)
    else:
        now = _weigh_proof(now, seen, evidence, policy)
    if now.seat is False:
        state = State.EMPTY
    elif now.state in PROVEN:
        state = _next_for_a_person(now, evidence, limits)
    else:
        state = _next_for_nobody(now, seen, evidence)
    return _enter(now, state)


def attention(now: Occupancy) -> Attention:
    if now.state in PROVEN:
        return Attention.HOLD if now.unmoved_s >= REST_S else Attention.FOLLOW
    return Attention.LEARN_SCENE if now.state is State.EMPTY else Attention.SEARCH


def is_contradicted(now: Occupancy) -> bool:
    """The switch says empty, and the radar has long seen vital signs."""
    return now.seat is False and now.proof >= CERTAIN


def after_stop(before: Occupancy) -> Occupancy:
    """Nothing was measured meanwhile: whoever was there is expected, and every wait stands."""
    if before.state in PROVEN:
        return replace(before, state=State.UNACCOUNTED, age_s=0)
    return _afresh(before)


def expecting(before: Occupancy, no_breath_s: float = 0, no_life_s: float = 0) -> Occupancy:
    """Someone is known to have been there, and to have been still for at least this long."""
    now = before if before.state in PROVEN else _enter(before, State.UNACCOUNTED)
    return replace(
        now,
        no_breath_s=max(now.no_breath_s, no_breath_s),
        no_life_s=max(now.no_life_s, no_life_s),
    )


def _count(now: Occupancy, seen: Observation, evidence: Evidence) -> Occupancy:
    has_moved = evidence.breath in ("regular", "moving") or seen.motion
    return replace(
        now,
        age_s=now.age_s + 1,
        blind_s=now.blind_s + 1 if seen.fault else 0,
        unmoved_s=0 if has_moved else now.unmoved_s + 1,
    )


def _weigh_proof(
    now: Occupancy, seen: Observation, evidence: Evidence, policy: Policy
) -> Occupancy:
    if evidence.person is None:
        return now
    is_lasting = now.state is State.UNPROVEN and now.age_s >= LASTING_LIFE_S
    has_sign = evidence.breath == "regular" or seen.heart.rate_bpm
    may_add = has_sign or (is_lasting and not policy.ignore_clutter)
    log_odds = math.log(evidence.person + TINY) - math.log(1 - evidence.person + TINY)
    gain = min(max(log_odds - ALLOWANCE, -LARGEST_STEP), LARGEST_STEP if may_add else 0)
    return replace(now, proof=min(max(now.proof + gain, 0.0), CERTAIN))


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


def _next_for_nobody(now: Occupancy, seen: Observation, evidence: Evidence) -> State:
    if now.seat or now.proof >= PROOF:
        return State.OCCUPIED
    if now.blind_s >= FAULT_S:
        return State.UNKNOWN
    if evidence.person is None:
        return now.state
    if evidence.person >= (UNLIKELY if seen.motion else LIKELY):
        return State.UNPROVEN
    has_waited = (
        now.age_s >= START_S if now.state is State.UNKNOWN else now.unmoved_s >= UNPROVEN_STILL_S
    )
    return State.EMPTY if has_waited and evidence.person < UNLIKELY else now.state


def _next_for_a_person(now: Occupancy, evidence: Evidence, limits: AlarmSettings) -> State:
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
    return State.NOT_BREATHING if has_stopped else State.OCCUPIED


def _enter(now: Occupancy, state: State) -> Occupancy:
    if state is now.state:
        return replace(now, age_s=0) if now.blind_s else now
    if state in NOBODY:
        now = _afresh(now)
    elif now.state in NOBODY:
        now = replace(now, visits=now.visits + 1, unmoved_s=0)
    return replace(now, state=state, age_s=0)


def _afresh(now: Occupancy) -> Occupancy:
    return Occupancy(seat=now.seat, visits=now.visits, blind_s=now.blind_s)
