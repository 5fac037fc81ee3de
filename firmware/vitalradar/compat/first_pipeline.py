"""The classes of the first seat pipeline, as thin wrappers around the present stages."""

from dataclasses import dataclass, field, replace
from typing import Any

from vitalradar_hal import Samples, StreamInfo

from ..config import AlarmSettings, Config, VitalsSettings
from ..dsp import Transforms
from ..events import PresenceState
from ..evidence import Attention, Breath, Echo, Evidence, Observation, Reading
from ..intake.seconds import Second
from ..monitor import occupancy
from ..people.pipeline import SeatPipeline, Stages
from ..processor import Pipeline
from ..scene.calibration import Calibration
from ..subject import chest
from ..subject.breathing.reader import BreathingReader
from ..subject.method_readers import Comb
from ..trace import Trace

_UNREAD = Reading.none("low_snr")


@dataclass(frozen=True, kw_only=True)
class Signs:
    moving: bool = False
    large: bool = False
    settled: bool = True
    power: float | None = None
    lively: bool = False
    alive: bool = False
    paused: bool = False
    breathing: bool = False
    clear: bool = False
    heartbeat: bool = False
    _evidence: Evidence | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Sensed:
    signs: Signs
    breathing: Reading
    heart: Reading
    pause_s: int
    range_m: float | None
    snr_db: float | None = None


class Occupancy:
    def __init__(self, ignore_clutter: bool) -> None:
        self._machine = occupancy.Occupancy(ignore_clutter=ignore_clutter)
        self._echo: Echo = "there"
        self.no_life_s = 0

    @property
    def state(self) -> PresenceState:
        return occupancy.REPORTED[self._machine.state][0]

    @property
    def confidence(self) -> float:
        return occupancy.REPORTED[self._machine.state][1]

    @property
    def unaccounted(self) -> bool:
        return self._machine.state is occupancy.State.UNACCOUNTED

    @unaccounted.setter
    def unaccounted(self, is_expected: bool) -> None:
        self._machine.expect_someone() if is_expected else self._machine.account_for()

    @property
    def is_certain(self) -> bool:
        return self._machine.state in occupancy.PROVEN and not self.unaccounted

    has_stayed = is_trusted = is_certain

    def on_fault(self) -> None:
        for _ in range(occupancy.FAULT_S):
            seen = replace(Observation.blind("fault"), fault="fault")
            self._machine.step(seen, Evidence(), AlarmSettings())

    def push(self, signs: Signs) -> None:
        # Signs that a program made itself say nothing of the echo.
        self._echo = "unknown" if signs.large else "there" if signs.breathing else self._echo
        breath: Breath = "moving" if signs.alive and not signs.paused else "still"
        evidence = signs._evidence or Evidence(
            life="alive" if signs.alive or signs.moving else "still",
            breath="not_measured" if signs.moving else "regular" if signs.breathing else breath,
            echo=self._echo,
            activity="strong" if signs.lively else "none",
            large_motion=signs.large,
        )
        seen = replace(Observation.blind("low_snr"), motion=signs.moving)
        self.no_life_s = int(self._machine.step(seen, evidence, AlarmSettings()).no_life_s)


class Chest:
    def __init__(self, rate_hz: float, band_hz: float, transforms: Transforms) -> None:
        self._settings = rate_hz, band_hz, transforms
        self.forget()

    @property
    def pauses(self) -> Any:
        return self._respiration.pauses

    @property
    def is_clear(self) -> bool:
        return self._found.breath == "regular"

    def forget(self) -> None:
        self._respiration = BreathingReader(self._settings[0], self._settings[2])
        self._heart = Comb(*self._settings)
        self._found = chest.Findings(breathing=_UNREAD, heart=_UNREAD)

    def interrupt(self) -> None:
        self._respiration.interrupt()
        self._heart.interrupt()

    def read_breathing(
        self, traces: list[Trace], floor: float, stirs: bool, trusted: bool
    ) -> Reading:
        own = chest.Chest(traces=traces, cells=[], floor=floor, is_active=stirs)
        self._found = self._respiration.read(own, self._found)
        reading = self._found.breathing
        return _UNREAD if reading.rate_bpm and not (trusted or self.is_clear) else reading

    def read_heart(self, traces: list[Trace], cells: list[int], pulses: bool) -> Reading:
        own = chest.Chest(traces=traces, cells=cells, floor=0, is_active=True, has_pulse=pulses)
        return self._heart.read(own, self._found).heart


class Sensing:
    def __init__(
        self,
        info: StreamInfo,
        settings: VitalsSettings,
        first: Samples,
        transforms: Transforms,
        calibration: Calibration | None,
    ) -> None:
        self._stages = Stages(info, settings, Second(0, first, 0, 0), transforms, calibration)

    @property
    def baseband(self) -> Any:
        return self._stages.baseband

    @property
    def traces(self) -> list[Trace]:
        chest = self._stages.track.subject.chest
        return chest.traces if chest else []

    @property
    def chest(self) -> Chest:
        subject, baseband = self._stages.track.subject, self._stages.baseband
        chest = Chest(baseband.rate_hz, baseband.band_hz, Transforms())
        chest._respiration = subject.respiration
        return chest

    def skip(self, samples: Samples) -> None:
        self._stages.push(Second(0, samples, 0, 0), False, Attention.HOLD)

    def push(self, samples: Samples, occupancy: Occupancy) -> Sensed:
        seen = self._stages.push(Second(0, samples, 0, 0), True, occupancy._machine.attention)
        evidence, subject = seen.evidence or Evidence(), self._stages.track.subject
        pauses, chest = subject.respiration.pauses, subject.chest
        signs = Signs(
            moving=seen.motion,
            large=evidence.large_motion,
            power=chest.floor * (subject.snr or 0) if chest else None,
            lively=evidence.activity == "strong",
            alive=evidence.life == "alive",
            paused=pauses.stopped,
            breathing=seen.breathing.rate_bpm is not None,
            clear=evidence.breath == "regular",
            heartbeat=seen.heart.rate_bpm is not None,
            _evidence=evidence,
        )
        pause_s = pauses.quiet_s * pauses.stopped
        range_m = self._stages.track.follower.range_m
        return Sensed(signs, seen.breathing, seen.heart, pause_s, range_m, seen.snr_db)


class VitalsPipeline:
    def __init__(self, info: StreamInfo, config: Config, calibration: Calibration | None) -> None:
        self._pipeline, self._limits = SeatPipeline(info, config, calibration), config.alarms
        self._machine = occupancy.Occupancy.of(config)

    @property
    def sensing(self) -> Sensing | None:
        stages = self._pipeline.stages
        return _around(Sensing, _stages=stages) if stages else None

    def expect_someone(self, expected: bool) -> None:
        self._machine.expect_someone() if expected else self._machine.account_for()

    def skip(self, second: Second) -> Observation:
        return replace(self._step(second, "fault"), fault=None)

    def push(self, second: Second) -> Observation:
        return self._step(second, None)

    def _step(self, second: Second, fault: str | None) -> Observation:
        seen = self._pipeline.measure(second, fault is None, self._machine.attention)
        evidence = seen.evidence or Evidence()
        return self._machine.step(replace(seen, fault=fault), evidence, self._limits)


def view_of(pipeline: Pipeline, machine: occupancy.Occupancy, limits: AlarmSettings) -> Any:
    """What `Processor.pipeline` was."""
    if isinstance(pipeline, SeatPipeline):
        return _around(VitalsPipeline, _pipeline=pipeline, _machine=machine, _limits=limits)
    return pipeline


def _around(wrapper: type, **parts: object) -> Any:
    made: Any = object.__new__(wrapper)
    vars(made).update(parts)
    return made
