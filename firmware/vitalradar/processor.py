"""Samples in, events out: the one path that the daemon and `analyze` share."""

from collections.abc import Iterator
from dataclasses import replace

from vitalradar_hal import Block, StreamInfo

from .calibration import Calibration
from .config import Config
from .events import Alarm, AlarmName, AlarmState, Event, Status
from .intake.health import HealthCheck
from .intake.seconds import Second, SecondCutter
from .monitor import Monitor
from .rescue.pipeline import RescuePipeline
from .vitals.demodulate import Trace
from .vitals.pipeline import VitalsPipeline

STATUS_EVERY_S = 10


class Processor:
    """Causal and free of clocks: the same samples give the same events in blocks of any size."""

    def __init__(
        self, info: StreamInfo, config: Config, calibration: Calibration | None = None
    ) -> None:
        self.monitor = Monitor(config.alarms)
        self.pipeline = (
            RescuePipeline(info, config)
            if config.profile == "rescue"
            else VitalsPipeline(info, config, calibration)
        )
        self._cutter = SecondCutter(info)
        self._health = HealthCheck(info)

    def push(self, block: Block) -> Iterator[Event]:
        """Lazy, so that a long block or gap takes no memory: iterate to the end."""
        for second in self._cutter.push(block):
            yield from self._step(second)

    @property
    def trace(self) -> tuple[Trace, float] | None:
        """The chest's present I/Q trace and its sample rate, while someone is calm in the beam."""
        sensing = self.pipeline.sensing if isinstance(self.pipeline, VitalsPipeline) else None
        return (sensing.traces[0], sensing.baseband.rate_hz) if sensing and sensing.traces else None

    def acknowledge(self, name: AlarmName) -> list[Alarm]:
        changes = self.monitor.acknowledge(name)
        if changes and name in ("vitals_lost", "no_vitals", "apnea"):
            self._expect_someone(False)
        return changes

    def new_scan(self) -> None:
        """Has the rescue probe forget what it has heard. The other profiles have no scans."""
        if isinstance(self.pipeline, RescuePipeline):
            self.pipeline.new_scan()

    def restore(self, name: AlarmName, state: AlarmState) -> None:
        """Takes over an alarm that stood before a restart."""
        self.monitor.restore(name, state)
        if name in ("no_vitals", "apnea"):
            self._expect_someone(True)
        elif name == "life_detected" and isinstance(self.pipeline, RescuePipeline):
            self.pipeline.life_found = True

    def _expect_someone(self, expected: bool) -> None:
        if isinstance(self.pipeline, VitalsPipeline):
            self.pipeline.expect_someone(expected)

    def _step(self, second: Second) -> list[Event]:
        problem = self._health.problem(second)
        if problem:
            seen = replace(self.pipeline.skip(second), fault=problem)
        else:
            seen = self.pipeline.push(second)
        fault_before = self.monitor.fault
        events = self.monitor.step(second.t, seen)
        fault = self.monitor.fault
        if second.t == 1 or second.t % STATUS_EVERY_S == 0 or fault != fault_before:
            status = Status(
                t=second.t,
                source="fault" if fault else "ok",
                detail=fault,
                lost_samples=self._health.lost_samples,
                clipping=round(self._health.clipping, 3),
                snr_db=None if seen.snr_db is None else round(seen.snr_db, 1),
            )
            events.append(status)
        return events
