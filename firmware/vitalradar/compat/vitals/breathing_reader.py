"""The rules behind the released `Chest`. They read bare traces, which the chest model cannot."""

import math
from collections import deque
from dataclasses import dataclass, replace

from ...dsp import Transforms
from ...evidence import Breath, Reading
from ...subject.chest import Findings
from ...trace import Trace
from . import artefacts, single_channel
from .breathing import MIN_WINDOW_S, WINDOW_S, BreathEstimator, Breaths
from .pauses import PauseDetector, swing

# Random movement, such as a curtain's, has a purity of up to this over the root of the window's
# seconds in 99 windows of 100. Its spectrum is not flat, which sets the lower limit.
CHANCE_PURITY, PURITY_LIMITS = 2.9, (0.6, 0.82)
REGULAR_CYCLES = 2.0
# A less pure line is regular once it has lasted. Each second adds its purity over that bar, and
# its contrast on a log scale, less this offset; random movement loses on average.
LASTING_OFFSET, CONTRAST_WEIGHT, LASTING_SUM = 0.95, 0.15, 1.5
# For someone who is known to be there, the question is only which line it is. On real people a
# line of this purity is the right one three times in four.
FAINT_PURITY, FAINT_CYCLES = 0.3, 3.0
# Less is needed to go on with the rate that was found a moment ago.
SAME_SHARE, SAME_BPM, SAME_CYCLES, SAME_PURITY = 0.12, 1.5, 1.25, 0.2
# Shallow movement in a pause is breathing if it is too regular for sway and too slow for a heart,
# or if it keeps the rate from before.
SHALLOW_PURITY, SHALLOW_BPM, SHALLOWEST = 0.8, (8.0, 28.0), 0.07
# After a shorter pause, the breaths before it still count.
LONG_PAUSE_S = 10
# A gasp moves the chest for 2 s, and so shows in 4 windows. Breathing has resumed after more.
RESUMED_S = 5
# A new posture may weaken the echo. Shallow movement gets this long to show that it is breathing.
POSTURE_S, POSTURE_CYCLES = 16, 2.5
# The echo of many reflections weakens and strengthens with the least change of posture.
FADE_ALLOWANCE, FADING_SNR = 1.7, 300
# Of the usual depth, the last breath needs this much for a rate, and to be proof of life.
FRESH_DEPTH, REGULAR_DEPTH, FULL_DEPTH = 0.3, 0.4, 0.6
STEADY_EVERY_S = 3
# A jump by such a factor from a settled rate is a channel that has begun to fold, unless it lasts.
DOUBLING, SETTLED_S, DOUBLING_S = (1.7, 3.0), 20, 120


@dataclass(frozen=True)
class Chest:
    traces: list[Trace]
    floor: float
    is_active: bool


class BreathingReader:
    def __init__(self, rate_hz: float, transforms: Transforms, sample_rate_hz: float = 0) -> None:
        """`sample_rate_hz` is the front end's own, which says where the mains' hum falls."""
        self._rate_hz, self._sample_rate_hz = rate_hz, sample_rate_hz or rate_hz
        self._breaths = BreathEstimator(rate_hz, transforms)
        self.pauses = PauseDetector(RESUMED_S)
        self._mechanical: deque[bool] = deque(maxlen=LONG_PAUSE_S)
        self._estimated: tuple[Breaths | None, bool] = None, False
        self._run_s = 0  # since the last movement or long pause
        self._last_bpm = self._guess_bpm = self._lasting = 0.0
        self._last_age_s = self._same_s = self._uneven_s = self._disc_s = 0

    def interrupt(self) -> None:
        self.pauses.on_motion()
        self._restart(0)
        self._last_age_s += 1

    def read(self, chest: Chest, found: Findings) -> Findings:
        pauses = self.pauses
        seconds = self._advance(chest)
        breaths, is_folded = None, False
        if seconds >= MIN_WINDOW_S and self._may_be_breathing(chest):
            breaths, is_folded = self._latest(chest, seconds)
        is_machine = bool(breaths and self._is_machine(chest, breaths, seconds))
        if breaths and artefacts.is_folded_mains(breaths.rate_bpm, self._sample_rate_hz):
            if is_machine:
                none = Reading.none("no_breathing")
                return replace(found, breathing=none, breath="still", is_paused=True, is_hum=True)
            breaths = breaths if seconds >= 2 * MIN_WINDOW_S or self._uneven_s else None
        if breaths and not pauses.stopped:
            self._guess_bpm = breaths.rate_bpm
        is_regular = bool(breaths and self._is_regular(breaths, seconds, is_machine))
        if breaths and not is_folded and self._has_doubled(chest, breaths):
            reading = Reading.none("low_snr")
        elif breaths and (is_regular or self._is_likely(breaths)):
            self._same_s = self._same_s + 1 if self._is_same(breaths) else 0
            self._last_bpm, self._last_age_s = breaths.rate_bpm, 0
            # What is left after an arrest must not become the usual depth.
            if pauses.stopped or (pauses.is_deep and pauses.depth > FRESH_DEPTH):
                pauses.learn(breaths.rate_bpm, seconds if pauses.stopped else self._run_s)
            is_fresh = pauses.depth > FRESH_DEPTH
            reading = (
                Reading(breaths.rate_bpm, breaths.purity) if is_fresh else Reading.none("low_snr")
            )
        elif pauses.stopped:
            reading = Reading.none("no_breathing")
        else:
            reading = Reading.none("warming_up" if seconds < 2 * MIN_WINDOW_S else "low_snr")
        is_long_pause = pauses.stopped and pauses.quiet_s >= LONG_PAUSE_S
        return replace(
            found,
            breathing=reading,
            breath=self._breath(chest, is_regular),
            breathing_bpm=0 if is_long_pause else self._guess_bpm,
            is_paused=pauses.stopped,
            is_breathing=not pauses.stopped and pauses.depth > REGULAR_DEPTH,
            is_folded=is_folded,
        )

    def _may_be_breathing(self, chest: Chest) -> bool:
        if self.pauses.stopped:
            return chest.is_active
        return chest.is_active or self._lasting > 0

    def _breath(self, chest: Chest, is_regular: bool) -> Breath:
        pauses = self.pauses
        if not pauses.usual:
            return "moving" if chest.is_active else "still"
        if pauses.is_deep:
            # The line outlasts the breathing by half a window.
            return "regular" if is_regular and pauses.depth > REGULAR_DEPTH else "moving"
        is_new_posture = pauses.moved and self._calm_s(chest) < POSTURE_S
        is_shallow = chest.is_active
        return "not_measured" if is_new_posture and is_shallow else "still"

    def _calm_s(self, chest: Chest) -> int:
        return round(len(chest.traces[0].z) / self._rate_hz)

    def _restart(self, run_s: int) -> None:
        self._run_s, self._lasting = run_s, 0.0
        self._breaths.reset()
        self._mechanical.clear()

    def _advance(self, chest: Chest) -> int:
        """Returns the seconds of the present run of breaths, or pause, up to a full window."""
        pauses, calm_s = self.pauses, self._calm_s(chest)
        was_long_pause = pauses.stopped and pauses.quiet_s >= LONG_PAUSE_S
        is_strong = pauses.usual**2 > FADING_SNR * chest.floor  # or the disc is only noise
        self._disc_s = WINDOW_S if chest.traces[0].shape == "disc" else max(self._disc_s - 1, 0)
        may_fade = self._disc_s and is_strong
        period_s = 60 / self._last_bpm if self._last_bpm else 0
        depth = swing(chest.traces, self._rate_hz, chest.floor, pauses.usual, period_s)
        pauses.push(depth, FADE_ALLOWANCE if may_fade else 1)
        self._run_s = self._run_s + 1 if self._run_s else calm_s
        self._last_age_s += 1
        if was_long_pause and not pauses.stopped:
            self._restart(RESUMED_S)
        if pauses.shallow_s == MIN_WINDOW_S:
            self._mechanical.clear()
        if pauses.stopped:
            self._lasting = 0
        return min(self._run_s, calm_s, pauses.shallow_s if pauses.stopped else WINDOW_S, WINDOW_S)

    def _latest(self, chest: Chest, seconds: int) -> tuple[Breaths | None, bool]:
        """One more second changes little in a full window of regular breathing."""
        is_steady = seconds == WINDOW_S and self._lasting >= LASTING_SUM and self._last_age_s == 1
        if not is_steady or self._run_s % STEADY_EVERY_S == 0:
            self._estimated = self._estimate(chest, seconds)
        return self._estimated

    def _estimate(self, chest: Chest, seconds: int) -> tuple[Breaths | None, bool]:
        first = chest.traces[0]
        if first.shape == "single":
            steps = first.steps[-int(seconds * self._rate_hz) :].real
            breaths, is_folded = single_channel.estimate(steps, self._rate_hz)
            if is_folded:
                return breaths, True
        return self._breaths.estimate(chest.traces, seconds), False

    def _is_machine(self, chest: Chest, breaths: Breaths, seconds: int) -> bool:
        """By the majority of the last few seconds."""
        if self._uneven_s >= LONG_PAUSE_S and self.pauses.depth > FULL_DEPTH:
            return False  # someone who breathes to a pace comes near to a machine now and then
        trace, rate_bpm = chest.traces[0], breaths.rate_bpm
        verdict = artefacts.is_mechanical(trace, seconds, self._rate_hz, rate_bpm, 0.0)
        self._uneven_s += verdict is False and breaths.cycles >= FAINT_CYCLES
        # To end a pause, a shallow line must be seen to be uneven.
        self._mechanical.append(self.pauses.stopped if verdict is None else verdict)
        return 2 * sum(self._mechanical) > len(self._mechanical)

    def _is_regular(self, breaths: Breaths, seconds: int, is_machine: bool) -> bool:
        bar = min(max(CHANCE_PURITY / seconds**0.5, PURITY_LIMITS[0]), PURITY_LIMITS[1])
        if self.pauses.stopped:
            is_slow = SHALLOW_BPM[0] <= breaths.rate_bpm <= SHALLOW_BPM[1]
            least = bar if self._is_same(breaths) else SHALLOW_PURITY if is_slow else math.inf
            cycles = POSTURE_CYCLES if self.pauses.moved else FAINT_CYCLES + 0.5
            is_line = breaths.purity >= least and breaths.cycles >= cycles
            return is_line and self.pauses.depth > SHALLOWEST and not is_machine
        if breaths.cycles < REGULAR_CYCLES:
            return False
        gain = breaths.purity / bar + CONTRAST_WEIGHT * math.log(max(breaths.contrast, 0.5))
        self._lasting = min(max(self._lasting + gain - LASTING_OFFSET, 0), 1.5 * LASTING_SUM)
        return breaths.purity >= bar or self._lasting >= LASTING_SUM

    def _is_same(self, breaths: Breaths) -> bool:
        return abs(breaths.rate_bpm - self._last_bpm) <= max(SAME_BPM, SAME_SHARE * self._last_bpm)

    def _has_doubled(self, chest: Chest, breaths: Breaths) -> bool:
        low, high = (factor * self._last_bpm for factor in DOUBLING)
        is_jump = low <= breaths.rate_bpm <= high and self._last_age_s <= DOUBLING_S
        return is_jump and self._same_s >= SETTLED_S and artefacts.can_fold(chest.traces[0])

    def _is_likely(self, breaths: Breaths) -> bool:
        if self.pauses.stopped:
            return False
        if self._is_same(breaths) and self._last_age_s <= WINDOW_S:
            return breaths.purity >= SAME_PURITY and breaths.cycles >= SAME_CYCLES
        is_long = breaths.cycles >= FAINT_CYCLES and self._run_s >= 2 * MIN_WINDOW_S
        return is_long and breaths.purity >= FAINT_PURITY
