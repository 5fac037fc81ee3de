"""Samples in, events out: the one path that the daemon and `analyze` share."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Protocol

from vitalradar_hal import Block, StreamInfo

from .config import Config
from .events import Alarm, AlarmName, AlarmState, Event, Status
from .evidence import Attention, Observation
from .intake.health import HealthCheck
from .intake.seconds import Second, SecondCutter
from .memory import Memory
from .monitor import Monitor
from .monitor.occupancy import Occupancy, Policy, attention, is_contradicted
from .people.pipeline import SeatPipeline
from .rescue.pipeline import RescuePipeline
from .scene.calibration import Calibration
from .snapshot import Snapshot
from .trace import Trace

__all__ = ["Processor"]

STATUS_EVERY_S = 10
# Between two reports, losing more than this share of the samples is worth a word.
NOTABLE_LOSS = 0.02


class Pipeline(Protocol):
    def measure(self, second: Second, is_sound: bool, attention: Attention) -> Observation:
        """Call it for every second, in order. The samples of an unsound one mean nothing."""

    def snapshot(self) -> Snapshot: ...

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
        self._cutter = SecondCutter(info)
        self._health = HealthCheck(info)
        self._notable_loss = NOTABLE_LOSS * STATUS_EVERY_S * info.sample_rate_hz
        self._reported_loss = 0
        self._reported_gist: object = None

    def push(self, block: Block) -> Iterator[Event]:
        """Lazy, so that a long block or gap takes no memory: iterate to the end."""
        for second in self._cutter.push(block):
            yield from self._step(second)

    def snapshot(self) -> Snapshot:
        """For plots."""
        return self._pipeline.snapshot()

    @property
    def trace(self) -> tuple[Trace, float] | None:
        """The chest's present I/Q trace and its sample rate, while someone is calm in the beam."""
        snapshot = self.snapshot()
        return (snapshot.trace, snapshot.rate_hz) if snapshot.trace else None

    def acknowledge(self, name: AlarmName) -> list[Alarm]:
        return self.monitor.acknowledge(name)

    def seat(self, occupied: bool | None) -> None:
        """What a seat switch says; it overrules the radar. None leaves it to the radar again."""
        self.monitor.seat(occupied)

    def new_scan(self) -> None:
        """Has the rescue probe forget what it has heard. The other profiles have no scans."""
        self._pipeline.new_scan()

    def restore(self, name: AlarmName, state: AlarmState) -> None:
        """Takes over an alarm that stood before a restart."""
        self.monitor.restore(name, state)
        if name == "life_detected":
            self._pipeline.recall({"life_found": True})

    def remember(self) -> Memory:
        """What the pipeline has learnt, for `resume`."""
        return self._pipeline.remember()

    def resume(
        self, before: Occupancy, stop_s: float, standing: Collection[AlarmName], memory: Memory
    ) -> None:
        """Goes on after a stop, as `Monitor.resume` says."""
        if self.monitor.resume(before, stop_s, standing):
            self._pipeline.recall(memory)

    def _step(self, second: Second) -> list[Event]:
        problem = self._health.problem(second)
        seen = self._pipeline.measure(second, problem is None, attention(self.monitor.occupancy))
        events = self.monitor.step(second.t, replace(seen, fault=problem) if problem else seen)
        gist = self.monitor.fault, self.monitor.pauses.is_in_pause, seen.estimator_problem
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
        return Status(
            t=t,
            source="fault" if fault else "ok",
            detail=fault,
            lost_samples=lost,
            clipping=round(self._health.clipping, 3),
            snr_db=seen.snr_db and round(seen.snr_db, 1),
            vibration_m_s2=seen.vibration_m_s2 and round(seen.vibration_m_s2, 3),
            problems=tuple(problems),
            pauses=self.monitor.pauses.count,
            longest_pause_s=self.monitor.pauses.longest_s,
        )
