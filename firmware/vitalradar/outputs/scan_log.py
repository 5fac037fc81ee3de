"""The rescue probe's log: when and where each scan listened, for how long, and whom it found."""

import logging
import shutil
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from vitalradar_hal import InputError
from vitalradar_hal.atomic import write_atomically

from ..background_writer import BackgroundWriter
from ..events import Event, Target, Targets
from . import Output

log = logging.getLogger(__name__)

FILE_NAME = "scans.json"
MAX_SCANS, MAX_BYTES = 2000, 16 * 2**20
RENEW_S, CLOSE_S = 30, 0.5


class Entry(BaseModel):
    number: int
    """As in the `targets` event; it starts again after a long stop."""
    started: datetime
    place: str
    listening_s: float
    result: str
    finds: list[Target]


class Stored(BaseModel):
    version: Literal[1] = 1
    scans: list[Entry] = []


def read_scans(state_dir: Path) -> list[Entry]:
    path = state_dir / FILE_NAME
    try:
        with path.open("rb") as file:
            return Stored.model_validate_json(file.read(MAX_BYTES)).scans
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; run this as the daemon's user"
        ) from None
    except ValidationError:
        raise InputError(f"{path} is damaged or from a later release; open it as text") from None


class ScanLog(Output):
    def __init__(self, state_dir: Path | None) -> None:
        self._path = state_dir / FILE_NAME if state_dir else None
        self._writer, self._lock = BackgroundWriter(self._write, "log of scans"), threading.Lock()
        self._problem: str | None = None
        self._next_place, self._saved_t, self._is_new_run = "", 0.0, True
        self.scans: list[Entry] = []
        try:
            self.scans = read_scans(state_dir) if state_dir else []
        except InputError as error:
            log.error("%s; a copy is kept, and a new log begins", error)
            with suppress(OSError):
                shutil.copyfile(f"{self._path}", f"{self._path}.{datetime.now(UTC):%Y%m%dT%H%M%S}")

    def name_next(self, place: str) -> None:
        self._next_place = place

    def publish(self, event: Event) -> None:
        if not (isinstance(event, Targets) and (scan := event.scan) and scan.listening_s):
            return
        last = self.scans[-1] if self.scans else None
        is_same = last and last.number == scan.number
        # After a restart, a scan that goes on has been listening since before it.
        if not last or not is_same or (self._is_new_run and scan.listening_s <= event.t):
            started = datetime.now(UTC) - timedelta(seconds=scan.listening_s)
            own = {"number": scan.number, "started": started.replace(microsecond=0), "finds": []}
            last = Entry.model_validate(
                own | {"place": self._next_place, "listening_s": 0, "result": ""}
            )
            self._next_place = ""
            with self._lock:
                self.scans = [*self.scans[1 - MAX_SCANS :], last]
        self._is_new_run = False
        if scan.result == "fault":
            return
        before = _gist(last)
        with self._lock:
            last.listening_s, last.result = scan.listening_s, scan.result
            rates = {find.id: find.rate_bpm for find in last.finds}
            last.finds = [replace(f, rate_bpm=f.rate_bpm or rates.get(f.id)) for f in event.targets]
        if _gist(last) != before or event.t - self._saved_t >= RENEW_S:
            self._saved_t = event.t
            self._writer.request()

    def problem(self) -> str | None:
        return self._problem

    def close(self) -> None:
        self._writer.request()
        self._writer.wait(CLOSE_S)

    def _write(self) -> None:
        if not self._path:
            return
        with self._lock:
            content = Stored(scans=self.scans).model_dump_json().encode()
        try:
            write_atomically(self._path, content)
            self._problem = None
        except OSError as error:
            self._problem = f"cannot write the log of scans: {error.strerror}"


def _gist(entry: Entry) -> tuple[str, list[bool]]:
    return entry.result, [find.gone_quiet for find in entry.finds]
