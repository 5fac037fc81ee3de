"""One track's occupancy, and which of the alarms' conditions hold for it."""

import math

from ..config import AlarmSettings
from ..events import AlarmName
from ..evidence import Evidence, Observation, Reading
from .conditions import RateLimit, Side
from .occupancy import PROVEN, Occupancy, Policy, State, expecting, step
from .presence import report

RATE_ALARMS: tuple[AlarmName, ...] = ("tachycardia", "bradycardia", "tachypnea", "bradypnea")

Conditions = dict[AlarmName, bool | None]
"""One that is None or missing cannot be judged now."""


def _rate_limits() -> dict[AlarmName, RateLimit]:
    return {name: RateLimit() for name in RATE_ALARMS}


class Person:
    seen = Observation.blind("warming_up")
    """What may be said of the last second."""
    range_m = math.inf
    """Infinite while the track has no place."""
    is_passenger = False
    """In a seat with no zones: they were found behind its occupant, and are not watched."""
    is_assumed = False
    """Only a seat switch has spoken for them."""
    proven_s = 0
    conditions: Conditions

    def __init__(self, zone: str | None, occupancy: Occupancy) -> None:
        self.zone, self.occupancy = zone, occupancy
        self._rate_limits = _rate_limits()
        self._unmeasured_s = 0
        self._was_faulty = False

    @property
    def is_proven(self) -> bool:
        return self.occupancy.state in PROVEN

    @property
    def is_known(self) -> bool:
        """By more than a switch."""
        return self.is_proven and not self.is_assumed

    @property
    def is_in_view(self) -> bool:
        return self.seen.presence == "present" and self.range_m < math.inf

    @property
    def is_waited_for(self) -> bool:
        now = self.occupancy
        return bool(now.no_breath_s or now.no_life_s) or now.state is State.UNACCOUNTED

    def step(
        self, seen: Observation, limits: AlarmSettings, policy: Policy, has_fault: bool
    ) -> None:
        if evidence := seen.evidence:
            self._allow_warm_up(evidence, has_fault)
            self.is_assumed = (
                self.is_assumed or not self.is_proven
            ) and evidence.breath != "regular"
            self.occupancy = step(self.occupancy, seen, evidence, limits, policy)
            self.is_assumed &= bool(self.occupancy.seat)
            self.range_m = seen.targets[0].range_m if seen.targets else math.inf
            seen = report(self.occupancy, seen, evidence, policy)
        self.is_passenger &= self.is_proven
        self.proven_s = (self.proven_s + 1) * self.is_proven
        self.seen = seen
        self.conditions = {} if has_fault else self._conditions(seen, limits)

    def expect_cause_of(self, name: AlarmName, limits: AlarmSettings) -> None:
        """An alarm about a person shows that one was there, and how they were."""
        if name == "apnea":
            self.occupancy = expecting(self.occupancy, no_breath_s=limits.apnea_s)
        elif name == "no_vitals":
            self.occupancy = expecting(self.occupancy, no_life_s=limits.no_vitals_s)
        elif name in ("vitals_lost", "left_behind", *RATE_ALARMS):
            self.occupancy = expecting(self.occupancy)
        if name in RATE_ALARMS:
            self._rate_limits[name].holds = True

    def _allow_warm_up(self, evidence: Evidence, has_fault: bool) -> None:
        """After a fault the rates start anew. So does the wait for one, once the chest moves."""
        if has_fault:
            self._was_faulty = True
        elif self._was_faulty and evidence.breath in ("regular", "moving"):
            self._unmeasured_s, self._was_faulty = 0, False

    def _conditions(self, seen: Observation, limits: AlarmSettings) -> Conditions:
        measured = seen.heart.rate_bpm is not None or seen.breathing.rate_bpm is not None
        lifeless = seen.no_life_s >= limits.no_vitals_s
        expected = (seen.presence == "present" or seen.unaccounted) and not lifeless
        self._unmeasured_s = self._unmeasured_s + 1 if expected and not measured else 0
        lost: bool | None = self._unmeasured_s >= limits.vitals_lost_s
        conditions: Conditions = {
            "vitals_lost": lost or (None if self._unmeasured_s else False),
        }
        if seen.fault:
            return conditions
        conditions["life_detected"] = seen.life_found
        conditions["gone_quiet"] = seen.gone_quiet
        if seen.presence == "unknown":
            return conditions | {"no_vitals": lifeless or None}
        if seen.presence == "absent":
            self._rate_limits = _rate_limits()
        # A movement is no breath: it neither raises nor clears the alarm.
        has_stopped = seen.no_breath_s >= limits.apnea_s
        is_unclear = seen.motion and seen.presence == "present"
        conditions["apnea"] = None if is_unclear else has_stopped
        conditions["no_vitals"] = lifeless
        for name in RATE_ALARMS:
            holds = self._rate_condition(name, seen, limits)
            # Vibration can mimic a heart, so a rate alarm does not end while breathing has stopped.
            conditions[name] = holds or (None if has_stopped else False)
        return conditions

    def _rate_condition(self, name: AlarmName, seen: Observation, limits: AlarmSettings) -> bool:
        reading, delay_s, hysteresis = (
            (seen.heart, limits.heart_delay_s, limits.heart_hysteresis_bpm)
            if name.endswith("cardia")
            else (seen.breathing, limits.breathing_delay_s, limits.breathing_hysteresis_bpm)
        )
        side = _side(name, reading, getattr(limits, f"{name}_bpm"), hysteresis)
        return self._rate_limits[name].update(side, delay_s)


def _side(name: AlarmName, reading: Reading, limit_bpm: float, hysteresis: float) -> Side | None:
    """A heart that cannot be counted may be known to be beyond a limit, but never to be normal."""
    is_upper = name.startswith("tachy")
    if reading.rate_bpm is None:
        low, high = reading.bounds_bpm or (limit_bpm, limit_bpm)
        return "beyond" if (low > limit_bpm if is_upper else high < limit_bpm) else None
    excess = (round(reading.rate_bpm, 1) - limit_bpm) * (1 if is_upper else -1)
    beyond = excess >= 0 if name == "tachypnea" else excess > 0
    return "beyond" if beyond else "margin" if excess > -hysteresis else "inside"
