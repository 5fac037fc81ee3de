"""Decides whether a second of samples came from a working sensor."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import StreamInfo
from vitalradar_native.stages.columns import extremes

from ..dsp import Reals
from .garbage import is_garbage
from .seconds import Second

# A straight line over half a second bends a breath little.
MAX_MISSING_SHARE = 0.5
# Noise never gives the same extreme twice; a turning point touches it for a few samples at most.
MAX_CLIPPED_SHARE = 0.15
# Clipping comes and goes with each breath, so it is judged over a slow one.
CLIPPING_WINDOW_S = 8
# A quiet signal that spans only a few codes sits on its extremes without being clipped.
MIN_SPAN_CODES = 16
# Noise of one code or more changes at least this share of the samples.
LIVE_SHARE = 0.7


class HealthCheck:
    def __init__(self, info: StreamInfo) -> None:
        info = info.averaged()
        self._has_range = info.has_range
        # What can die on its own: a radargram's receiver, or else the I or the Q of a channel.
        self._chains = info.receivers if info.has_range else info.channels * (1 + info.is_complex)
        self._was_live = np.zeros(self._chains, bool)
        self._highest: Reals = np.full(info.channels * (1 + info.is_complex), -np.inf)
        self._lowest = -self._highest
        self._code_size = np.inf
        self._clipped = deque([0.0], maxlen=CLIPPING_WINDOW_S)
        self.lost_samples = 0

    @property
    def clipping(self) -> float:
        return sum(self._clipped) / CLIPPING_WINDOW_S

    def problem(self, second: Second) -> str | None:
        """What is wrong with this second, if anything."""
        frames = len(second.samples)
        self.lost_samples += second.lost
        if second.lost + second.invalid > MAX_MISSING_SHARE * frames:
            if second.invalid > second.lost:
                return "the samples are not finite"
            return "no samples arrive" if second.lost == frames else "samples are being lost"
        samples = second.samples if second.missing is None else second.samples[~second.missing]
        parts = samples.view(np.float64).T
        high, low, *pinned = extremes(parts.T)
        if not (high > low).any():
            return "the samples are flat"
        if self._has_dead_chain(parts, high > low):
            return "one channel has frozen; check its wiring"
        if is_garbage(samples, parts, high - low):
            return "the samples are garbage; check the sample type, and give a stream a sync word"
        self._clipped.append(self._clipped_share(parts, high, low, *pinned))
        return "the samples are clipped" if self.clipping > MAX_CLIPPED_SHARE else None

    def _has_dead_chain(self, parts: Reals, varies: NDArray[np.bool_]) -> bool:
        """Only one that has shown noise can freeze: a quiet one may rest on one code."""
        if not self._was_live.all():
            changes = (parts[:, 1:] != parts[:, :-1]).reshape(self._chains, -1).mean(axis=1)
            self._was_live |= changes > LIVE_SHARE
        return bool((self._was_live > varies.reshape(self._chains, -1).any(axis=1)).any())

    def _clipped_share(
        self, parts: Reals, high: Reals, low: Reals, pinned_high: Reals, pinned_low: Reals
    ) -> float:
        """The converter's limits are unknown, so the extremes seen so far stand in for them."""
        self._highest, self._lowest = np.maximum(self._highest, high), np.minimum(self._lowest, low)
        if max(pinned_high.max(), pinned_low.max()) < 3:
            return 0.0
        steps = abs(np.diff(parts))
        whole = 1.0 if (parts == np.rint(parts)).all() else np.inf
        self._code_size = min(self._code_size, steps[steps > 0].min(), whole)
        pinned = np.maximum(pinned_high - 1, 0) * (high == self._highest)
        pinned += np.maximum(pinned_low - 1, 0) * (low == self._lowest)
        wide = self._highest - self._lowest > MIN_SPAN_CODES * self._code_size
        shares = np.minimum(wide * pinned / parts.shape[1], 1)
        # The direct wave may clip a radargram's first bins and harm nothing.
        return float(np.median(shares) if self._has_range else shares.max())
