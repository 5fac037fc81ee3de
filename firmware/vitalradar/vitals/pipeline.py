"""The seat and room pipeline: one second of samples in, one observation out."""

from dataclasses import replace

from vitalradar_hal import StreamInfo

from ..calibration import Calibration
from ..config import Config
from ..dsp import Transforms
from ..events import Reason, Target
from ..intake.seconds import Second
from ..monitor import Observation, Reading
from ..monitor.conditions import FAULT_S
from .breathing import MIN_WINDOW_S
from .methods import Method, make_method
from .presence import Occupancy
from .sensing import Sensed, Sensing

# By about this much the windows lag the last sign of life, and the last breath.
LIFE_LAG_S, BREATH_LAG_S = 2, 1


class VitalsPipeline:
    def __init__(self, info: StreamInfo, config: Config, calibration: Calibration | None) -> None:
        self._info, self._settings, self._calibration = info, config.vitals, calibration
        self._transforms = Transforms(config.dsp.arithmetic)
        self._method = make_method(config.vitals.estimator, self._transforms, calibration)
        self._occupancy = Occupancy(config.vitals.ignore_clutter)
        self.sensing: Sensing | None = None
        self._skipped_s = self._visits = 0

    def expect_someone(self, expected: bool) -> None:
        """While someone is expected, a still scene is `unknown`, not empty."""
        self._occupancy.unaccounted = expected and not self._occupancy.is_certain

    def skip(self, second: Second) -> Observation:
        """A second that cannot be trusted. After a few, everything starts afresh."""
        self._skipped_s += 1
        if self._skipped_s >= FAULT_S:
            self.sensing = None
            self._occupancy.on_fault()
        elif self.sensing:
            self.sensing.skip(second.samples)
        return self._with_targets(Observation.blind("fault", self._occupancy.state), None)

    def push(self, second: Second) -> Observation:
        self._skipped_s = 0
        if not self.sensing:
            self.sensing = Sensing(
                self._info, self._settings, second.samples, self._transforms, self._calibration
            )
            return self._with_targets(Observation.blind("warming_up"), None)
        occupancy = self._occupancy
        was_present = occupancy.state == "present"
        sensed = self.sensing.push(second.samples, occupancy)
        occupancy.push(sensed.signs)
        if self._method and self.sensing.traces and occupancy.state == "present":
            sensed = _overruled(sensed, self._method, self.sensing)
        if occupancy.state != "present":
            self.sensing.chest.forget()
        elif not was_present:
            self._visits += 1
        return self._with_targets(self._observation(sensed), sensed.range_m)

    def _observation(self, sensed: Sensed) -> Observation:
        occupancy = self._occupancy
        breathing, heart = sensed.breathing, sensed.heart
        if occupancy.state != "present":
            reason: Reason = "absent" if occupancy.state == "absent" else "warming_up"
            breathing = heart = Reading.none(reason)
        # Until it is plain that they stayed, stillness may be an empty seat.
        is_there = occupancy.has_stayed or (occupancy.is_certain and not occupancy.no_life_s)
        lifeless = occupancy.has_stayed and occupancy.no_life_s
        return Observation(
            presence=occupancy.state,
            confidence=occupancy.confidence,
            motion=sensed.signs.moving,
            breathing=breathing,
            heart=heart,
            no_breath_s=sensed.pause_s + BREATH_LAG_S if is_there and sensed.pause_s else 0,
            no_life_s=occupancy.no_life_s + LIFE_LAG_S if lifeless else 0,
            unaccounted=occupancy.unaccounted,
            snr_db=sensed.snr_db,
        )

    def _with_targets(self, seen: Observation, range_m: float | None) -> Observation:
        if not self._info.has_range:
            return seen
        if seen.presence != "present" or range_m is None:
            return replace(seen, targets=())
        rate_bpm = seen.breathing.rate_bpm
        target = Target(
            id=self._visits,
            range_m=round(range_m, 2),
            rate_bpm=rate_bpm and round(rate_bpm, 1),
            confidence=seen.confidence,
        )
        return replace(seen, targets=(target,))


def _overruled(sensed: Sensed, method: Method, sensing: Sensing) -> Sensed:
    """Puts a published method's numbers in place of the fused ones, where there may be any."""
    trace, rate_hz = sensing.traces[0], sensing.baseband.rate_hz
    if len(trace.z) < MIN_WINDOW_S * rate_hz:
        return sensed
    breathing_bpm, heart_bpm = method.rates(trace, rate_hz)

    def reading(rate_bpm: float | None, fused: Reading) -> Reading:
        if fused.reason in ("no_breathing", "unsupported"):
            return fused
        if rate_bpm is None or not sensed.signs.alive:
            return Reading.none("low_snr")
        # These methods have no confidence of their own; the fused one lends its, if it agrees.
        agrees = fused.rate_bpm and abs(rate_bpm / fused.rate_bpm - 1) < 0.1
        return Reading(rate_bpm, fused.confidence if agrees else 0.0)

    return replace(
        sensed,
        breathing=reading(breathing_bpm, sensed.breathing),
        heart=reading(heart_bpm, sensed.heart),
    )
