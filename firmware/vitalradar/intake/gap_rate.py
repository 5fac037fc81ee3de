"""How often samples are lost. Each bridged gap leaves a mark, and these can pass for beats."""

import numpy as np
from numpy.typing import NDArray

SPAN_S, LEAST_GAPS = 12, 4
SHORTEST_S = 0.03
"""A straight line over less than this is as good as the samples."""


class GapRate:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._missing = np.zeros(0, bool)

    def push(self, missing: NDArray[np.bool_]) -> float:
        """Gaps a minute, or 0 if there were too few to have a rate."""
        self._missing = np.concatenate([self._missing, missing])[-int(SPAN_S * self._rate_hz) :]
        if not self._missing.any():
            return 0.0
        edges = np.flatnonzero(np.diff(self._missing, prepend=False, append=False))
        starts_s, ends_s = edges.reshape(-1, 2).T / self._rate_hz
        starts_s = starts_s[ends_s - starts_s > SHORTEST_S]
        return float(60 / np.diff(starts_s).mean()) if len(starts_s) >= LEAST_GAPS else 0.0
