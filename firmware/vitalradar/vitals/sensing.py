"""The signal side of the pipeline: from a second of samples to signs of life and two rates."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vitalradar_hal import Samples, StreamInfo

from ..calibration import Calibration
from ..config import VitalsSettings
from ..dsp import Transforms
from ..events import Reason
from ..intake.baseband import Baseband
from ..intake.history import History
from ..monitor import Reading
from . import breathing
from .activity import WINDOW_S, Activity, ActivityMeter
from .chest import Chest
from .demodulate import Trace, demodulate
from .follow import Follower
from .motion import MotionDetector, energies
from .presence import Occupancy, Signs

# Band power over the noise floor. The worst second of a real empty room reaches about 4.
PULSING, STIRRING, LIVELY = 1.5, 5.0, 15.0
# A slow breath rests for seconds, so the stirring is remembered with this decay per second.
STIR_DECAY = 0.8


@dataclass(frozen=True)
class Sensed:
    signs: Signs
    breathing: Reading
    heart: Reading
    pause_s: int
    range_m: float | None
    snr_db: float | None = None


class Sensing:
    """`first` is the first good second. It only starts the filters."""

    def __init__(
        self,
        info: StreamInfo,
        settings: VitalsSettings,
        first: Samples,
        transforms: Transforms,
        calibration: Calibration | None,
    ) -> None:
        self._settings = settings
        self.baseband = baseband = Baseband(info, first, transforms, lms_step=settings.lms_step)
        self._rate_hz = baseband.rate_hz
        self._history = History(int(breathing.WINDOW_S * self._rate_hz) + 1, len(baseband.static))
        self._meter = ActivityMeter(self._rate_hz, baseband.band_hz, transforms)
        self._motion = MotionDetector()
        self._follower = Follower(len(baseband.static), baseband.ranges_m, settings)
        self.chest = Chest(self._rate_hz, baseband.band_hz, transforms)
        self._leakage = None
        if calibration and len(calibration.leakage) == len(baseband.static):
            self._leakage = np.array(calibration.leakage) @ (1, 1j) * baseband.scale
            self._leakage -= baseband.static
        self.traces: list[Trace] = []
        """The last second's, if it was calm."""
        self._seen = self._calm = 0  # samples: all so far, and since the last disturbance
        self._stir = 0.0
        self._waiting: Reason = "warming_up"
        self.skip(first)

    def skip(self, samples: Samples) -> None:
        self._history.append(self.baseband.push(samples).z)
        self._seen = self._calm = 0
        self.chest.interrupt()

    def push(self, samples: Samples, occupancy: Occupancy) -> Sensed:
        cells = self.baseband.push(samples)
        count, follower, pauses = len(cells.z), self._follower, self.chest.pauses
        self._history.append(cells.z)
        self._seen += count
        self._calm += count
        self.traces = []
        # In a pause the person is stiller than they are meant to be: learn nothing from it.
        learn = pauses.quiet_s < 2 or pauses.moved
        energy = energies(self._history.last(2 * count), cells.jitter, self._rate_hz, count)
        watched = follower.cells if occupancy.is_certain else follower.allowed
        moving = self._motion.push(energy, watched, occupancy.is_certain, learn)
        activity = None
        if self._seen >= self._meter.length:
            activity = self._meter.measure(self._history.last(self._meter.length))
        if moving:
            self._waiting = "motion"
        # A twitch costs its own second; only a large movement ends the calm stretch.
        if moving and self._motion.is_large:
            self._calm, self._stir = 0, 0.0
            self.chest.interrupt()
            follower.forget()
        if activity and not moving and self._calm >= self._meter.length:
            before = follower.cells
            follower.update(activity, learn)
            if occupancy.is_certain and follower.cells[0] not in before:
                self._motion.rebase(WINDOW_S)
            if occupancy.state == "present" and not occupancy.has_stayed:
                calm = self._motion.calm_s(follower.cells) * self._rate_hz
                self._calm = int(min(self._calm, calm))
            return self._read(activity, occupancy)
        is_near = occupancy.state == "present" or (activity and follower.anyone_near(activity))
        moving = bool(moving and is_near)
        large = moving and self._motion.is_large
        signs = Signs(moving=moving, large=large, settled=not self._motion.is_restless)
        waiting = Reading.none(self._waiting)
        return Sensed(signs, waiting, waiting, self._pause_s(), follower.range_m)

    def _read(self, activity: Activity, occupancy: Occupancy) -> Sensed:
        chest, cells = self.chest, self._follower.cells
        power = float(activity.breath[cells[0]])
        floor = float(activity.floor[cells[0]])
        ratio = power / floor
        is_near = occupancy.has_stayed or self._follower.is_near
        self._stir = max(ratio, STIR_DECAY * self._stir) if is_near else 0.0
        stirs = self._stir > STIRRING
        breath = heart = Reading.none("low_snr")
        chest.is_clear = False
        if stirs or occupancy.state == "present":
            self.traces = self._demodulate(activity)
            breath = chest.read_breathing(self.traces, floor, stirs, occupancy.is_trusted)
        pulse = float(activity.heart[cells].sum() / activity.floor[cells].sum())
        if occupancy.state == "present":
            heart = chest.read_heart(self.traces, cells.tolist(), pulse > PULSING)
        knows_depth = occupancy.has_stayed and not chest.pauses.moved
        breathes = not chest.pauses.quiet_s if knows_depth else ratio > STIRRING
        # Fast movement fills the whole band, so against that floor it looks like stillness.
        thrashes = self._motion.is_restless and not knows_depth
        signs = Signs(
            settled=not self._motion.is_restless,
            power=power,
            lively=self._stir > LIVELY,
            alive=thrashes or bool(is_near and (breathes or pulse > STIRRING or heart.rate_bpm)),
            paused=chest.pauses.stopped and knows_depth,
            breathing=breath.rate_bpm is not None,
            clear=chest.is_clear,
            heartbeat=heart.rate_bpm is not None,
        )
        snr_db = 10 * math.log10(max(ratio, 1e-3))
        return Sensed(signs, breath, heart, self._pause_s(), self._follower.range_m, snr_db)

    def _demodulate(self, activity: Activity) -> list[Trace]:
        z, method = self._history.last(self._calm), self._settings.demodulation
        noise = activity.floor * (2 * self.baseband.band_hz / self._rate_hz)
        traces = []
        for cell in self._follower.cells:
            trace = demodulate(np.ascontiguousarray(z[:, cell]), self._rate_hz, method, noise[cell])
            if self._leakage is not None:
                trace = replace(trace, leakage=complex(self._leakage[cell]))
            traces.append(trace)
        return traces

    def _pause_s(self) -> int:
        return self.chest.pauses.quiet_s if self.chest.pauses.stopped else 0
