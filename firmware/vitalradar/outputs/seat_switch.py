"""Reads the cab's seat switch. "Empty" silences alarms, so it is the reading that needs proof."""

import time
from contextlib import ExitStack, closing
from typing import NamedTuple

from vitalradar_hal.devices.gpio import Line, sets_pull_ups

from ..config import CabSettings

# A pull-up charges some metres of cable in far less.
SETTLE_S = 0.001
FLOATS = (
    "this board cannot pull the seat switch's line up, so it floats; wire cab.seat_drive_line, "
    "or fit a resistor and set cab.seat_pulled_up"
)
UNSTEADY = "the seat switch does not read steadily; check for a loose or floating wire"


class Reading(NamedTuple):
    is_seated: bool | None
    """None leaves it to the radar."""
    fault: str | None = None


class SeatSwitch:
    """`resources` closes what this opens."""

    def __init__(self, settings: CabSettings, resources: ExitStack) -> None:
        chip, keep = settings.gpio_chip, resources.enter_context
        meanings = {
            settings.seat_line: settings.seat_switch == "closes",
            settings.empty_line: False,
        }
        self._contacts = {
            keep(closing(Line.switch(chip, line))): means_seated
            for line, means_seated in meanings.items()
            if line is not None
        }
        self._drive = None
        if settings.seat_drive_line is not None:
            self._drive = keep(closing(Line.output(chip, settings.seat_drive_line)))
        self._floats = not (self._drive or settings.seat_pulled_up or sets_pull_ups(chip))

    def read(self) -> Reading:
        if self._floats:
            return Reading(None, FLOATS)
        closed = self._closed_contacts()
        if len(closed) > 1:
            return Reading(None, "both contacts of the seat switch are closed; check for a short")
        if closed:
            return Reading(closed[0])
        if len(self._contacts) > 1:
            return Reading(None, "neither contact of the seat switch is closed; check its wires")
        (means_seated,) = self._contacts.values()
        # A broken wire is an open contact too.
        return Reading(None if self._drive and means_seated else not means_seated)

    def _closed_contacts(self) -> list[bool]:
        """What each means. Only a closed contact follows the driven line both down and up."""
        lines = list(self._contacts)
        if not self._drive:
            return [self._contacts[line] for line in lines if line.get()]
        for is_high in (False, True):
            self._drive.set(is_high)
            time.sleep(SETTLE_S)
            lines = [line for line in lines if line.get() != is_high]
        return [self._contacts[line] for line in lines]
