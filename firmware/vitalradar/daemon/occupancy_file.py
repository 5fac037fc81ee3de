"""Carries occupancy, or a rescue scan, over a stop of the daemon."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from vitalradar_hal import StreamInfo
from vitalradar_hal.atomic import write_atomically

from ..background_writer import BackgroundWriter
from ..config import Config
from ..events import AlarmName
from ..monitor.alarms import LATCHING
from ..monitor.occupancy import PROVEN, Occupancy, State
from ..processor import Processor
from ..scene.calibration import changed_settings, settings_of

log = logging.getLogger(__name__)

FILE_NAME, SCAN_NAME = "occupancy.json", "scan.json"
# While someone is there the file is renewed this often, since a kill leaves no time to write it.
RENEW_S = 10.0
MAX_BYTES = 8 * 2**20
CLOSE_S = 0.5
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
CLOCK_IS_SET = Path("/run/systemd/timesync/synchronized")


class Moment(BaseModel):
    boot: str
    uptime_s: float
    unix_s: float

    @classmethod
    def now(cls) -> Self:
        boot = ""
        with suppress(OSError):
            boot = BOOT_ID.read_text().strip()
        clock = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
        return cls(boot=boot, uptime_s=time.clock_gettime(clock), unix_s=time.time())

    def since(self, earlier: Self) -> float:
        """Infinite if it is not known: a Pi has no clock that runs while it is off."""
        passed_s = math.inf
        if self.boot and self.boot == earlier.boot:
            passed_s = self.uptime_s - earlier.uptime_s
        elif CLOCK_IS_SET.exists():
            passed_s = self.unix_s - earlier.unix_s
        return passed_s if passed_s >= 0 else math.inf


class Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1, 2, 3] = 3
    written: Moment
    ran_on_s: float
    """How long the daemon may have run after writing this."""
    settings: dict[str, Any]
    occupancy: Occupancy
    standing: list[AlarmName] = []
    """The alarms that were up. Any other in the journal is newer than this file."""
    pipeline: dict[str, Any]
    """From version 3 it has the other people, each one's track, and the empty scene apart."""


def from_version_1(stored: Stored, has_accelerometer: bool, journalled: list[AlarmName]) -> Stored:
    """It held only the state, both waits and the seat switch."""
    before = stored.occupancy
    # Whether a still driver had fallen out of the beam is not known, so they may have.
    occupancy = replace(before, has_fallen=has_accelerometer and before.no_breath_s > 0)
    # Only a latched alarm can have been up with nobody there.
    standing = [name for name in journalled if name in LATCHING and before.state is State.EMPTY]
    return stored.model_copy(update={"occupancy": occupancy, "standing": standing})


class OccupancyFile:
    def __init__(self, config: Config, info: StreamInfo, processor: Processor) -> None:
        self._is_probe = config.profile == "rescue"
        name = SCAN_NAME if self._is_probe else FILE_NAME
        self._path = config.state_dir / name if config.state_dir else None
        self._settings, self._processor = settings_of(info, config), processor
        self._has_accelerometer = info.acceleration_rate_hz is not None
        self._writer = BackgroundWriter(self._write, "occupancy file")
        self._stored: Stored | None = None
        self._gist: object = None
        self._saved_at = time.monotonic()

    def restore(self) -> None:
        """Call it after the alarms have been restored."""
        if not self._path:
            return
        try:
            with self._path.open("rb") as file:
                stored = Stored.model_validate_json(file.read(MAX_BYTES))
        except (FileNotFoundError, NotADirectoryError):
            return
        except (OSError, ValidationError):
            log.warning("%s is damaged or from a later release, and is not used", self._path)
            # Someone may have been there.
            self._processor.resume(Occupancy(state=State.UNACCOUNTED), math.inf, (), {})
            return
        if stored.version == 1:
            stored = from_version_1(
                stored, self._has_accelerometer, self._processor.monitor.standing()
            )
        stop_s = Moment.now().since(stored.written) - stored.ran_on_s
        is_same_radar = not changed_settings(stored.settings, self._settings)
        is_same_radar &= self._settings.get("source.type") == stored.settings.get("source.type")
        memory = stored.pipeline if is_same_radar else {"roster": stored.pipeline.get("roster")}
        self._processor.resume(stored.occupancy, stop_s, stored.standing, memory)

    def update(self) -> None:
        monitor = self._processor.monitor
        people = [(number, each.zone, each.occupancy) for number, each in monitor.people.items()]
        # Of the others, only who is proven counts: a curtain's state flickers.
        kept = [
            (n, zone, now)
            for n, zone, now in people
            if now.state in PROVEN or n == monitor.occupant()
        ]
        states = [(n, zone, now.state, now.seat, now.has_fallen) for n, zone, now in kept]
        gist = states, monitor.standing()
        is_worth_keeping = self._is_probe or any(
            now.state in PROVEN or now.seat is not None for *_, now in kept
        )
        if gist != self._gist or (is_worth_keeping and time.monotonic() - self._saved_at > RENEW_S):
            self._gist = gist
            self._save(RENEW_S)

    def close(self) -> None:
        if self._gist:
            self._save(0)
            self._writer.wait(CLOSE_S)

    def _save(self, ran_on_s: float) -> None:
        if not self._path:
            return
        self._saved_at = time.monotonic()
        self._stored = Stored(
            written=Moment.now(),
            ran_on_s=ran_on_s,
            settings=self._settings,
            occupancy=self._processor.monitor.occupancy,
            standing=self._processor.monitor.standing(),
            pipeline=self._processor.remember(),
        )
        self._writer.request()

    def _write(self) -> None:
        # The journal reports a disk that cannot be written.
        with suppress(OSError):
            if self._path and self._stored:
                write_atomically(self._path, self._stored.model_dump_json().encode())
