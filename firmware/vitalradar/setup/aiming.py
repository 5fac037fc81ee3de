"""Shows the echo live while the user aims, and notes who sits where."""

import math
import shutil
import sys
import time
from collections import defaultdict, deque
from contextlib import closing
from statistics import median

import numpy as np

from vitalradar_hal import DeviceError, Source

from ..config import Config
from ..daemon.acquisition import live_blocks
from ..events import Event, Presence, Rate, Status, Target, Targets
from ..processor import Processor
from ..scene.calibration import Calibration
from ..snapshot import Snapshot
from .dialogue import Dialogue, say
from .zones import Place

ROWS, BAR, FULL_SCALE_DB = 12, 40, 60
# Someone counts who was breathing in most of the last seconds.
RECENT_S = 8
SILENT_S, PLAIN_EVERY_S = 30, 5


def aim(dialogue: Dialogue, source: Source, config: Config, seconds: float) -> list[Place]:
    """Until Enter, or for that many seconds of samples. The nearest person comes first."""
    processor = Processor(source.info, config, Calibration.load(source.info, config))
    view, drawn, heard_at = _View(), 0, time.monotonic()
    with closing(live_blocks(source)) as blocks:
        for block in blocks:
            heard_at = time.monotonic() if len(block.samples) else heard_at
            if time.monotonic() - heard_at > SILENT_S:
                raise DeviceError("the radar sends no samples; check its cable and its power")
            events = list(processor.push(block))
            for event in events:
                view.add(event)
            if events and sys.stdout.isatty():
                drawn = _redraw([*_echo(processor.snapshot(), view.snr_db), *view.lines()], drawn)
            elif events and view.t % PLAIN_EVERY_S == 0:
                say(*view.lines())
            if view.t >= seconds or dialogue.has_pressed_enter():
                break
    return view.places()


class _View:
    def __init__(self) -> None:
        self.t, self.snr_db = 0.0, math.nan
        self._presence, self._problem = "unknown", ""
        self._rates: dict[str, str] = {}
        self._people: deque[tuple[Target, ...]] = deque([()], maxlen=RECENT_S)

    def add(self, event: Event) -> None:
        self.t = event.t
        if isinstance(event, Presence):
            self._presence = event.state + ", moving" * event.motion
        elif isinstance(event, Rate):
            name = "heart" if event.type == "heart_rate" else "breathing"
            rate = f"{event.rate_bpm:.0f} a minute" if event.rate_bpm else f"none ({event.reason})"
            self._rates[name] = f"{name} {rate}"
        elif isinstance(event, Status):
            self._problem, self.snr_db = event.detail or "", event.snr_db or math.nan
        elif isinstance(event, Targets):
            self._people.append(tuple(event.targets))

    def lines(self) -> list[str]:
        people = "; ".join(str(Place(own.range_m, own.angle_deg)) for own in self._people[-1])
        words = self._problem or "; ".join([self._presence, *self._rates.values()])
        return [f"{self.t:4.0f} s  {words}", *([f"        someone {people}"] if people else [])]

    def places(self) -> list[Place]:
        seen: dict[int, list[Target]] = defaultdict(list)
        for target in (own for people in self._people for own in people if own.rate_bpm):
            seen[target.id].append(target)
        places = []
        for own in (own for own in seen.values() if 2 * len(own) > RECENT_S):
            angles = [each.angle_deg for each in own if each.angle_deg is not None]
            range_m = median(each.range_m for each in own)
            places.append(Place(range_m, median(angles) if angles else None))
        return sorted(places, key=lambda place: place.range_m)


def _echo(snapshot: Snapshot, snr_db: float) -> list[str]:
    """How far what moves like breathing stands over the noise: by range, where there is one."""
    if snapshot.echo:
        ranges_m, power = snapshot.echo
    elif snapshot.maps:
        ranges_m, power = snapshot.maps.ranges_m, snapshot.maps.power.max(axis=0)
    else:
        return [_bar("echo", snr_db)]
    rows = np.array_split(np.arange(len(ranges_m)), min(ROWS, len(ranges_m)))
    levels_db = 10 * np.log10(np.fmax(power, 1))
    return [_bar(f"{ranges_m[row].mean():.2f} m", levels_db[row].max()) for row in rows]


def _bar(label: str, level_db: float) -> str:
    if math.isnan(level_db):
        return f"{label:>8} |"
    length = round(BAR * min(max(level_db / FULL_SCALE_DB, 0), 1))
    return f"{label:>8} |{'#' * length:<{BAR}} {level_db:3.0f} dB"


def _redraw(lines: list[str], drawn: int) -> int:
    width = shutil.get_terminal_size().columns - 1
    print(f"\x1b[{drawn}A\x1b[J" * bool(drawn), end="")
    say(*(line[:width] for line in lines))
    return len(lines)
