"""Turns each second's observation into that second's events."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

from ..config import AlarmSettings
from ..events import Alarm, AlarmName, AlarmState, Beat, Event, Presence, Rate, Targets
from ..evidence import Evidence, Observation, Reading
from .alarms import AlarmBoard
from .conditions import FaultTimer, RateLimit
from .occupancy import PROVEN, Occupancy, Policy, after_stop, expecting, step
from .pause_count import PauseCount
from .presence import report

RATE_ALARMS: tuple[AlarmName, ...] = ("tachycardia", "bradycardia", "tachypnea", "bradypnea")
# A stop up to this long is a restart. After a longer one, a vehicle has been parked.
SHORT_STOP_S = 60
IN_DOUBT = "nobody was seen to leave, but the seat may be empty"


class Monitor:
    def __init__(
        self,
        limits: AlarmSettings,
        occupancy: Occupancy | None = None,
        policy: Policy | None = None,
    ) -> None:
        self.limits, self.policy = limits, policy or Policy()
        self.occupancy = occupancy or Occupancy()
        self._board = AlarmBoard()
        self._fault = FaultTimer()
        self._rate_limits = {name: RateLimit() for name in RATE_ALARMS}
        self._unmeasured_s = 0
        self._was_faulty = False
        self.pauses = PauseCount()
        self.t = 0

    @property
    def states(self) -> Mapping[AlarmName, AlarmState]:
        return self._board.states

    @property
    def fault(self) -> str | None:
        return self._fault.problem

    def standing(self) -> list[AlarmName]:
        """The alarms that are up, acknowledged or not."""
        return [name for name, state in self.states.items() if state != "cleared"]

    def step(self, t: int, seen: Observation) -> list[Event]:
        """Call it for every second, in order."""
        self.t = t
        self._fault.update(seen.fault)
        if seen.evidence:
            self._allow_warm_up(seen.evidence)
            self.occupancy = step(self.occupancy, seen, seen.evidence, self.limits, self.policy)
            seen = report(self.occupancy, seen, seen.evidence, self.policy)
        self.pauses.update(seen.no_breath_s, seen.presence == "present")
        conditions: dict[AlarmName, bool | None] = {"sensor_fault": bool(self.fault)}
        if not self.fault:
            conditions |= self._person_conditions(seen)
        details = {"sensor_fault": self.fault, "no_vitals": IN_DOUBT if seen.unaccounted else None}
        if self.fault:
            seen = replace(Observation.blind("fault"), targets=seen.targets, scan=seen.scan)
        confidence = round(seen.confidence, 2)
        events: list[Event] = [
            Presence(t=t, state=seen.presence, motion=seen.motion, confidence=confidence),
            _rate_event(t, "respiration", seen.breathing),
            _rate_event(t, "heart_rate", seen.heart),
        ]
        for ago_s, interval_s in seen.beats if seen.heart.rate_bpm else ():
            interval_ms = round(1000 * interval_s) if interval_s else None
            events.append(Beat(t=t, beat_s=round(t - ago_s, 3), interval_ms=interval_ms))
        if seen.targets is not None:
            events.append(Targets(t=t, targets=seen.targets, scan=seen.scan))
        for name, holds in conditions.items():
            enabled = name not in self.limits.disabled
            events += self._board.update(t, name, enabled and holds, details.get(name))
        return events

    def acknowledge(self, name: AlarmName) -> list[Alarm]:
        """It silences the alarm, and proves nothing about who is there."""
        return self._board.acknowledge(self.t, name)

    def seat(self, occupied: bool | None) -> None:
        self.occupancy = replace(self.occupancy, seat=occupied)

    def restore(self, name: AlarmName, state: AlarmState) -> None:
        """Takes over an alarm that stood before a restart. It ends as if it had never stopped."""
        self._board.restore(name, state)
        if state == "cleared":
            return
        if name in self._rate_limits:
            self._rate_limits[name].holds = True
        elif name == "sensor_fault":
            self._fault.problem = "the sensor was faulty before the restart"
        self._expect_cause_of(name)

    def resume(self, before: Occupancy, stop_s: float, standing: Collection[AlarmName]) -> bool:
        """Takes over the occupancy from before a stop; call it after `restore`.

        `standing` are the alarms that were up when `before` was stored. Returns False if all
        starts afresh, as in a vehicle that was parked or a probe that may stand elsewhere.
        """
        if stop_s > SHORT_STOP_S:
            is_parked = self.policy.profile == "seat" and not (standing or self.standing())
            if is_parked or self.policy.profile == "rescue":
                return False
            before = replace(before, seat=None)  # what a switch said so long ago is no proof
        self.occupancy = after_stop(before)
        for name in self.standing():
            # A latched alarm can outlast someone who was seen to leave.
            if before.state in PROVEN or name not in standing:
                self._expect_cause_of(name)
        return True

    def _expect_cause_of(self, name: AlarmName) -> None:
        """An alarm about a person shows that one was there, and how they were."""
        if name == "apnea":
            self.occupancy = expecting(self.occupancy, no_breath_s=self.limits.apnea_s)
        elif name == "no_vitals":
            self.occupancy = expecting(self.occupancy, no_life_s=self.limits.no_vitals_s)
        elif name == "vitals_lost" or name in RATE_ALARMS:
            self.occupancy = expecting(self.occupancy)

    def _allow_warm_up(self, evidence: Evidence) -> None:
        """After a fault the rates start anew. So does the wait for one, once the chest moves."""
        if self.fault:
            self._was_faulty = True
        elif self._was_faulty and evidence.breath in ("regular", "moving"):
            self._unmeasured_s, self._was_faulty = 0, False

    def _person_conditions(self, seen: Observation) -> dict[AlarmName, bool | None]:
        limits = self.limits
        heart_bpm, breathing_bpm = seen.heart.rate_bpm, seen.breathing.rate_bpm
        measured = heart_bpm is not None or breathing_bpm is not None
        lifeless = seen.no_life_s >= limits.no_vitals_s
        expected = (seen.presence == "present" or seen.unaccounted) and not lifeless
        self._unmeasured_s = self._unmeasured_s + 1 if expected and not measured else 0
        lost: bool | None = self._unmeasured_s >= limits.vitals_lost_s
        conditions: dict[AlarmName, bool | None] = {
            "vitals_lost": lost or (None if self._unmeasured_s else False),
        }
        if seen.fault:
            return conditions
        conditions["life_detected"] = seen.life_found
        conditions["gone_quiet"] = seen.gone_quiet
        if seen.presence == "unknown":
            return conditions | {"no_vitals": lifeless or None}
        if seen.presence == "absent":
            self._rate_limits = {name: RateLimit() for name in RATE_ALARMS}
        # A movement is no breath: it neither raises nor clears the alarm.
        has_stopped = seen.no_breath_s >= limits.apnea_s
        is_unclear = seen.motion and seen.presence == "present"
        conditions["apnea"] = None if is_unclear else has_stopped
        conditions["no_vitals"] = lifeless
        for name in RATE_ALARMS:
            holds = self._rate_condition(name, heart_bpm, breathing_bpm)
            # Vibration can mimic a heart, so a rate alarm does not end while breathing has stopped.
            conditions[name] = holds or (None if has_stopped else False)
        return conditions

    def _rate_condition(
        self, name: AlarmName, heart_bpm: float | None, breathing_bpm: float | None
    ) -> bool:
        limits = self.limits
        rate, delay_s, hysteresis = (
            (heart_bpm, limits.heart_delay_s, limits.heart_hysteresis_bpm)
            if name.endswith("cardia")
            else (breathing_bpm, limits.breathing_delay_s, limits.breathing_hysteresis_bpm)
        )
        side: Literal["beyond", "margin", "inside"] | None = None
        if rate is not None:
            excess = (round(rate, 1) - getattr(limits, f"{name}_bpm")) * (
                1 if name.startswith("tachy") else -1
            )
            beyond = excess >= 0 if name == "tachypnea" else excess > 0
            side = "beyond" if beyond else "margin" if excess > -hysteresis else "inside"
        return self._rate_limits[name].update(side, delay_s)


def _rate_event(t: int, kind: Literal["respiration", "heart_rate"], reading: Reading) -> Rate:
    rate_bpm = None if reading.rate_bpm is None else round(reading.rate_bpm, 1)
    confidence = round(reading.confidence, 2)
    return Rate(type=kind, t=t, rate_bpm=rate_bpm, confidence=confidence, reason=reading.reason)
