"""Notices when breathing stops, from the depth of the chest's movement."""

from collections import deque
from itertools import islice

import numpy as np

from ...dsp import TINY, Reals, Values
from ...trace import Trace

SWING_S = 2.0
# Smoothing over this long takes out most of the heartbeat and leaves a fast breath.
SMOOTHING_S = 0.5
# A slower breath allows more, up to what takes out a seat's bounce at 1.2 Hz.
SMOOTHING_SHARE, LONGEST_SMOOTHING_S = 0.22, 0.85
RETURN_PERIODS = 1.3
# Sleep medicine calls a tenth of the usual airflow an apnoea. The chest also sways and the heart
# moves it, so the limit on its movement has to be higher.
STOPPED_SHARE, RESUMED_SHARE = 0.22, 0.33
# The usual swing is that of a breath's steep part: this quantile of recent seconds.
USUAL_QUANTILE = 0.75
MEMORY_S, RECENT_S = 120, 30
# The rest between two breaths lasts up to half a breath.
MIN_PAUSE_S, PAUSE_SHARE = 4, 0.55
# The squared extent of smoothed noise is about 7 of its variances, and seldom over this.
NOISE_EXTENT = 30.0
# Many reflections cancel now and then. More than this is not made up for, lest noise be raised.
DEEPEST_FADE = 4.0
# The first release's. It can still be read, and governs nothing.
POSTURE_SHARE = 0.4


def swing(
    traces: list[Trace], rate_hz: float, floor: float, usual: float, period_s: float = 0
) -> float:
    """How far the chest has moved in the last two seconds, in the samples' unit.

    Where the period of breathing is known, only movement that also goes back counts: a body that
    leans in a bend, or a signal that drifts, goes one way.
    """
    smoothing_s = min(SMOOTHING_SHARE * period_s, LONGEST_SMOOTHING_S) or SMOOTHING_S
    smoothing = max(round(smoothing_s * rate_hz), 1)
    count = int(SWING_S * rate_hz) + smoothing
    chords = [_extent(trace.z[-count:], smoothing) for trace in traces]
    # Demodulated noise can wander far, so the raw trace must move as well.
    if sum(chords) < min(NOISE_EXTENT * floor * len(traces) / smoothing, (usual / 3) ** 2):
        return 0.0
    total = 0.0
    for trace, chord in zip(traces, chords, strict=True):
        path = _extent(trace.steps[-count:].cumsum(), smoothing)
        # Heading straight for the fit's centre is no step along it, but it is movement.
        path = max(path, chord)
        if trace.shape == "disc":
            path *= _fading(trace.z, count)
        elif period_s and len(trace.steps) > (span := int(RETURN_PERIODS * period_s * rate_hz)):
            raw = np.diff(trace.z[-span - smoothing :])
            series = np.array([trace.steps[-len(raw) :].real, raw.real, raw.imag])
            path = min(path, _to_and_fro(series, smoothing) ** 2)
        total += path
    return float(np.sqrt(total))


def _to_and_fro(steps: Reals, smoothing: int) -> float:
    """The smaller of the largest rise and the largest fall, in the row where that is most."""
    sums = steps.cumsum(axis=1).cumsum(axis=1)
    path = (sums[:, smoothing:] - sums[:, :-smoothing]) / smoothing
    rise = (path - np.minimum.accumulate(path, axis=1)).max(axis=1)
    fall = (np.maximum.accumulate(path, axis=1) - path).max(axis=1)
    return float(np.minimum(rise, fall).max())


def _fading(z: Values, count: int) -> float:
    """By what factor the echo's power has faded just now. Its phase still shows the movement."""
    w = z - z.mean()
    usual, now = (float(np.vdot(x, x).real) / len(x) + TINY for x in (w, w[-count:]))
    return min(max(usual / now, 1), DEEPEST_FADE)


def _extent(path: Values, smoothing: int) -> float:
    """The squared diagonal of the box around the smoothed path."""
    sums = path.cumsum()
    smooth = (sums[smoothing:] - sums[:-smoothing]) / smoothing
    parts = (smooth.real, smooth.imag) if np.iscomplexobj(smooth) else (smooth,)
    return sum(float(part.max() - part.min()) ** 2 for part in parts)


class PauseDetector:
    """A pause ends once the chest has moved for `resumed_s` more than it has rested."""

    def __init__(self, resumed_s: int = 2) -> None:
        self._resumed_s = resumed_s
        self._swings: deque[float] = deque(maxlen=MEMORY_S)
        self.usual = 0.0
        self._pause_s = float(MIN_PAUSE_S)
        self._deep_s, self._allowance = 0, 1.0
        self.quiet_s = 0
        """Seconds since the last breath."""
        self.shallow_s = 0
        """Seconds since the last deep movement, breath or not."""
        self.stopped = False
        self.moved = False
        """The usual depth dates from before a movement."""

    @property
    def is_deep(self) -> bool:
        return not self.shallow_s

    @property
    def depth(self) -> float:
        """Of the last breath or so, as a share of the usual."""
        deepest = max(islice(reversed(self._swings), round(self._pause_s)), default=0)
        return self._allowance * deepest / (self.usual + TINY)

    def push(self, swing: float, allowance: float = 1.0) -> None:
        """It is judged as if it were `allowance` times as large."""
        self._swings.append(swing)
        self._allowance = allowance
        is_deep = (
            allowance * swing
            >= (RESUMED_SHARE if self.stopped or self.shallow_s > 1 else STOPPED_SHARE) * self.usual
        )
        self.shallow_s = 0 if is_deep else self.shallow_s + 1
        self._deep_s = self._deep_s + 1 if is_deep else max(self._deep_s - 1, 0)
        if is_deep and (not self.stopped or self._deep_s >= self._resumed_s):
            self.quiet_s, self._deep_s, self.stopped = 0, 0, False
        else:
            self.quiet_s += 1
            self.stopped |= self.quiet_s >= self._pause_s

    def learn(self, rate_bpm: float, seconds: int) -> None:
        """The last `seconds` were breathing at this rate."""
        # A few deep breaths must not make the ordinary ones look shallow.
        swings = list(self._swings)[-seconds:]
        self.usual = min(
            sorted(own)[int(USUAL_QUANTILE * len(own))] for own in (swings, swings[-RECENT_S:])
        )
        self._pause_s = max(MIN_PAUSE_S, PAUSE_SHARE * 60 / rate_bpm)
        self.moved = self.stopped = False
        self.quiet_s = self.shallow_s = 0

    def on_motion(self) -> None:
        self._swings.clear()
        self.moved, self._deep_s = True, 0
        if not self.stopped:
            self.quiet_s = 0
