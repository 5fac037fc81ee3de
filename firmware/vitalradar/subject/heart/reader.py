"""The heart rate, beat by beat: the C core's tracker, and what may be published of its path."""

import math
from dataclasses import replace

import numpy as np

from vitalradar_native.beats import MAX_BEAT, VIEWS, BeatEstimate, BeatTracker

from ...dsp import TINY, Reals, Values
from ...evidence import Reading
from ..chest import Chest, Findings
from . import checks
from .beat_times import BeatTimes
from .views import RATE_HZ, BeatViews

MIN_BPM = 29.0
MIN_RATE_HZ = 7.0
WARM_UP_S = 7

# The tracker's model. A series that a template explains e times better adds WEIGHT to the log
# likelihood each second. A template that forgets quickly lets a wrong path die.
WEIGHT, TRUST, MEMORY, BIRTH, DEATH = 3.25, 0.52, 0.9, 0.03, 1e-5
# The prior, as log likelihood lost a second: by any heartbeat, and for each series that the sample
# rate rules out. A long beat holds any shorter rhythm too, so slow rates must explain more.
COST, COST_PER_MISSING, COST_SLOW, SLOW_BPM = 0.1, 0.15, 1.5, 80
# The two heart sounds can pass for two beats. So a fast rate must explain more too. One that
# doubles a recent rate must be beyond doubt, and so must a first one with no plain burst.
COST_FAST, FAST_BPM, DOUBLED_ODDS, DOUBLED_S = 0.6, 100, 8.0, 120
# From beat to beat the length changes by about this share at 75 a minute, and by more when slower.
SPREAD, SPREAD_POWER, ROUNDING = 0.026, 1.2, 0.2

MEAN_S = 9.0
TOLERANCE_BPM, TOLERANCE = 6.0, 0.07
# The log odds to begin publishing a rate, and to go on with it over a gap of up to HOLD_S.
START_ODDS, KEEP_ODDS, HOLD_S = 3.0, 0.0, 5
# A rate goes on for this long while movement keeps the chest from being read.
MAX_UNREAD_S = 15
# The share of real readings that are right, as a logistic function of the log odds.
CALIBRATION = (0.8, 0.6)
# The odds sum over the whole path, and so outlast the heart. While the chest is still, the last
# beats must gain more than noise can, and this share of what they did. A new rate needs more.
FRESH_S, NOISE_GAIN, FRESH_SHARE, PAUSE_ODDS = 2.5, 1.4, 0.35, 8.0
# Parts of a template that are alike by the first may be single beats; by the second, they are.
MAY_REPEAT, REPEATS = 0.5, 0.7
IRREGULAR, REGULAR_AGAIN, IRREGULAR_MEMORY_S, IRREGULAR_EVERY_S = 0.2, 0.12, 20, 4
# A path at once or twice the breathing rate that keeps to the breath this closely is the breath's.
BREATH_ORDERS, BREATH_TOLERANCE, LOCKED = 2, 0.12, 0.8
# A real beat has a burst above 8 Hz. A path with less of one than this may be a higher multiple of
# the breath. A heart near such a multiple keeps to it too, but loosely and not for long.
WEAK_BURST, HIGHER_LOCKED, STILL_LOCKED, LOCKED_S = 0.65, 0.9, 0.6, 10
# With next to none it may also be a seat's bounce or a fidget. To begin a rate it then needs
# breathing, and more gain than the 0.5 a second of a path through noise. To go on it needs less.
MIN_BURST, MIN_GAIN, KEEP_GAIN = 0.4, 0.8, 0.3
# The lengths of a wrong path cost this much more for a while, so that the right one can be found.
AVOID_COST, AVOID_WIDTH, AVOID_BREATH_S, AVOID_RATE_S = 12.0, 0.12, 120, 30

LENGTHS = np.arange(1.0, MAX_BEAT + 1)
BPM = 60 * RATE_HZ / LENGTHS
POSTERIOR_BPM = 60 * RATE_HZ * 2 / np.arange(1, 2 * MAX_BEAT + 1)


class BeatTrack:
    """One unbroken stretch of listening."""

    def __init__(self, rate_hz: float) -> None:
        self._views = BeatViews(rate_hz)
        missing = max(VIEWS - 1 - int(self._views.is_used.sum()), 0)
        slowness = np.maximum(np.log(SLOW_BPM / BPM), 0)
        self._cost: Reals = COST + COST_PER_MISSING * missing + COST_SLOW * slowness**2
        self._cost += COST_FAST * np.maximum(np.log(BPM / FAST_BPM), 0)
        spread = SPREAD * 60 * RATE_HZ / 75 * (75 / BPM) ** SPREAD_POWER
        self.tracker = BeatTracker(
            shortest=checks.SHORTEST,
            longest=int(60 * RATE_HZ / MIN_BPM),
            weights=[WEIGHT / RATE_HZ] * VIEWS,
            cost=(self._cost * LENGTHS / RATE_HZ).tolist(),
            spread=np.sqrt(spread**2 + ROUNDING).tolist(),
            trust=TRUST,
            memory=MEMORY,
            birth=BIRTH,
            death=DEATH,
        )
        self.times = BeatTimes()
        self.seconds = self.locked_until = 0
        # Until when: for multiples of the breathing rate, and for one rate of the path's own.
        self._orders: dict[int, int] = {}
        self._avoided_bpm, self._avoided_until = 0.0, 0

    def push(self, z: Values, cells: list[int]) -> None:
        frames = self._views.push(z, cells)
        self.tracker.push(frames)
        self.times.push(frames)
        self.seconds += 1

    def avoid_order(self, order: int) -> None:
        self._orders[order] = self.seconds + AVOID_BREATH_S

    def avoids_order(self, order: int) -> bool:
        return order in self._orders

    def avoid_rate(self, rate_bpm: float) -> None:
        self._avoided_bpm, self._avoided_until = rate_bpm, self.seconds + AVOID_RATE_S

    def update_prior(self, breathing_bpm: float) -> None:
        if not (self._orders or self._avoided_bpm):
            return
        self._orders = {n: until for n, until in self._orders.items() if until > self.seconds}
        self._avoided_bpm *= self._avoided_until > self.seconds
        cost = self._cost.copy()
        for bpm in [self._avoided_bpm, *(order * breathing_bpm for order in self._orders)]:
            cost[abs(BPM - bpm) < AVOID_WIDTH * BPM] += AVOID_COST
        self.tracker.set_cost(cost * LENGTHS / RATE_HZ)


class HeartReader:
    def __init__(self, rate_hz: float, trace_rate_hz: float) -> None:
        self._rate_hz, self._trace_rate_hz = rate_hz, trace_rate_hz
        self._track: BeatTrack | None = None
        self._last_bpm, self._last_age_s = 0.0, HOLD_S
        self._usual_gain = self._irregularity = 0.0
        self._judged_s = self._unread_s = 0
        self._was_still = self._was_irregular = False

    def hear(self, z: Values, cells: list[int]) -> None:
        """Call this or `stop` for every second. `z` is (samples, cells), with the whole band."""
        self._last_age_s += 1
        if self._rate_hz >= MIN_RATE_HZ:
            self._track = self._track or BeatTrack(self._rate_hz)
            self._track.push(z, cells)

    def stop(self) -> None:
        self._track, self._last_age_s = None, self._last_age_s + 1

    def interrupt(self) -> None:
        """The tracker listens through a movement, which spoils only the beats that it covers."""

    def read(self, chest: Chest, found: Findings) -> Findings:
        if self._rate_hz < MIN_RATE_HZ:
            return replace(found, heart=Reading.none("unsupported"))
        if not self._track or self._track.seconds < WARM_UP_S:
            return replace(found, heart=Reading.none("warming_up"))
        self._was_still, self._unread_s = found.is_paused, 0
        self._track.update_prior(found.breathing_bpm)
        if found.is_folded and found.breathing_bpm:
            return found
        return self._publish(self._track, found, chest, found.is_breathing)

    def go_on(self, found: Findings, is_twitch: bool) -> Findings:
        """For a second in or just after a movement: a rate may go on, but none may begin."""
        self._unread_s += 1
        is_over = self._last_age_s > HOLD_S or self._unread_s > MAX_UNREAD_S
        if not self._track or is_over or self._was_still:
            return found
        return self._publish(self._track, found, None, is_twitch)

    def _publish(
        self, track: BeatTrack, found: Findings, chest: Chest | None, is_breathing: bool
    ) -> Findings:
        estimate = track.tracker.estimate()
        rate_bpm, odds = rate_and_odds(estimate)
        if odds < KEEP_ODDS or (chest and self._is_breath(track, chest, found, estimate, rate_bpm)):
            return found
        alike = checks.repetition(estimate)
        if alike > REPEATS:
            track.avoid_rate(rate_bpm)
        is_fresh = self._is_fresh(estimate, is_breathing, found.is_paused or not chest)
        if self._is_irregular(track, estimate) or alike > MAY_REPEAT or not is_fresh:
            return found
        if _may_be_bounce(estimate, found, is_new=self._last_age_s > HOLD_S):
            return found
        if odds < self._least_odds(estimate, rate_bpm, found, chest):
            return found
        self._last_bpm, self._last_age_s = rate_bpm, 0
        confidence = 1 / (1 + math.exp(-CALIBRATION[0] - CALIBRATION[1] * odds))
        heart = Reading(rate_bpm, min(confidence, 0.99))
        return replace(found, heart=heart, beats=track.times.new_beats(estimate))

    def _least_odds(
        self, estimate: BeatEstimate, rate_bpm: float, found: Findings, chest: Chest | None
    ) -> float:
        has_lapsed = found.is_paused and self._last_age_s > 1
        if has_lapsed and not (chest and chest.has_pulse):
            return math.inf
        if self._last_age_s <= HOLD_S:
            # A heart does not jump, so a different rate waits until the last one has run out.
            is_same = abs(rate_bpm - self._last_bpm) < max(TOLERANCE_BPM, TOLERANCE * rate_bpm)
            return KEEP_ODDS if is_same else math.inf
        is_doubled = abs(rate_bpm / 2 - self._last_bpm) < 2 * TOLERANCE_BPM
        if found.is_paused:
            return PAUSE_ODDS
        if self._last_bpm and self._last_age_s < DOUBLED_S:
            return DOUBLED_ODDS if is_doubled else START_ODDS
        if checks.burst(estimate) >= 1:
            return START_ODDS
        fast_bpm = (FAST_BPM, FAST_BPM + 2 * TOLERANCE_BPM)
        return float(np.interp(rate_bpm, fast_bpm, (START_ODDS, DOUBLED_ODDS)))

    def _is_fresh(self, estimate: BeatEstimate, is_breathing: bool, may_be_gone: bool) -> bool:
        gain = checks.recent_gain(estimate, FRESH_S)
        if is_breathing:
            self._usual_gain += (gain - self._usual_gain) / MEAN_S
            return True
        return gain >= max(NOISE_GAIN * may_be_gone, FRESH_SHARE * self._usual_gain)

    def _is_irregular(self, track: BeatTrack, estimate: BeatEstimate) -> bool:
        if track.seconds % IRREGULAR_EVERY_S == 0 or self._judged_s < IRREGULAR_EVERY_S:
            self._judged_s = min(self._judged_s + 1, IRREGULAR_MEMORY_S // IRREGULAR_EVERY_S)
            now = checks.irregularity(track.times.frames, estimate)
            self._irregularity += (now - self._irregularity) / self._judged_s
            is_known = self._was_irregular and self._irregularity > REGULAR_AGAIN
            self._was_irregular = is_known or self._irregularity > IRREGULAR
        return self._was_irregular

    def _is_breath(
        self,
        track: BeatTrack,
        chest: Chest,
        found: Findings,
        estimate: BeatEstimate,
        rate_bpm: float,
    ) -> bool:
        breathing_bpm = found.breathing_bpm
        order = max(round(rate_bpm / (breathing_bpm + TINY)), 1)
        # A heart that does beat at twice the breathing rate would come back doubled.
        if (
            track.avoids_order(2)
            and abs(rate_bpm - 4 * breathing_bpm) < BREATH_TOLERANCE * rate_bpm / 2
        ):
            return True
        if order > BREATH_ORDERS and checks.burst(estimate) >= WEAK_BURST:
            return False
        if order > 1 and rate_bpm > (1 + BREATH_TOLERANCE) * order * breathing_bpm:
            return False
        speed = chest.traces[0].steps.real
        lock = checks.breath_lock(speed, self._trace_rate_hz, breathing_bpm, estimate, order)
        if order > BREATH_ORDERS:
            is_locked = lock >= (LOCKED if track.seconds < track.locked_until else HIGHER_LOCKED)
            track.locked_until = track.seconds + LOCKED_S if is_locked else track.locked_until
            return lock >= STILL_LOCKED and track.seconds < track.locked_until
        if order > 1 and lock < LOCKED:
            is_twice = abs(rate_bpm - 2 * breathing_bpm) < BREATH_TOLERANCE * rate_bpm / 2
            return is_twice and lock >= STILL_LOCKED and self._last_age_s > HOLD_S
        track.avoid_order(order)
        return True


def _may_be_bounce(estimate: BeatEstimate, found: Findings, is_new: bool) -> bool:
    if checks.burst(estimate) >= MIN_BURST:
        return False
    if is_new and not found.is_breathing:
        return True
    return checks.recent_gain(estimate, MEAN_S) < (MIN_GAIN if is_new else KEEP_GAIN)


def rate_and_odds(estimate: BeatEstimate) -> tuple[float, float]:
    """The mean rate of the likeliest path's last beats, and the log odds of about that rate."""
    if len(estimate.intervals) < 4:
        return 0.0, -math.inf
    ends = estimate.intervals.cumsum()
    count = int(np.searchsorted(ends, MEAN_S * RATE_HZ, "right"))
    recent_bpm = 60 * RATE_HZ * min(5, len(ends)) / ends[:5][-1]
    is_near = abs(POSTERIOR_BPM - recent_bpm) <= max(TOLERANCE_BPM, TOLERANCE * recent_bpm)
    near = float(estimate.lengths[is_near].sum())
    odds = math.log((near + TINY) / max(1 - near, 1e-12))
    return 60 * RATE_HZ * count / int(ends[count - 1]), odds
