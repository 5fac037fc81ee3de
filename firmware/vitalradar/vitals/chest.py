"""Reads one person's breathing and heart from the calm stretch since their last movement."""

from ..dsp import Transforms
from ..monitor import Reading
from . import heart, single_channel
from .breathing import MIN_WINDOW_S, WINDOW_S, BreathEstimator, Breaths
from .demodulate import Trace
from .heart import HeartEstimator
from .pauses import PauseDetector, swing

# A line is clear if random movement, such as a curtain's, gives it in under 1 % of windows. A short
# window is purer by chance, so the bar falls as the window fills.
CLEAR_PURITY_SHORT, CLEAR_PURITY_FULL = 0.9, 0.62
CLEAR_CONTRAST = 7.0
CLEAR_CYCLES = 2.0
# Someone who is known to be there needs less: the question is only which line it is.
FAINT_PURITY, FAINT_CONTRAST, FAINT_CYCLES = 0.25, 2.0, 3.0
# Anyone else needs a fair line that has kept its place.
FAIR_PURITY, FAIR_CONTRAST, FAIR_S = 0.38, 3.0, 10
# Still less is needed to go on with the rate that was found a moment ago.
SAME_SHARE, SAME_BPM, SAME_S, SAME_CYCLES = 0.12, 1.5, 30, 1.25
# Shallow movement in a pause is breathing only if it is too regular for sway and too slow for
# a heart.
SHALLOW_PURITY, SHALLOW_CYCLES, SHALLOW_BPM = 0.8, 4.0, (8.0, 28.0)
# After a shorter pause, the breaths before it still count.
LONG_PAUSE_S = 10


class Chest:
    def __init__(self, rate_hz: float, band_hz: float, transforms: Transforms) -> None:
        self._rate_hz = rate_hz
        self._breaths = BreathEstimator(rate_hz, transforms)
        self._heart = HeartEstimator(rate_hz, band_hz, transforms)
        self.pauses = PauseDetector()
        self.is_clear = False
        """Whether the last second's breathing was beyond doubt."""
        self._is_folded = False
        self._run_s = 0  # since the last movement or long pause
        self._last_bpm = self._guess_bpm = 0.0
        self._last_age_s = self._heart_age_s = self._steady_s = 0

    def forget(self) -> None:
        """Nobody is there; the next person may be different."""
        self.pauses = PauseDetector()
        self._last_bpm = 0.0
        self._heart.reset()

    def interrupt(self) -> None:
        self.pauses.on_motion()
        self._breaths.reset()
        self._heart.interrupt()
        self.is_clear = False
        self._run_s = self._steady_s = 0
        self._last_age_s += 1

    def read_breathing(
        self, traces: list[Trace], floor: float, stirs: bool, trusted: bool
    ) -> Reading:
        """`stirs`: the trace is well above the noise. `trusted`: it is known to be a person's."""
        seconds = self._advance(traces, floor)
        found = None
        if seconds >= MIN_WINDOW_S and stirs:
            found = self._estimate(traces, seconds)
        self.is_clear = bool(found and self._is_clear(found, seconds))
        self._steady_s = self._steady_s + 1 if found and _agree(found, self._guess_bpm) else 0
        if found and not self.pauses.stopped:
            self._guess_bpm = found.rate_bpm
        if found and (self.is_clear or self._is_likely(found, trusted)):
            self._last_bpm, self._last_age_s = found.rate_bpm, 0
            if self.pauses.stopped or not self.pauses.quiet_s:
                self.pauses.learn(found.rate_bpm, seconds)
            return Reading(found.rate_bpm, found.purity)
        if self.pauses.stopped:
            return Reading.none("no_breathing")
        return Reading.none("warming_up" if seconds < 2 * MIN_WINDOW_S else "low_snr")

    def read_heart(self, traces: list[Trace], cells: list[int], pulses: bool) -> Reading:
        """`pulses`: the heart's band holds more than noise right now."""
        if not self._heart.is_supported:
            return Reading.none("unsupported")
        if len(traces[0].z) < int(heart.MIN_WINDOW_S * self._rate_hz):
            return Reading.none("warming_up")
        breathes = not self.pauses.stopped or self.pauses.quiet_s < heart.WINDOW_S - 3
        reading = self._heart.estimate(traces, cells, self._guess_bpm if breathes else 0)
        self._heart_age_s += 1
        # With no breathing and nothing in the heart's band, a new line is a machine's.
        is_new = self._heart_age_s > LONG_PAUSE_S
        if (self.pauses.stopped and not pulses and is_new) or (self._is_folded and breathes):
            return Reading.none("low_snr")
        if reading.rate_bpm:
            self._heart_age_s = 0
        return reading

    def _estimate(self, traces: list[Trace], seconds: int) -> Breaths | None:
        self._is_folded = False
        if traces[0].shape == "single":
            steps = traces[0].steps[-int(seconds * self._rate_hz) :].real
            found, self._is_folded = single_channel.estimate(steps, self._rate_hz)
            if self._is_folded:
                return found
        return self._breaths.estimate(traces, seconds)

    def _advance(self, traces: list[Trace], floor: float) -> int:
        """Returns the seconds of the present run of breaths, or pause, up to a full window."""
        pauses = self.pauses
        paused_s = pauses.quiet_s if pauses.stopped else 0
        pauses.push(swing(traces, self._rate_hz, floor, pauses.usual))
        calm_s = round(len(traces[0].z) / self._rate_hz)
        self._run_s = min(self._run_s + 1, calm_s) if self._run_s else calm_s
        self._last_age_s += 1
        if paused_s >= LONG_PAUSE_S and not pauses.stopped:
            self._run_s = 2
            self._breaths.reset()
        return min(self._run_s, pauses.quiet_s if pauses.stopped else self._run_s, WINDOW_S)

    def _is_clear(self, found: Breaths, seconds: int) -> bool:
        if self.pauses.stopped and not self.pauses.moved:
            slowest, fastest = SHALLOW_BPM
            regular = found.purity >= SHALLOW_PURITY and found.cycles >= SHALLOW_CYCLES
            return regular and slowest <= found.rate_bpm <= fastest
        filled = seconds / WINDOW_S
        purity = CLEAR_PURITY_SHORT + filled * (CLEAR_PURITY_FULL - CLEAR_PURITY_SHORT)
        if filled < 1:
            return found.purity >= purity and found.cycles >= CLEAR_CYCLES
        return found.purity >= purity or (
            found.purity >= FAIR_PURITY and found.contrast >= CLEAR_CONTRAST
        )

    def _is_likely(self, found: Breaths, trusted: bool) -> bool:
        if self.pauses.stopped or found.purity < FAINT_PURITY or found.contrast < FAINT_CONTRAST:
            return False
        if self._last_age_s <= (SAME_S if trusted else 1) and _agree(found, self._last_bpm):
            return found.cycles >= SAME_CYCLES
        if trusted:
            return found.cycles >= FAINT_CYCLES and self._run_s >= 2 * MIN_WINDOW_S
        fair = found.purity >= FAIR_PURITY and found.contrast >= FAIR_CONTRAST
        return fair and self._steady_s >= FAIR_S and self._run_s >= WINDOW_S


def _agree(found: Breaths, rate_bpm: float) -> bool:
    return abs(found.rate_bpm - rate_bpm) <= max(SAME_BPM, SAME_SHARE * rate_bpm)
