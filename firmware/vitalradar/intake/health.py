"""Decides whether a second of samples came from a working sensor."""

from collections import deque

import numpy as np

from vitalradar_hal import StreamInfo

from ..dsp import Reals
from .seconds import Second

# Repeating the last frame over a tenth of a second bends a breath little.
MAX_MISSING_SHARE = 0.1
# Noise never gives the same extreme twice; a turning point touches it for a few samples at most.
MAX_CLIPPED_SHARE = 0.15
# Clipping comes and goes with each breath, so it is judged over a slow one.
CLIPPING_WINDOW_S = 8
# A quiet signal that spans only a few codes sits on its extremes without being clipped.
MIN_SPAN_CODES = 16


class HealthCheck:
    def __init__(self, info: StreamInfo) -> None:
        self._has_range = info.has_range
        # A repeated frame is a burst of interference to a tone that is yet to be mixed down.
        self._max_missing = 0.0 if info.kind == "low_if" else MAX_MISSING_SHARE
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
        if second.lost + second.invalid > self._max_missing * frames:
            if second.invalid > second.lost:
                return "the samples are not finite"
            return "no samples arrive" if second.lost == frames else "samples are being lost"
        parts = np.ascontiguousarray(second.samples.view(np.float64).T)
        high, low = parts.max(axis=1), parts.min(axis=1)
        if not (high > low).any():
            return "the samples are flat"
        self._clipped.append(self._clipped_share(parts, high, low))
        return "the samples are clipped" if self.clipping > MAX_CLIPPED_SHARE else None

    def _clipped_share(self, parts: Reals, high: Reals, low: Reals) -> float:
        """The converter's limits are unknown, so the extremes seen so far stand in for them."""
        pinned_high = (parts == high[:, None]).sum(axis=1)
        pinned_low = (parts == low[:, None]).sum(axis=1)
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
