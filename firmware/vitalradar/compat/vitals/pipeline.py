"""Sensing and occupancy in one object."""

from dataclasses import replace
from typing import Any

from vitalradar_hal import StreamInfo

from ...config import Config
from ...evidence import Evidence, Observation
from ...intake.seconds import Second
from ...monitor import Monitor
from ...people.pipeline import SeatPipeline
from ...processor import Pipeline
from ...scene.calibration import Calibration
from ..machine import Occupancy
from .sensing import Sensing, only_track

# The first release's thresholds. They can still be read, and govern nothing.
LIFE_LAG_S, BREATH_LAG_S = 2, 1


class VitalsPipeline:
    def __init__(self, info: StreamInfo, config: Config, calibration: Calibration | None) -> None:
        self._pipeline, self._limits = (
            SeatPipeline(
                info, config.model_copy(update={"zones": ()}), calibration, has_one_track=True
            ),
            config.alarms,
        )
        self._machine = Occupancy.of(config)

    @property
    def sensing(self) -> Sensing | None:
        stages = self._pipeline.stages
        return (
            _around(Sensing, _stages=stages, _number=self._machine.monitor.occupant())
            if stages
            else None
        )

    def expect_someone(self, expected: bool) -> None:
        self._machine.expect_someone() if expected else self._machine.account_for()

    def skip(self, second: Second) -> Observation:
        return replace(self._step(second, "fault"), fault=None)

    def push(self, second: Second) -> Observation:
        return self._step(second, None)

    def _step(self, second: Second, fault: str | None) -> Observation:
        seen = self._pipeline.measure(second, fault is None, {0: self._machine.attention})
        seen = only_track(seen)
        evidence = seen.evidence or Evidence()
        return self._machine.step(replace(seen, fault=fault), evidence, self._limits)


def view_of(pipeline: Pipeline, monitor: Monitor) -> Any:
    """What `Processor.pipeline` was."""
    if isinstance(pipeline, SeatPipeline):
        machine = _around(Occupancy, monitor=monitor)
        return _around(VitalsPipeline, _pipeline=pipeline, _machine=machine, _limits=monitor.limits)
    return pipeline


def _around(wrapper: type, **parts: object) -> Any:
    made: Any = object.__new__(wrapper)
    vars(made).update(parts)
    return made
