"""Detection and false alarms when both ways of the path fade (Nakagami-m)."""

import math
from dataclasses import dataclass

from scipy import integrate, optimize, special

from .budgets import RescueBudget, ratio

__all__ = ["Detector", "tail"]

NEAREST_M, FURTHEST_M = 0.01, 1e4


def tail(z: float, m_there: float, m_back: float) -> float:
    """The chance that a product of two gamma variables of mean 1 exceeds z."""
    if z <= 0:
        return 1.0

    def given_quantile(quantile: float) -> float:
        there = float(special.gammaincinv(m_there, quantile)) / m_there
        return float(special.gammaincc(m_back, m_back * z / max(there, 1e-300)))

    return float(integrate.quad(given_quantile, 0, 1, epsabs=1e-7, limit=200, full_output=1)[0])


@dataclass(frozen=True)
class Detector:
    budget: RescueBudget
    m: float = 2
    """1 is Rayleigh fading, with no direct path; more is milder."""
    threshold_db: float = 7.5
    """Over the steady noise. This value gives the paper's 80 % at 7 m; it states none that does."""

    def pd(self, range_m: float) -> float:
        powers = self.budget.powers(range_m)
        return self._exceeds(powers.signal + powers.faded_noise, powers.steady_noise)

    def pfa(self, range_m: float) -> float:
        powers = self.budget.powers(range_m)
        return self._exceeds(powers.faded_noise, powers.steady_noise)

    def range_for(self, pd: float) -> float | None:
        """None if even the nearest range falls short."""
        if self.pd(NEAREST_M) < pd:
            return None
        if self.pd(FURTHEST_M) > pd:
            return FURTHEST_M
        ends = math.log(NEAREST_M), math.log(FURTHEST_M)
        return math.exp(optimize.brentq(lambda x: self.pd(math.exp(x)) - pd, *ends, xtol=1e-5))

    def _exceeds(self, faded: float, steady: float) -> float:
        return tail((ratio(self.threshold_db) - 1) * steady / faded, self.m, self.m)
