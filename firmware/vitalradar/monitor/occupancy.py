"""Who is there, and for how long they have been still. docs/architecture.md draws the states.

Three rules hold. Leaving is proved, never assumed. A second that was not measured is neither alive
nor still. Only regular breathing ends a wait that has run out.
"""

from dataclasses import replace
from enum import StrEnum, auto
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from ..config import AlarmSettings, Config
from ..events import PresenceState, Reason, Target
from ..evidence import FAULT_S as FAULT_S
from ..evidence import Attention, Evidence, Observation, Reading

# After a start, the scene is empty if it has been quiet for the first of these times, or if weak
# activity has shown no breathing by the second.
QUIET_START_S, WEAK_START_S = 10, 14
# Seconds of vital signs that prove a person ...
PROOF_S = 3
# ... and that no clutter reaches by chance, however long it is watched.
CERTAIN_S = 20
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
# Clutter gives a line as pure as these in one second of 6, in one of 30, and never.
PROMISING, FAIR_BREATHING, PLAIN_BREATHING = 0.4, 0.5, 0.8


class State(StrEnum):
    UNKNOWN = auto()
    EMPTY = auto()
    UNPROVEN = auto()
    OCCUPIED = auto()
    NOT_BREATHING = auto()
    UNACCOUNTED = auto()


PROVEN = (State.OCCUPIED, State.NOT_BREATHING, State.UNACCOUNTED)
REPORTED: dict[State, tuple[PresenceState, float]] = {
    State.UNKNOWN: ("unknown", 0.0),
    State.EMPTY: ("absent", 0.9),
    State.UNPROVEN: ("present", 0.6),
    State.OCCUPIED: ("present", 0.99),
    State.NOT_BREATHING: ("present", 0.8),
    State.UNACCOUNTED: ("unknown", 0.0),
}


class Remembered(BaseModel):
    """What outlasts a restart."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    state: State
    no_breath_s: float = Field(default=0, ge=0)
    no_life_s: float = Field(default=0, ge=0)
    seat: bool | None = None


class Occupancy:
    def __init__(self, *, alarms_in_doubt: bool = True, ignore_clutter: bool = False) -> None:
        self._alarms_in_doubt, self._ignore_clutter = alarms_in_doubt, ignore_clutter
        self.seat: bool | None = None
        """What a seat switch says, if there is one. It overrules the radar."""
        self._visits = self._blind_s = 0
        self._unseen_s = 0  # since the chest or the body last moved
        self.start_afresh()

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(
            alarms_in_doubt=config.profile == "seat", ignore_clutter=config.vitals.ignore_clutter
        )

    def start_afresh(self) -> None:
        self.state = State.UNKNOWN
        self._age_s = 0  # in this state
        self._proof_s = 0  # vital signs since the seat was last empty
        self._until_clutter_s = CLUTTER_S  # left until activity counts as clutter
        self._has_arrived = self._has_pulse = self._has_fallen = False
        self._no_breath_s = self._no_life_s = 0.0

    @property
    def attention(self) -> Attention:
        if self.state in PROVEN:
            return Attention.HOLD if self._unseen_s >= REST_S else Attention.FOLLOW
        return Attention.LEARN_SCENE if self.state is State.EMPTY else Attention.SEARCH

    @property
    def is_contradicted(self) -> bool:
        """The switch says empty, and the radar has long seen vital signs."""
        return self.seat is False and self._proof_s >= CERTAIN_S

    def remember(self) -> Remembered:
        return Remembered(
            state=self.state,
            no_breath_s=self._no_breath_s,
            no_life_s=self._no_life_s,
            seat=self.seat,
        )

    def recall(self, before: Remembered) -> None:
        self.seat = before.seat
        if before.state in PROVEN:
            self.expect_someone(before.no_breath_s, before.no_life_s)

    def expect_someone(self, no_breath_s: float = 0, no_life_s: float = 0) -> None:
        """Someone was there before a restart, and had been still for this long."""
        if self.state not in PROVEN:
            self._enter(State.UNACCOUNTED)
        self._proof_s = CERTAIN_S
        self._no_breath_s = max(self._no_breath_s, no_breath_s)
        self._no_life_s = max(self._no_life_s, no_life_s)

    def account_for(self) -> None:
        """An operator has looked, which settles a doubt."""
        if self.state is State.UNACCOUNTED:
            self.start_afresh()

    def step(self, seen: Observation, evidence: Evidence, limits: AlarmSettings) -> Observation:
        """Returns `seen` with presence and the timers filled in."""
        self._count(seen, evidence)
        if self.state in PROVEN:
            self._time(evidence, limits)
        self._enter(self._next(seen, evidence, limits))
        return self._report(seen, evidence)

    def _count(self, seen: Observation, evidence: Evidence) -> None:
        self._age_s += 1
        self._blind_s = self._blind_s + 1 if seen.fault else 0
        is_breathing = evidence.breath in ("regular", "moving")
        self._unseen_s = 0 if is_breathing or seen.motion else self._unseen_s + 1
        if evidence.large_motion:
            self._has_arrived = True
            self._until_clutter_s = CLUTTER_AFTER_ARRIVAL_S
        # Someone beyond the seat has a heartbeat too, and clutter has faint lines.
        has_heartbeat = seen.heart.rate_bpm and self.state not in (State.UNKNOWN, State.EMPTY)
        has_rate = (
            seen.breathing.rate_bpm and self.state is State.UNPROVEN and not self._ignore_clutter
        )
        may_be_clutter = self._ignore_clutter and not self._has_arrived
        if evidence.breath == "regular" or has_heartbeat or has_rate:
            # Clutter can pass for a heartbeat for a minute, so that alone gives no certainty.
            is_enough = evidence.breath == "regular" or not may_be_clutter
            self._proof_s += self._proof_s < (CERTAIN_S if is_enough else PROOF_S)
            self._until_clutter_s = max(self._until_clutter_s, CLUTTER_S)
        elif evidence.breath != "not_measured":
            is_promising = seen.breathing.confidence >= PROMISING
            is_irregular = evidence.breath == "moving" and not is_promising
            self._until_clutter_s -= is_irregular
            if self.state in (State.UNKNOWN, State.EMPTY):
                self._proof_s = max(self._proof_s - 2, 0)
            elif may_be_clutter and is_irregular and 0 < self._proof_s < CERTAIN_S:
                self._proof_s -= 1

    def _time(self, evidence: Evidence, limits: AlarmSettings) -> None:
        """With no pulse, a moving chest may be gasping. That winds the wait back only slowly."""
        if evidence.breath == "regular":
            self._no_breath_s = self._no_life_s = 0
            return
        if evidence.breath == "still":
            self._no_breath_s += 1 + evidence.lag_s
            self._has_pulse = evidence.life == "alive"
        elif evidence.breath == "moving" and self._no_breath_s < limits.apnea_s:
            self._no_breath_s = max(self._no_breath_s - (BREATH_S if self._has_pulse else 1), 0)
        # With no echo to show a body, a pulse is more likely to be the vehicle's.
        is_in_doubt = self.state is State.UNACCOUNTED and evidence.breath == "still"
        if evidence.life == "still" or is_in_doubt:
            self._no_life_s += 1 + evidence.lag_s
        elif evidence.life == "alive" and self._no_life_s < limits.no_vitals_s:
            self._no_life_s = 0

    def _next(self, seen: Observation, evidence: Evidence, limits: AlarmSettings) -> State:
        if self.seat is False:
            return State.EMPTY
        if self.state in PROVEN:
            return self._next_for_a_person(evidence, limits)
        if self.seat:
            return State.OCCUPIED
        if self._blind_s >= FAULT_S:
            return State.UNKNOWN
        # Clutter has a try every second for hours, so overturning a learnt scene takes more.
        is_plain = seen.breathing.confidence >= PLAIN_BREATHING and not self._visits
        is_learnt = self.state is State.EMPTY and not is_plain
        if self._proof_s >= (CERTAIN_S if is_learnt else PROOF_S):
            return State.OCCUPIED
        if self.state is State.UNPROVEN:
            return self._next_for_the_unproven(evidence)
        if evidence.large_motion or evidence.activity == "strong":
            return State.UNPROVEN
        wait_s = QUIET_START_S if evidence.activity == "none" else WEAK_START_S
        if evidence.activity and self._age_s >= wait_s and not self._proof_s:
            return State.EMPTY
        return self.state

    def _next_for_the_unproven(self, evidence: Evidence) -> State:
        if self._unseen_s >= UNPROVEN_STILL_S and evidence.life == "still":
            return State.EMPTY
        if self._ignore_clutter or evidence.activity != "strong":
            return State.EMPTY if self._until_clutter_s <= 0 else State.UNPROVEN
        is_lasting = self._has_arrived and self._age_s >= LASTING_LIFE_S
        return State.OCCUPIED if is_lasting else State.UNPROVEN

    def _next_for_a_person(self, evidence: Evidence, limits: AlarmSettings) -> State:
        is_still = evidence.breath == "still"
        # Nobody leaves a moving vehicle, so there an echo that has gone has fallen out of the beam.
        echo = "there" if self.seat or evidence.is_driving else evidence.echo
        is_at_rest = is_still and self._no_breath_s > REST_S
        # It is still gone when the vehicle stops, which proves nothing then either.
        self._has_fallen |= evidence.is_driving and evidence.echo == "gone"
        self._has_fallen &= evidence.breath != "regular"
        if is_at_rest and echo == "gone" and not self._has_fallen:
            return State.EMPTY
        has_stopped = self._no_breath_s >= limits.apnea_s
        if self.state is State.NOT_BREATHING:
            return self.state if has_stopped else State.OCCUPIED
        if self._blind_s >= FAULT_S or (is_at_rest and echo == "unknown"):
            return State.UNACCOUNTED
        if evidence.breath == "not_measured" or (is_still and echo == "unknown"):
            return self.state
        if has_stopped:
            return State.NOT_BREATHING
        if self._ignore_clutter and self._until_clutter_s <= 0 and self._proof_s < CERTAIN_S:
            return State.OCCUPIED if self.seat else State.EMPTY
        return State.OCCUPIED

    def _enter(self, state: State) -> None:
        if state is self.state:
            self._age_s *= not self._blind_s
            return
        if state in (State.UNKNOWN, State.EMPTY):
            self.start_afresh()
        elif self.state in (State.UNKNOWN, State.EMPTY):
            self._visits += 1
            self._unseen_s = 0
            self._until_clutter_s = max(self._until_clutter_s, CLUTTER_S)
        self.state, self._age_s = state, 0

    def _report(self, seen: Observation, evidence: Evidence) -> Observation:
        is_doubted = (
            self.state is State.EMPTY and 2 * self._proof_s >= CERTAIN_S and self.seat is None
        )
        presence, confidence = REPORTED[State.UNKNOWN if is_doubted else self.state]
        breathing, heart = seen.breathing, seen.heart
        if presence != "present":
            why: Reason = "low_snr" if evidence.breath == "still" else "warming_up"
            breathing = heart = Reading.none(
                "fault" if seen.fault else "absent" if presence == "absent" else why
            )
        elif (
            breathing.rate_bpm and evidence.breath != "regular" and not self._is_trusted(breathing)
        ):
            breathing = Reading.none("low_snr")
        is_unaccounted = self.state is State.UNACCOUNTED
        is_timed = self.state in PROVEN and (self._alarms_in_doubt or not is_unaccounted)
        return replace(
            seen,
            presence=presence,
            confidence=confidence,
            motion=seen.motion and (presence == "present" or evidence.activity != "weak"),
            breathing=breathing,
            heart=heart,
            no_breath_s=self._no_breath_s * is_timed,
            no_life_s=self._no_life_s * is_timed,
            unaccounted=is_unaccounted,
            targets=self._targets(seen, breathing) if seen.targets else seen.targets,
            evidence=None,
        )

    def _is_trusted(self, breathing: Reading) -> bool:
        """Whether a faint line is taken for breathing: clutter has such lines too."""
        if self.state is State.NOT_BREATHING:
            return False
        is_known = not self._ignore_clutter or self._has_arrived or self._proof_s > 0
        return is_known or breathing.confidence >= FAIR_BREATHING

    def _targets(self, seen: Observation, breathing: Reading) -> tuple[Target, ...]:
        presence, confidence = REPORTED[self.state]
        rate_bpm = breathing.rate_bpm and round(breathing.rate_bpm, 1)
        return tuple(
            replace(target, id=self._visits, rate_bpm=rate_bpm, confidence=confidence)
            for target in seen.targets or ()
            if presence == "present"
        )
