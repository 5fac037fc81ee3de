"""Alarms in words, and which comes first: the same on the page and on a phone."""

from ..events import Alarm, AlarmName
from ..monitor.alarms import PRIORITIES, RANKS

HEADLINES: dict[AlarmName, str] = {
    "no_vitals": "No vital signs",
    "apnea": "Not breathing",
    "left_behind": "A child is alone in the vehicle",
    "gone_quiet": "Someone has gone quiet",
    "life_detected": "Breathing found",
    "tachycardia": "Heart too fast",
    "bradycardia": "Heart too slow",
    "tachypnea": "Breathing too fast",
    "bradypnea": "Breathing too slow",
    "out_of_bed": "Out of bed",
    "sensor_fault": "Sensor fault: nobody is watched",
    "vitals_lost": "Vital signs cannot be read",
}
"""The worst first."""
SOURCE_MARKS = {"simulator": "SIMULATION", "replay": "REPLAY"}


def urgency(name: AlarmName) -> tuple[int, int]:
    """Sorts the worst first."""
    return RANKS[PRIORITIES[name]], list(HEADLINES).index(name)


def whose(alarm: Alarm) -> str:
    """Words to follow the alarm's name; none for the one occupant."""
    zone = f" in zone {alarm.zone}" if alarm.zone else ""
    return f"{zone} for person {alarm.target}" if alarm.target else zone
