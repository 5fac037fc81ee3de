"""The rescue pipeline: listens, looks every few seconds, and never says that nobody is there."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from vitalradar_hal import Samples, StreamInfo

from ..config import Config
from ..dsp import Reals, Transforms, Values
from ..events import Reason, Scan
from ..evidence import FAULT_S, Attention, Observation, Reading
from ..intake.baseband import Baseband
from ..intake.history import History
from ..intake.seconds import Second
from ..memory import Memory
from ..snapshot import Snapshot
from .moved import MoveDetector
from .search import DISSOLVING_CARRIER_HZ, Look, Search
from .tracks import Track, Tracker

FIRST_LOOK_S, LOOK_EVERY_S = 20, 5
# By then little evidence is added between two looks, so every other one only listens to the people.
SLOWER_AFTER_S = 120
# Breathing needs about 1.3 Hz. Where the phase turns far, its Doppler shift needs more.
WORKING_RATE_HZ, DOPPLER_RATE_HZ = 4.0, 10.0
# Bounds the memory: a radar with very many cells gets a shorter window.
MAX_VALUES = 3_000_000
# Over a pause, static echoes that change by this share mean that the probe was moved.
MOVED = 0.3
SHOWN_S = 30


class Listening:
    """What one scan has heard."""

    def __init__(self, info: StreamInfo, config: Config, first: Samples) -> None:
        transforms = Transforms(config.dsp.arithmetic)
        needs_doppler = not info.has_range or (info.carrier_hz or 0) > DISSOLVING_CARRIER_HZ
        rate_hz = DOPPLER_RATE_HZ if needs_doppler else WORKING_RATE_HZ
        self.baseband = Baseband(info, first, transforms, working_rate_hz=rate_hz)
        cells, rate_hz = len(self.baseband.static), self.baseband.rate_hz
        frames = min(config.rescue.window_s * rate_hz, max(MAX_VALUES / cells, 30 * rate_hz))
        self._history = History(int(frames), cells, np.complex64)
        self.search = Search(info, config.rescue, self.baseband, transforms)
        self.moves = MoveDetector()
        self.seconds = 0

    @property
    def window(self) -> Values:
        return self._history.last(MAX_VALUES)

    def hear(self, samples: Samples, missing: NDArray[np.bool_] | None = None) -> bool:
        """Returns whether the probe was moved."""
        z = self.baseband.push(samples, missing).z
        self.seconds += 1
        if self.seconds <= self.baseband.settling_s:
            return False
        self._history.append(z)
        return self.moves.push(z + self.baseband.static)

    def echo_sizes(self) -> Reals:
        """The size of each static echo. A CW signal has none that says where the probe is."""
        static = self.baseband.static
        if self.baseband.ranges_m is None:
            return np.zeros(len(static))
        mean = self.window.mean(axis=0) if len(self.window) else 0
        return np.asarray(abs(static + mean) / self.baseband.scale)

    def snapshot(self, cells: dict[int, int] | None = None) -> Snapshot:
        """`cells` are where the people are, by id."""
        rate_hz = self.baseband.rate_hz
        recent = self._history.last(SHOWN_S * rate_hz)
        breaths = {
            key: _along_main_axis(recent[:, cell])
            for key, cell in (cells or {}).items()
            if len(recent)
        }
        maps, profile = self.search.shown(self.window) or (None, None)
        return Snapshot(rate_hz, maps=maps, breaths=breaths, profile=profile)


def _along_main_axis(z: Values) -> Reals:
    w = z - z.mean()
    return np.asarray((w * np.exp(-0.5j * np.angle(w @ w))).real)


@dataclass(frozen=True)
class _Paused:
    """A scan as it is stored over a restart."""

    number: int
    listened_s: int
    count: int
    tracks: list[Track]
    place: list[float]


PAUSED = TypeAdapter(_Paused)


class RescuePipeline:
    def __init__(self, info: StreamInfo, config: Config) -> None:
        self._info, self._config = info, config
        self._tracker = Tracker(config.rescue.permittivity)
        self.listening: Listening | None = None
        self.life_found = False
        """Stays set until a new scan, whatever is heard later."""
        self._look = Look()
        self._number = self._skipped_s = self._t = 0
        self._earlier_s = 0  # listened to in this scan before a pause
        self._place: Reals | None = None
        """During a pause, the size of each static echo before it."""

    def measure(
        self, second: Second, is_sound: bool, attention: Mapping[int, Attention]
    ) -> Observation:
        return self.push(second) if is_sound else self.skip(second)

    def snapshot(self, track: int = 0) -> Snapshot:
        if not self.listening:
            return Snapshot()
        cells = {own.id: own.finding.cell for own in self._tracker.tracks if own.id}
        return self.listening.snapshot(cells)

    def remember(self) -> Memory:
        place = self.listening.echo_sizes() if self.listening else self._place
        if place is None:
            return {}
        people = [
            replace(track, seen_t=track.seen_t - self._t, heard_t=track.heard_t - self._t)
            for track in self._tracker.tracks
        ]
        scan = _Paused(self._number, self._listened_s, self._tracker.count, people, place.tolist())
        return {"life_found": self.life_found, "scan": PAUSED.dump_python(scan, mode="json")}

    def recall(self, memory: Memory) -> None:
        self.life_found |= bool(memory.get("life_found"))
        with suppress(ValidationError):
            scan = PAUSED.validate_python(memory.get("scan"))
            if all(0 <= own.finding.cell < len(scan.place) for own in scan.tracks):
                self._number, self._earlier_s = scan.number, scan.listened_s
                self._tracker.count, self._tracker.tracks = scan.count, scan.tracks
                self._place = np.array(scan.place)
                self._tracker.drop_unconfirmed()

    def new_scan(self) -> None:
        self._restart()
        self.life_found = False

    def skip(self, second: Second) -> Observation:
        self._t, self._skipped_s = second.t, self._skipped_s + 1
        if self.listening and self._skipped_s >= FAULT_S:
            self._earlier_s, self._place = self._listened_s, self.listening.echo_sizes()
            self.listening, self._look = None, Look()
            self._tracker.drop_unconfirmed()
        elif self.listening:
            self.listening.hear(second.samples, np.ones(len(second.samples), bool))
        return self._observation(is_faulty=True)

    def push(self, second: Second) -> Observation:
        self._t, self._skipped_s = second.t, 0
        if self.listening and self.listening.hear(second.samples, second.missing):
            self.new_scan()
        listening = self.listening = self.listening or self._begin(second)
        is_due = listening.seconds >= FIRST_LOOK_S and listening.seconds % LOOK_EVERY_S == 0
        if is_due and not listening.moves.suspicious_s:
            z, search = listening.window, listening.search
            is_slow = search.is_sequential and listening.seconds > SLOWER_AFTER_S
            if not is_slow or listening.seconds % (2 * LOOK_EVERY_S) == 0:
                self._look = search.look(z, listening.seconds)
                self._tracker.match(second.t, self._look.findings)
            self._tracker.listen(second.t, partial(search.cell_spectra, z))
            self.life_found |= bool(self._tracker.people(second.t))
        return self._observation(is_faulty=False)

    @property
    def _listened_s(self) -> int:
        return self._earlier_s + (self.listening.seconds if self.listening else 0)

    def _begin(self, second: Second) -> Listening:
        """After a pause the scan goes on, if the static echoes show that the probe has stayed."""
        listening = Listening(self._info, self._config, second.samples)
        listening.hear(second.samples)
        before, now = self._place, listening.echo_sizes()
        is_same = before is not None and before.shape == now.shape
        if (
            before is None
            or not is_same
            or np.linalg.norm(now - before) > MOVED * np.linalg.norm(before)
        ):
            self._restart()
            self._number += 1
        self._place = None
        return listening

    def _restart(self) -> None:
        self.listening, self._look, self._place, self._earlier_s = None, Look(), None, 0
        self._tracker.forget()

    def _observation(self, is_faulty: bool) -> Observation:
        people, look = self._tracker.people(self._t), self._look
        if is_faulty:
            people = tuple(replace(own, rate_bpm=None) for own in people)
        best = max(
            (own for own in people if own.rate_bpm), key=lambda own: own.confidence, default=None
        )
        has_looked = bool(self.listening and self.listening.seconds >= FIRST_LOOK_S)
        result: Literal["listening", "breathing_found", "nothing_found_yet", "fault"]
        result = "breathing_found" if people else "nothing_found_yet" if has_looked else "listening"
        reason: Reason = "low_snr" if has_looked else "warming_up"
        if is_faulty:
            result, reason = "fault", "fault"
        elif people and all(own.gone_quiet for own in people):
            reason = "no_breathing"
        scan = Scan(
            number=self._number,
            listening_s=self._listened_s,
            result=result,
            false_alarm_rate=self._config.rescue.false_alarm_rate,
            masked_m=look.masked_m,
            candidates=self._tracker.candidates(self._t) * self._info.has_range,
            window_s=self._config.rescue.window_s,
            weakest_db=look.weakest_db,
            gain_db=look.gain_db,
        )
        return Observation(
            presence="present" if people else "unknown",
            confidence=best.confidence if best else 0.4 * bool(people),
            motion=bool(look.masked_m),
            breathing=Reading(best.rate_bpm, best.confidence) if best else Reading.none(reason),
            heart=Reading.none("unsupported"),
            life_found=self.life_found,
            targets=people * self._info.has_range,
            scan=scan,
            gone_quiet=any(own.gone_quiet for own in people),
        )
