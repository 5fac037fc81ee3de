"""Agreement of the radar's rates with a contact sensor's, as Bland and Altman report it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..dsp import Reals
from .reference import Series

# Sensors report every few seconds; across a longer hole there is no reference.
MAX_HOLE_S = 16.0


@dataclass(frozen=True)
class Agreement:
    """Over the seconds that have both a reference and a radar rate."""

    radar: Reals
    reference: Reals
    referenced_s: int

    @classmethod
    def of(cls, radar: Series, reference: Series) -> Self:
        """The radar's rates are NaN where they were null."""
        (t, rates), (times, values) = radar, reference
        if not len(times):
            return cls(values, values, 0)
        after = np.minimum(np.searchsorted(times, t), len(times) - 1)
        hole_s = np.where(times[after] == t, 0, times[after] - times[np.maximum(after - 1, 0)])
        covered = (t >= times[0]) & (t <= times[-1]) & (hole_s <= MAX_HOLE_S)
        both = covered & ~np.isnan(rates)
        return cls(rates[both], np.interp(t[both], times, values), int(covered.sum()))

    @property
    def differences(self) -> Reals:
        return self.radar - self.reference

    def figures(self) -> dict[str, float | None]:
        count, errors = len(self.radar), self.differences
        bias = float(errors.mean()) if count else None
        reach = 1.96 * float(errors.std(ddof=1)) if count > 1 else None
        return {
            "seconds": self.referenced_s,
            "coverage": count / self.referenced_s if self.referenced_s else None,
            "mean_error_bpm": float(abs(errors).mean()) if count else None,
            "bias_bpm": bias,
            "lower_limit_bpm": None if reach is None else (bias or 0) - reach,
            "upper_limit_bpm": None if reach is None else (bias or 0) + reach,
        }
