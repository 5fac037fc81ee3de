"""Samples in, events out: the one path that the daemon and `analyze` share."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from pydantic import ValidationError

from vitalradar_hal import Block, StreamInfo

from .config import Config
from .events import Alarm, AlarmName, AlarmState, Event, Status
from .evidence import Attention, Observation
from .intake.health import HealthCheck
from .intake.seconds import Second, SecondCutter
from .memory import Memory
from .monitor import Monitor
from .monitor.occupancy import Occupancy, Policy, is_contradicted
from .monitor.roster import Roster
from .people.pipeline import LASTING, SeatPipeline
from .rescue.pipeline import RescuePipeline
from .scene.calibration import Calibration
from .snapshot import Snapshot
from .trace import Trace

__all__ = ["Processor"]

STATUS_EVERY_S = 10
# Between two reports, losing more than this share of the samples is worth a word.
NOTABLE_LOSS = 0.02


class Pipeline(Protocol):
    def measure(
        self, second: Second, is_sound: bool, attention: Mapping[int, Attention]
    ) -> Observation:
        """Call it for every second, in order. The samples of an unsound one mean nothing."""

    def snapshot(self, track: int = 0) -> Snapshot: ...

    def new_scan(self) -> None:
        """Forgets what a search has found so far."""

    def remember(self) -> Memory:
        """What a restart must not lose."""

    def recall(self, memory: Memory) -> None:
        """Takes over from `remember`. Keys that it does not know are ignored."""


class Processor:
    """Causal and free of clocks: the same samples give the same events in blocks of any size."""

    def __init__(
        self, info: StreamInfo, config: Config, calibration: Calibration | None = None
    ) -> None:
        self.monitor = Monitor(config.alarms, policy=Policy.of(config))
        self._pipeline: Pipeline = (
            RescuePipeline(info, config)
            if config.profile == "rescue"
            else SeatPipeline(info, config, calibration)
        )
        self._zones = config.zone_names or (None,)
        self._cutter = SecondCutter(info)
        self._health = HealthCheck(info)
        self._notable_loss = NOTABLE_LOSS * STATUS_EVERY_S * info.sample_rate_hz
        self._reported_loss = 0
        self._reported_gist: object = None

    def push(self, block: Block) -> Iterator[Event]:
        """Lazy, so that a long block or gap takes no memory: iterate to the end."""
        for second in self._cutter.push(block):
            yield from self._step(second)

    def frames_in(self, seconds: int) -> int:
        """How many frames `skip` would pass over."""
        return self._cutter.frames_in(seconds)

    def skip(self, seconds: int) -> None:
        """Passes over whole seconds, with no events, in a gap that has lasted a minute already."""
        self._health.lost_samples += self.frames_in(seconds)
        self._cutter.skip(seconds)

    def snapshot(self, zone: str | None = None) -> Snapshot:
        """For plots: of the occupant of that zone, or of the first."""
        return self._pipeline.snapshot(self.monitor.occupant(zone))

    @property
    def trace(self) -> tuple[Trace, float] | None:
        """The chest's present I/Q trace and its sample rate, while someone is calm in the beam."""
        return self.trace_in(None)

    def trace_in(self, zone: str | None) -> tuple[Trace, float] | None:
        snapshot = self.snapshot(zone)
        return (snapshot.trace, snapshot.rate_hz) if snapshot.trace else None

    def acknowledge(self, name: AlarmName, zone: str | None = None) -> list[Alarm]:
        """In that zone, or in all."""
        return self.monitor.acknowledge(name, zone)

    def seat(self, occupied: bool | None, zone: str | None = None) -> None:
        """What a seat switch says; it overrules the radar. None leaves it to the radar again."""
        self.monitor.seat(occupied, zone)

    def new_scan(self) -> None:
        """Has the rescue probe forget what it has heard. The other profiles have no scans."""
        self._pipeline.new_scan()

    def restore(
        self, name: AlarmName, state: AlarmState, zone: str | None = None, target: int | None = None
    ) -> None:
        """Takes over an alarm that stood before a restart."""
        self.monitor.restore(name, state, zone, target)
        if name == "life_detected":
            self._pipeline.recall({"life_found": True})

    def remember(self) -> Memory:
        """Who is where, and what the pipeline has learnt, for `resume`."""
        if self.monitor.policy.profile == "rescue":
            return self._pipeline.remember()
        return self._pipeline.remember() | {"roster": self.monitor.roster().model_dump(mode="json")}

    def resume(
        self, before: Occupancy, stop_s: float, standing: Collection[AlarmName], memory: Memory
    ) -> None:
        """Goes on after a stop, as `Monitor.resume` says. The empty scene outlasts any stop."""
        roster = None
        with suppress(KeyError, ValidationError):
            roster = Roster.model_validate(memory["roster"])
        if self.monitor.resume(before, stop_s, standing, roster):
            zones = {number: person.zone for number, person in self.monitor.people.items()}
            self._pipeline.recall({**memory, "zones": zones})
        else:
            self._pipeline.recall({key: memory[key] for key in LASTING if key in memory})

    def _step(self, second: Second) -> list[Event]:
        problem = self._health.problem(second)
        seen = self._pipeline.measure(second, problem is None, self.monitor.attention)
        events = self.monitor.step(second.t, replace(seen, fault=problem) if problem else seen)
        gist = (
            self.monitor.fault,
            [self.monitor.pauses_in(zone).is_in_pause for zone in self._zones],
            seen.estimator_problem,
        )
        if second.t % STATUS_EVERY_S == 0 or gist != self._reported_gist:
            self._reported_gist = gist
            events.append(self._status(second.t, seen))
        return events

    def _status(self, t: int, seen: Observation) -> Status:
        fault, lost = self.monitor.fault, self._health.lost_samples
        problems = [*filter(None, [seen.problem, seen.estimator_problem])]
        if lost - self._reported_loss > self._notable_loss and not fault:
            problems.append("samples are being lost; check the link and the board's load")
        if is_contradicted(self.monitor.occupancy):
            problems.append("the seat switch says empty, but someone breathes; check the switch")
        self._reported_loss = lost
        snr_db = (seen.tracks[self.monitor.occupant()] if seen.tracks else seen).snr_db
        return Status(
            t=t,
            source="fault" if fault else "ok",
            detail=fault,
            lost_samples=lost,
            clipping=round(self._health.clipping, 3),
            snr_db=snr_db and round(snr_db, 1),
            vibration_m_s2=seen.vibration_m_s2 and round(seen.vibration_m_s2, 3),
            problems=tuple(problems),
            pauses=self.monitor.pauses.count,
            longest_pause_s=self.monitor.pauses.longest_s,
        )
