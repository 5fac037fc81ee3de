"""The seat and room pipeline: a second of samples in, evidence out."""

import math
from dataclasses import replace

import numpy as np

from vitalradar_hal import StreamInfo

from ..config import Config, VitalsSettings
from ..dsp import Transforms
from ..events import Target
from ..evidence import Attention, Evidence, Life, Observation
from ..intake.accelerometer import Accelerometer
from ..intake.baseband import Baseband
from ..intake.seconds import Second
from ..intake.vibration import Shaking
from ..memory import Memory
from ..methods.guard import GuardedMethod, choose_method
from ..scene.calibration import Calibration
from ..scene.scene import Scene, View
from ..snapshot import Snapshot
from ..subject.chest import Findings
from ..subject.echo import EchoMeter
from ..subject.method_readers import read_with
from ..subject.subject import Subject
from .follower import Follower
from .track import Track

# A real empty room's noise floor varies by a factor of 4 from second to second.
NOISIER = 10.0


class Stages:
    """Built on the first sound second, which only starts the filters."""

    def __init__(
        self,
        info: StreamInfo,
        settings: VitalsSettings,
        first: Second,
        transforms: Transforms,
        calibration: Calibration | None,
        method: GuardedMethod | None,
    ) -> None:
        self.baseband = baseband = Baseband(
            info, first.samples, transforms, lms_step=settings.lms_step
        )
        self.scene = Scene(baseband, transforms)
        echo = EchoMeter(baseband, info)
        leakage = None
        self._known_noise = None
        if calibration and len(calibration.noise_rms) == len(baseband.static):
            self._known_noise = (np.array(calibration.noise_rms) * baseband.scale) ** 2
        # The Pluto's driver cancels the leakage, and its phase is new at each start.
        is_cancelled = calibration and calibration.settings.get("source.type") == "pluto"
        if calibration and len(calibration.leakage) == len(baseband.static) and not is_cancelled:
            echo.empty = np.array(calibration.leakage) @ (1, 1j) * baseband.scale
            leakage = echo.empty - baseband.static
        self._accelerometer = None
        if info.acceleration_rate_hz and settings.use_accelerometer:
            self._accelerometer = Accelerometer(info, first.t - 1)
        self.scene.skip(baseband.push(first.samples, first.missing, self._shaking(first)))
        self._method = method
        follower = Follower(len(baseband.static), baseband.ranges_m, settings)
        subject = Subject(baseband, settings, transforms, leakage)
        self.track = Track(follower, subject, echo, baseband.rate_hz)
        self._unjudged_s = 0

    def push(self, second: Second, is_sound: bool, attention: Attention) -> Observation:
        subject, follower = self.track.subject, self.track.follower
        missing = second.missing if is_sound else np.ones(len(second.samples), bool)
        cells = self.baseband.push(second.samples, missing, self._shaking(second))
        if is_sound:
            watched = follower.cells if attention.follows else follower.allowed
            view = self.scene.push(cells, watched, follower.cells, attention)
        else:
            view = self.scene.skip(cells)
        found = self.track.push(view, attention)
        estimates = targets = None
        if self._method:
            estimates = read_with(self._method, subject.chest, found, self.baseband.rate_hz)
        if follower.range_m is not None:
            targets = (
                Target(id=0, range_m=round(follower.range_m, 2), rate_bpm=None, confidence=0),
            )
        return Observation(
            presence="unknown",
            motion=view.moving,
            breathing=found.breathing,
            heart=found.heart,
            beats=() if self._method else found.beats,
            estimates=estimates,
            targets=targets,
            snr_db=subject.snr and 10 * math.log10(max(subject.snr, 1e-3)),
            vibration_m_s2=self._accelerometer.vibration_m_s2 if self._accelerometer else None,
            problem=self._problem(found, attention) if is_sound else None,
            evidence=self._evidence(view, found, attention),
        )

    def _shaking(self, second: Second) -> Shaking | None:
        if not self._accelerometer or second.acceleration is None:
            return None
        return self._accelerometer.push(second.acceleration)

    def _problem(self, found: Findings, attention: Attention) -> str | None:
        if found.is_hum:
            return "mains hum folds onto breathing; change the sample rate, or shield the leads"
        chest = self.track.subject.chest
        known = self._known_noise if attention is Attention.LEARN_SCENE else None
        if chest and known is not None and chest.noise > NOISIER * known[chest.cells[0]]:
            return "the empty scene is far noisier than at calibration; check power and leads"
        return self._accelerometer.problem if self._accelerometer else None

    def _evidence(self, view: View, found: Findings, attention: Attention) -> Evidence:
        chest, is_still = self.track.subject.chest, found.breath == "still"
        has_heartbeat = found.heart.rate_bpm or (chest and chest.has_pulse and is_still)
        life: Life = "still" if is_still else "not_measured"
        if view.moving or has_heartbeat or found.breath in ("regular", "moving"):
            life = "alive"
        lag_s = self._unjudged_s * is_still
        if view.moving or not view.is_sound or found.breath != "not_measured":
            self._unjudged_s = 0
        else:
            self._unjudged_s += 1
        return Evidence(
            life=life,
            breath=found.breath,
            echo=self.track.echo.judge() if is_still and attention.follows else "unknown",
            lag_s=lag_s,
            person=found.person,
            is_driving=bool(self._accelerometer and self._accelerometer.is_moving),
        )


class SeatPipeline:
    def __init__(self, info: StreamInfo, config: Config, calibration: Calibration | None) -> None:
        self._info, self._config, self._calibration = info, config, calibration
        self._transforms = Transforms(config.dsp.arithmetic)
        self._method = choose_method(config.vitals, self._transforms, calibration)
        self.stages: Stages | None = None
        self._memory: Memory = {}
        self._calibrated = calibration.made if calibration else None
        # A tone's phase is new at each start, and with it every static echo.
        has_tone = info.kind == "low_if" or (config.source and config.source.type == "pluto")
        self._keeps_echo = not has_tone

    def measure(self, second: Second, is_sound: bool, attention: Attention) -> Observation:
        seen = self._measure(second, is_sound, attention)
        return replace(seen, estimator_problem=self._method.problem) if self._method else seen

    def _measure(self, second: Second, is_sound: bool, attention: Attention) -> Observation:
        if self.stages:
            return self.stages.push(second, is_sound, attention)
        if is_sound:
            settings, calibration = self._config.vitals, self._calibration
            self.stages = Stages(
                self._info, settings, second, self._transforms, calibration, self._method
            )
            if attention.follows:
                self.stages.track.echo.interrupt()
            self.recall(self._memory)
        waiting = Observation.blind("warming_up" if is_sound else "fault")
        return replace(waiting, evidence=Evidence(), targets=() if self._info.has_range else None)

    def snapshot(self) -> Snapshot:
        if not self.stages:
            return Snapshot()
        baseband, subject, echo = self.stages.baseband, self.stages.track.subject, None
        if baseband.range_filter and subject.activity:
            ranges_m, activity = baseband.range_filter.ranges_m, subject.activity
            echo = ranges_m, (activity.breath / activity.floor)[: len(ranges_m)]
        trace = subject.chest.traces[0] if subject.chest and subject.chest.traces else None
        return Snapshot(baseband.rate_hz, trace, echo=echo)

    def new_scan(self) -> None:
        """A seat has no scans."""

    def remember(self) -> Memory:
        if not self.stages:
            return self._memory
        track = self.stages.track
        return {
            "echo": track.echo.remember(),
            "usual": track.subject.listener.remember(),
            "calibrated": self._calibrated,
        }

    def recall(self, memory: Memory) -> None:
        self._memory = memory
        if not self.stages or not memory:
            return
        track = self.stages.track
        try:
            echo = dict(memory["echo"]) if self._keeps_echo else {}
            # A calibration that was made during the stop knows the empty scene better.
            if self._calibrated not in (None, memory.get("calibrated", self._calibrated)):
                echo.pop("empty", None)
            track.echo.recall(echo)
            track.subject.listener.recall(memory["usual"])
        except (KeyError, TypeError, ValueError):
            return  # of another radar, or damaged: the person is still expected
