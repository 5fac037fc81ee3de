"""Scripts for the monitor's own input. A script is a list of (seconds, what the pipeline found)."""

from dataclasses import replace

from vitalradar.config import Config
from vitalradar.events import Target
from vitalradar.evidence import Evidence, Observation, Reading
from vitalradar.monitor import Monitor
from vitalradar.monitor.occupancy import Policy
from vitalradar.monitor.roster import Roster

SURE = 0.9999
"""The chest model's chance of a plain person."""


def second(rate=None, heart=None, purity=0.7, motion=False, fault=None, targets=None, **evidence):
    return Observation(
        presence="unknown",
        breathing=Reading(rate, purity) if rate else Reading.none("low_snr"),
        heart=Reading(heart, 0.9) if heart else Reading.none("low_snr"),
        motion=motion,
        fault=fault,
        targets=targets,
        evidence=Evidence(**evidence),
    )


def breathing(rate=14, heart=None, **more):
    return second(rate, heart, **{"life": "alive", "breath": "regular", "person": SURE} | more)


def stirring(rate=None, heart=None, **more):
    """The chest moves, but not regularly: a gasp, a jolt, a machine or a curtain."""
    return breathing(rate, heart, breath="moving", **more)


def still(echo, **more):
    return second(**{"life": "still", "breath": "still", "echo": echo, "person": 1 - SURE} | more)


QUIET, BODY, GONE = still("unknown"), still("there"), still("gone")
BREATHING, STIRRING = breathing(), stirring()
HOLDING = still("there", life="alive", person=SURE)
"""A held breath: the pulse goes on."""
MOVING = second(motion=True, life="alive", person=SURE)
UNMEASURED, BLIND = second(), second(fault="no samples arrive")
SEATED = (30, BREATHING)


def track(seen, range_m=None, zone=None):
    """One with no range is a vacancy."""
    target = Target(id=0, range_m=range_m, rate_bpm=None, confidence=0, zone=zone)
    return replace(seen, zone=zone, targets=range_m and (target,))


def company(*tracks):
    """The tracks are numbered from 0, and a None has no track."""
    numbered = {number: own for number, own in enumerate(tracks) if own}
    return replace(Observation.blind("warming_up"), tracks=numbered, targets=())


class Play:
    def __init__(self, *script, **keys):
        self._keys, config = keys, Config.model_validate(keys)
        self.monitor, self.events = Monitor(config.alarms, policy=Policy.of(config)), []
        self.go(*script)

    def go(self, *script):
        """An entry that is a name acknowledges that alarm, and True or False is a seat switch."""
        for entry in script:
            if isinstance(entry, str):
                self.events += self.monitor.acknowledge(entry)
            elif isinstance(entry, tuple):
                for _ in range(entry[0]):
                    self.events += self.monitor.step(self.monitor.t + 1, entry[1])
            else:
                self.monitor.seat(entry)
        return self

    def restart(self, stop_s=0, whole=False, **keys):
        """A new run, which takes over as the daemon does; if not `whole`, from one occupancy."""
        after = Play(**self._keys | keys)
        latest = {(event.alarm, event.zone): event for event in self.of("alarm")}
        for name in () if whole else self.monitor.standing():
            after.monitor.restore(name, self.monitor.states[name])
        for alarm in latest.values() if whole else ():
            after.monitor.restore(alarm.alarm, alarm.state, alarm.zone, alarm.target)
        roster = Roster.model_validate_json(self.monitor.roster().model_dump_json())
        after.goes_on = after.monitor.resume(
            self.monitor.occupancy, stop_s, self.monitor.standing(), roster if whole else None
        )
        return after

    def of(self, kind):
        return [event for event in self.events if event.type == kind]

    @property
    def presence(self):
        return [event.state for event in self.of("presence")]

    @property
    def turns(self):
        """Each presence, with the second in which it began."""
        states = [None, *self.presence]
        return [(t, now) for t, now in enumerate(states) if t and now != states[t - 1]]

    @property
    def changes(self):
        return [(event.t, event.alarm, event.state) for event in self.of("alarm")]

    @property
    def raised(self):
        """When each alarm was first raised."""
        return {name: t for t, name, state in reversed(self.changes) if state == "raised"}

    @property
    def standing(self):
        return set(self.monitor.standing())
