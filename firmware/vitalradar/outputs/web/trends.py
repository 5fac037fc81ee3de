"""The last hours of presence, rates and alarms, for the live page's trends.

It is health data, so it is bounded, and it is gone when it is switched off.
"""

import logging
import time
from collections import Counter, deque
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from vitalradar_hal.atomic import write_atomically

from ...background_writer import BackgroundWriter
from ...events import AlarmName, Event, Presence, PresenceState, Rate

log = logging.getLogger(__name__)

FILE_NAME = "history.json"
STEP_S, KEPT_S, SAVE_S = 10, 12 * 3600, 600
MAX_BYTES, CLOSE_S = 4 * 2**20, 0.5

Row = tuple[int, PresenceState, float | None, float | None, list[AlarmName], list[AlarmName]]
"""Unix time; presence; the median breathing and heart rates; the alarms that stood; and those of
them that were over, and only waited to be acknowledged."""


class Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1, 2] = 2
    rows: list[Row]

    @field_validator("rows", mode="before")
    @classmethod
    def _from_version_1(cls, rows: Any, info: ValidationInfo) -> Any:
        if info.data.get("version") != 1 or not isinstance(rows, list):
            return rows
        return [[*row, []] if isinstance(row, list) else row for row in rows]


class History:
    def __init__(self, state_dir: Path | None) -> None:
        self._path = state_dir / FILE_NAME if state_dir else None
        self._writer, self._saved_at = BackgroundWriter(self._write, "history"), time.monotonic()
        self._rows: deque[Row] = deque(self._load(), KEPT_S // STEP_S)
        self._states: Counter[PresenceState] = Counter()
        self._rates: dict[str, list[float]] = {"respiration": [], "heart_rate": []}
        self._true: set[AlarmName] = set()
        self._waiting: set[AlarmName] = set()
        self._started = time.time()

    @property
    def rows(self) -> list[Row]:
        return list(self._rows)

    def add(self, event: Event, true: list[AlarmName], waiting: list[AlarmName]) -> None:
        self._true.update(true)
        self._waiting.update(waiting)
        if isinstance(event, Rate) and event.rate_bpm:
            self._rates[event.type].append(event.rate_bpm)
        elif isinstance(event, Presence):
            if self._states.total() == STEP_S:
                self._end_step(event.t)
            self._states[event.state] += 1

    def close(self) -> None:
        self._writer.request()
        self._writer.wait(CLOSE_S)

    def _end_step(self, t: float) -> None:
        # A Pi's clock is set some time after it starts. A fast replay runs ahead of it.
        self._started = max(self._started, time.time() - t - STEP_S)
        now = round(self._started + t)
        breathing, heart = (round(median(own), 1) if own else None for own in self._rates.values())
        alarms = sorted(self._true | self._waiting), sorted(self._waiting - self._true)
        self._rows.append((now, self._states.most_common(1)[0][0], breathing, heart, *alarms))
        while self._rows[0][0] < now - KEPT_S:
            self._rows.popleft()
        self._states, self._true, self._waiting = Counter(), set(), set()
        self._rates = {name: [] for name in self._rates}
        if time.monotonic() - self._saved_at > SAVE_S:
            self._saved_at = time.monotonic()
            self._writer.request()

    def _load(self) -> list[Row]:
        if not self._path:
            return []
        try:
            with self._path.open("rb") as file:
                rows = Stored.model_validate_json(file.read(MAX_BYTES)).rows
        except (FileNotFoundError, NotADirectoryError):
            return []
        except (OSError, ValidationError):
            log.warning(
                "%s is damaged or from a later release; the trends start afresh", self._path
            )
            return []
        return [row for row in rows if 0 <= time.time() + STEP_S - row[0] < KEPT_S]

    def _write(self) -> None:
        # The journal reports a disk that cannot be written.
        with suppress(OSError):
            if self._path:
                write_atomically(self._path, Stored(rows=self.rows).model_dump_json().encode())
