"""Carries occupancy, or a rescue scan, over a short restart."""

import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from vitalradar_hal import StreamInfo
from vitalradar_hal.atomic import write_atomically

from ..background_writer import BackgroundWriter
from ..config import Config
from ..monitor.occupancy import PROVEN, Remembered, State
from ..processor import Processor
from ..scene.calibration import settings_of

log = logging.getLogger(__name__)

FILE_NAME, SCAN_NAME = "occupancy.json", "scan.json"
MAX_STOP_S = 60.0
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
        """A Pi has no clock that runs while it is off: it wakes at the time when it stopped."""
        if self.boot and self.boot == earlier.boot:
            return self.uptime_s - earlier.uptime_s
        return self.unix_s - earlier.unix_s if CLOCK_IS_SET.exists() else float("inf")


class Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1] = 1
    written: Moment
    ran_on_s: float
    """How long the daemon may have run after writing this."""
    settings: dict[str, Any]
    occupancy: Remembered
    pipeline: dict[str, Any]


class OccupancyFile:
    def __init__(self, config: Config, info: StreamInfo, processor: Processor) -> None:
        self._is_probe = config.profile == "rescue"
        name = SCAN_NAME if self._is_probe else FILE_NAME
        self._path = config.state_dir / name if config.state_dir else None
        self._settings, self._processor = settings_of(info, config), processor
        self._writer = BackgroundWriter(self._write, "occupancy file")
        self._stored: Stored | None = None
        self._gist: tuple[State, bool | None] | None = None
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
            log.warning("%s is damaged or from a later release; the seat starts afresh", self._path)
            return
        if 0 <= Moment.now().since(stored.written) <= MAX_STOP_S + stored.ran_on_s:
            is_same_radar = stored.settings == self._settings
            self._processor._recall(stored.occupancy, stored.pipeline if is_same_radar else {})
        else:
            self._processor._start_afresh()

    def update(self) -> None:
        occupancy = self._processor._occupancy
        gist = occupancy.state, occupancy.seat
        is_worth_keeping = occupancy.state in PROVEN or occupancy.seat is not None or self._is_probe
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
        occupancy, memory = self._processor._remember()
        self._saved_at = time.monotonic()
        self._stored = Stored(
            written=Moment.now(),
            ran_on_s=ran_on_s,
            settings=self._settings,
            occupancy=occupancy,
            pipeline=memory,
        )
        self._writer.request()

    def _write(self) -> None:
        # The journal reports a disk that cannot be written.
        with suppress(OSError):
            if self._path and self._stored:
                write_atomically(self._path, self._stored.model_dump_json().encode())
