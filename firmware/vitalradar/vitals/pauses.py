"""Notices when breathing stops, from the depth of the chest's movement."""

from collections import deque

import numpy as np

from ..dsp import Values
from .demodulate import Trace

SWING_S = 2.0
# Smoothing over this long takes out most of the heartbeat and leaves a fast breath.
SMOOTHING_S = 0.5
# Sleep medicine calls a tenth of the usual airflow an apnoea. The chest also sways and the heart
# moves it, so the limit on its movement has to be higher.
STOPPED_SHARE, RESUMED_SHARE = 0.22, 0.33
# The usual swing is that of a breath's steep part: this quantile of recent seconds.
USUAL_QUANTILE = 0.75
MEMORY_S = 40
# The rest between two breaths lasts up to half a breath.
MIN_PAUSE_S, PAUSE_SHARE = 4, 0.55
# A new posture may weaken the echo, so shallower movement counts until the depth is learnt again.
POSTURE_SHARE = 0.4
# The squared extent of smoothed noise is about 7 of its variances, and seldom over this.
NOISE_EXTENT = 30.0


def swing(traces: list[Trace], rate_hz: float, floor: float, usual: float) -> float:
    """How far the chest has moved in the last two seconds, in the samples' unit."""
    smoothing = max(round(SMOOTHING_S * rate_hz), 1)
    count = int(SWING_S * rate_hz) + smoothing
    chords = [_extent(trace.z[-count:], smoothing) for trace in traces]
    # Demodulated noise can wander far, so the raw trace must move as well.
    if sum(chords) < min(NOISE_EXTENT * floor * len(traces) / smoothing, (usual / 3) ** 2):
        return 0.0
    total = 0.0
    for trace, chord in zip(traces, chords, strict=True):
        path = _extent(trace.steps[-count:].cumsum(), smoothing)
        # Heading straight for a disc's mean sweeps no area, but it is movement all the same.
        total += max(path, chord) if trace.shape == "disc" else path
    return float(np.sqrt(total))


def _extent(path: Values, smoothing: int) -> float:
    """The squared diagonal of the box around the smoothed path."""
    sums = path.cumsum()
    smooth = (sums[smoothing:] - sums[:-smoothing]) / smoothing
    parts = (smooth.real, smooth.imag) if np.iscomplexobj(smooth) else (smooth,)
    return sum(float(part.max() - part.min()) ** 2 for part in parts)


class PauseDetector:
    def __init__(self) -> None:
        self._swings: deque[float] = deque(maxlen=MEMORY_S)
        self.usual = 0.0
        self._pause_s = float(MIN_PAUSE_S)
        self._deep_s = 0
        self.quiet_s = 0
        """Seconds since the last breath."""
        self.stopped = False
        self.moved = False
        """The usual depth dates from before a movement."""

    def push(self, swing: float) -> None:
        self._swings.append(swing)
        share = RESUMED_SHARE if self.stopped else STOPPED_SHARE
        deep = swing >= share * self.usual * (POSTURE_SHARE if self.moved else 1)
        self._deep_s = self._deep_s + 1 if deep else 0
        # A real breath shows in two seconds running, since their windows overlap.
        if self._deep_s > self.stopped:
            self.quiet_s, self.stopped = 0, False
        else:
            self.quiet_s += 1
            self.stopped = self.quiet_s >= self._pause_s

    def learn(self, rate_bpm: float, seconds: int) -> None:
        """The last `seconds` were breathing at this rate."""
        swings = sorted(list(self._swings)[-seconds:])
        self.usual = swings[int(USUAL_QUANTILE * len(swings))]
        self._pause_s = max(MIN_PAUSE_S, PAUSE_SHARE * 60 / rate_bpm)
        self.moved = False
        if self.stopped:
            self.quiet_s, self.stopped = 0, False

    def on_motion(self) -> None:
        self._swings.clear()
        self.moved = True
        if not self.stopped:
            self.quiet_s = 0
