"""A fail-safe GPIO output for a buzzer or relay, an acknowledge button and a seat switch."""

import itertools
import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing

from vitalradar_hal import DeviceError
from vitalradar_hal.devices.gpio import Line

from ..commands import ACKNOWLEDGE_ALL, Command, Seat
from ..config import CabSettings
from ..events import AlarmName, AlarmState, Event, Presence, Rate
from . import Output
from .seat_switch import UNSTEADY, Reading, SeatSwitch

log = logging.getLogger(__name__)

# With no sound second for this long, the loop or the sensor has stopped.
STALE_S = 3.0
POLL_S, DEBOUNCE_S, RETRY_S = 0.02, 0.03, 2.0
# A bump lifts a driver off the switch for a moment, and a changeover is briefly on neither side.
SEAT_SETTLES_S = {True: 0.3, False: 2.0, None: 2.0}
# "Empty" is withdrawn when no reading has settled for this long.
UNSTEADY_S = 3.0


class Cab(Output):
    """The output is energised only while all is well, on a thread that also notices a hung loop."""

    def __init__(
        self,
        settings: CabSettings,
        alarms: Callable[[], Mapping[AlarmName, AlarmState]],
        submit: Callable[[Command], object],
        watches_presence: bool = True,
    ) -> None:
        """A rescue probe's presence is unknown by design, so there it is not watched."""
        self._watches_presence = watches_presence
        self._unaccounted: set[str | None] = set()
        self._seat: SeatSwitch | None = None
        self._latest = Reading(None)
        self._reported: Reading | None = None  # the first always goes out, to replace a stored one
        self._changed_at = self._steady_at = time.monotonic()
        self._settings, self._alarms, self._submit = settings, alarms, submit
        self._sound_at = float("-inf")
        self._problem: str | None = None
        self._closing = threading.Event()
        self._resources = ExitStack()
        self._output: Line | None = None
        self._button: Line | None = None
        self._open()
        self._thread = threading.Thread(target=self._supervise, name="cab", daemon=True)
        self._thread.start()

    def publish(self, event: Event) -> None:
        if isinstance(event, Presence):
            is_unaccounted = self._watches_presence and event.state == "unknown"
            (self._unaccounted.add if is_unaccounted else self._unaccounted.discard)(event.zone)
        elif isinstance(event, Rate) and event.type == "respiration" and event.reason != "fault":
            self._sound_at = time.monotonic()

    def problem(self) -> str | None:
        return self._problem or (self._reported.fault if self._reported else None)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(0.3)

    def _open(self) -> None:
        settings, keep = self._settings, self._resources.enter_context
        try:
            if settings.output_line is not None:
                line = Line.output(settings.gpio_chip, settings.output_line, settings.active_low)
                self._output = keep(closing(line))
                self._resources.callback(line.set, False)
            if settings.button_line is not None:
                line = Line.falling_edges(settings.gpio_chip, settings.button_line, DEBOUNCE_S)
                self._button = keep(closing(line))
            if settings.seat_line is not None:
                self._seat = SeatSwitch(settings, self._resources)
            self._problem = None
        except DeviceError as error:
            self._problem = str(error)

    def _supervise(self) -> None:
        while not self._closing.is_set():
            try:
                with self._resources:
                    if self._problem:
                        raise DeviceError(self._problem)
                    self._drive()
            except DeviceError as error:
                self._problem = str(error)
                log.error("%s", error)
                if self._settings.seat_line is not None:
                    self._report_seat(Reading(None))
                if not self._closing.wait(RETRY_S):
                    self._open()

    def _drive(self) -> None:
        harmless = (
            {"cleared", "acknowledged"} if self._settings.acknowledge_silences else {"cleared"}
        )
        pulse_hz, level = self._settings.pulse_hz, None
        # Polls divide a pulse evenly, so that its halves are equal.
        polls = math.ceil(0.5 / pulse_hz / POLL_S) if pulse_hz else 1
        poll_s = 0.5 / pulse_hz / polls if pulse_hz else POLL_S
        for count in itertools.count():
            if self._closing.wait(poll_s):
                return
            is_fresh = time.monotonic() - self._sound_at < STALE_S
            is_well = (
                is_fresh and not self._unaccounted and set(self._alarms().values()) <= harmless
            )
            is_on = is_well and not (pulse_hz and count // polls % 2)
            if self._output and is_on != level:
                self._output.set(is_on)
            level = is_on
            if self._button and self._button.edges(0):
                self._submit(ACKNOWLEDGE_ALL)
            if self._seat:
                self._settle(self._seat.read())

    def _settle(self, reading: Reading) -> None:
        now = time.monotonic()
        if reading != self._latest:
            self._latest, self._changed_at = reading, now
        if now - self._changed_at > SEAT_SETTLES_S[reading.is_seated]:
            self._steady_at = now
            self._report_seat(reading)
        elif now - self._steady_at > UNSTEADY_S and not (
            self._reported and self._reported.is_seated
        ):
            self._report_seat(Reading(None, UNSTEADY))

    def _report_seat(self, reading: Reading) -> None:
        if not self._reported or reading.is_seated != self._reported.is_seated:
            self._submit(Seat(command="seat", occupied=reading.is_seated))
        self._reported = reading
