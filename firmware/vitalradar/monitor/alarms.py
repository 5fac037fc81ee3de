"""The life of an alarm: raised, perhaps acknowledged, cleared."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..events import ALARM_NAMES, Alarm, AlarmName, AlarmState, Priority

PRIORITIES: dict[AlarmName, Priority] = {
    "apnea": "high",
    "no_vitals": "high",
    "life_detected": "high",
    "gone_quiet": "high",
    "left_behind": "high",
    "out_of_bed": "medium",
    "tachycardia": "medium",
    "bradycardia": "medium",
    "tachypnea": "medium",
    "bradypnea": "medium",
    "sensor_fault": "medium",
    "vitals_lost": "low",
}
RANKS: dict[Priority, int] = {"high": 0, "medium": 1, "low": 2}
LATCHING: frozenset[AlarmName] = frozenset({"no_vitals"})


class Cause(NamedTuple):
    """One person's part in an alarm."""

    holds: bool | None
    detail: str | None = None
    target: int | None = None


def gravest(states: Iterable[AlarmState]) -> AlarmState:
    return max(states, key=("cleared", "acknowledged", "raised").index)


class AlarmBoard:
    def __init__(self, zone: str | None = None) -> None:
        self.zone = zone
        # The tracks for which each alarm is up. After a restart that is not known.
        self._raised_for: dict[AlarmName, set[int]] = {}
        self._targets: dict[AlarmName, int | None] = {}
        self.states: dict[AlarmName, AlarmState] = dict.fromkeys(ALARM_NAMES, "cleared")
        self._holds = dict.fromkeys(ALARM_NAMES, False)

    def waiting(self) -> list[AlarmName]:
        """The latched alarms whose cause is over: they only wait to be acknowledged."""
        return [
            name for name in LATCHING if self.states[name] == "raised" and not self._holds[name]
        ]

    def restore(self, name: AlarmName, state: AlarmState) -> None:
        self.states[name], self._holds[name] = state, state != "cleared"

    def update(
        self, t: float, name: AlarmName, holds: bool | None, detail: str | None = None
    ) -> list[Alarm]:
        """None means that the condition cannot be judged now; the alarm stays as it is."""
        if holds is None:
            return []
        self._holds[name] = holds
        state = self.states[name]
        if holds and state == "cleared":
            return [self._change(t, name, "raised", detail)]
        latched = name in LATCHING and state == "raised"
        if not holds and state != "cleared" and not latched:
            return [self._change(t, name, "cleared")]
        return []

    def update_for(self, t: float, name: AlarmName, causes: Mapping[int, Cause]) -> list[Alarm]:
        """It is up while it holds for any track, and is raised anew for each further one."""
        before = self._raised_for.get(name, set())
        holding = {number for number, cause in causes.items() if cause.holds}
        unjudged = {number for number, cause in causes.items() if cause.holds is None}
        self._raised_for[name] = holding | (before & unjudged)
        if not holding:
            is_open = unjudged & before if before else unjudged
            return self.update(t, name, None if is_open else False)
        is_adopted = self._holds[name] and not before
        is_unanswered = self.states[name] == "raised" and not before
        self._holds[name], changes = True, []
        for number in sorted(holding - before):
            if not (
                is_adopted or (is_unanswered and causes[number].target == self._targets.get(name))
            ):
                self._targets[name] = causes[number].target
                changes.append(self._change(t, name, "raised", causes[number].detail))
        return changes

    def acknowledge(self, t: float, name: AlarmName) -> list[Alarm]:
        if self.states[name] != "raised":
            return []
        return [self._change(t, name, "acknowledged"), *self.update(t, name, self._holds[name])]

    def _change(
        self, t: float, name: AlarmName, state: AlarmState, detail: str | None = None
    ) -> Alarm:
        self.states[name] = state
        return Alarm(
            t=t,
            alarm=name,
            state=state,
            priority=PRIORITIES[name],
            detail=detail,
            zone=self.zone,
            target=self._targets.get(name),
        )
