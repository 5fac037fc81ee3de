"""Whether a movement ended with the body's echo fading away. Sizes are shares of that echo's."""

from dataclasses import dataclass

import numpy as np

from vitalradar_hal.source import SPEED_OF_LIGHT_M_S

from ..dsp import TINY, Reals, Values
from ..intake.baseband import mean_power

# The stretch of a fading echo that is looked at.
FADE_FROM, FADE_TO = 0.5, 0.1
# A body that leaves needs this far, and this long, to fade. It goes no faster than this.
FADE_M, FADE_S, FASTEST_M_S = 0.04, 0.1, 0.6
# Coming to rest on the rim of a circle takes one or two swings.
SWINGS_PER_TURN, FEWEST_SWINGS = 6, 3
ASSUMED_CARRIER_HZ = 5.8e9
# A body that has gone leaves the signal at the centre of its turns; one that stays, on their rim.
OFF_CENTRE = 0.6
TWO_TURNS = 4 * np.pi
"""The path that gives a centre."""
# A cell takes part if it has this share of the largest power.
CELL_SHARE = 0.05
LAG_S = 0.25
# Noise and hum reach no further than this many times their RMS.
NOISE_REACH = 3.0


@dataclass(frozen=True)
class Body:
    """Each cell's signal while the person was calm."""

    mean: Values
    variance: Reals
    centre: Values | None
    """What the signal turned about, if that can be told."""
    cells: Values
    """Which of them the body was in."""

    def power_about(self, centre: Values) -> Reals:
        return np.asarray(abs(self.mean - centre) ** 2 + self.variance + TINY)

    def within(self, cells: Values) -> "Body":
        return Body(self.mean[cells], self.variance[cells], None, self.cells[cells])


@dataclass(frozen=True)
class Sampling:
    rate_hz: float
    carrier_hz: float | None

    @property
    def turns_per_m(self) -> float:
        return 2 * (self.carrier_hz or ASSUMED_CARRIER_HZ) / SPEED_OF_LIGHT_M_S

    @property
    def least_swings(self) -> float:
        """Slow sampling misses most of them."""
        swings = SWINGS_PER_TURN * self.turns_per_m * FADE_M
        return max(min(swings, max(SWINGS_PER_TURN, FADE_S * self.rate_hz)), FEWEST_SWINGS)

    @property
    def smoothing(self) -> int:
        """Samples in a quarter of the fastest turn."""
        samples = self.rate_hz / (4 * FASTEST_M_S * self.turns_per_m)
        return max(int(samples), 1) if self.carrier_hz else 1


def has_faded(z: Values, body: Body, sampling: Sampling) -> bool | None:
    """`z` is (samples, cells): a movement and two seconds of rest. None if it does not rest yet."""
    lag, length = max(round(LAG_S * sampling.rate_hz), 1), sampling.smoothing
    if len(z) <= 8 * lag + length:
        return None
    sums = z.cumsum(axis=0, dtype=np.complex128)
    z = _without_coupling((sums[length:] - sums[:-length]) / length, body.mean, lag)
    cells = _largest(mean_power(z[lag:] - z[:-lag]))
    centre = body.mean.copy()
    centre[cells], moved = _centre(z[:, cells], lag)
    # An arm may pass close to the radar, and a calm body's reflections may happen to cancel.
    size = max(min(np.sqrt(body.power_about(centre)[cells].sum()), moved), moved / 2)
    rest = z[-4 * lag :, cells]
    noise = NOISE_REACH * float(np.sqrt(mean_power(rest - rest.mean(axis=0)).sum()))
    if noise > FADE_FROM * size:
        return None
    return _faded(z[:, cells], lag, size, noise, sampling.least_swings)


def _without_coupling(z: Values, level: Values, lag: int) -> Values:
    """Undoes AC coupling, whose time constant shows in how the rest decays to the `level`."""
    offset = z - level
    early, late = offset[-8 * lag : -4 * lag], offset[-4 * lag :]
    before, after = early.mean(axis=0), late.mean(axis=0)
    kept = float(np.vdot(before, after).real) / (_norm(before) ** 2 + TINY)
    if _norm(before - after) < _norm(late - after) / np.sqrt(len(late)) or not 0.05 < kept < 1:
        return z
    result: Values = z - np.log(kept) / len(late) * offset.cumsum(axis=0)
    return result


def _largest(power: Reals) -> Values:
    result: Values = power >= CELL_SHARE * power.max()
    return result


def _norm(z: Values) -> float:
    return float(np.linalg.norm(z))


def _norms(z: Values) -> Reals:
    result: Reals = np.linalg.norm(z, axis=1)
    return result


def _faded(z: Values, lag: int, size: float, noise: float, least_swings: float) -> bool:
    """The signal spiralled in to where it rests."""
    changes = _norms(z[lag:] - z[:-lag])
    low = max(FADE_TO * size, noise)
    changing = np.flatnonzero(changes > 1.5 * low)
    end = int(changing[-1]) + lag if len(changing) else 0
    rest = z[end : end + 2 * lag].mean(axis=0)
    envelope = np.maximum.accumulate(_norms(z[:end] - rest)[::-1])[::-1]
    first, last = int((envelope >= FADE_FROM * size + noise).sum()), int((envelope > low).sum())
    if first <= lag or _swings(z[first:last], envelope[first:last]) < least_swings:
        return False
    # On the rim of the large turns lies a body that twitches; on that of the small ones, a body
    # whose echo has only weakened.
    off_large = min(_norm(rest - _centre(z[:first], lag, n * size)[0]) for n in (TWO_TURNS, np.inf))
    small = z[first:last].mean(axis=0)
    radius = float(np.sqrt(mean_power(z[first:last] - small).sum()))
    return off_large < OFF_CENTRE * size and _norm(rest - small) < OFF_CENTRE * radius


def _centre(z: Values, lag: int, path: float = np.inf) -> tuple[Values, float]:
    """Of the last `path` that z travelled, and z's RMS distance from it.

    A turning echo averages out. Samples count by how fast they move, so resting has no weight.
    """
    before, z = _norms(z[lag:] - z[:-lag]), z[lag:]
    weights = np.minimum(before, np.r_[before[lag:], before[-lag:]][: len(before)]) ** 2
    weights = weights * (before[::-1].cumsum()[::-1] - before < path * lag) + TINY
    weights /= weights.sum()
    centre = weights @ z
    return centre, float(np.sqrt(weights @ _norms(z - centre) ** 2))


def _swings(z: Values, envelope: Reals) -> int:
    """How often z moves by nearly as much as it still lies from its rest."""
    count = anchor = 0
    while anchor < len(z):
        far = np.flatnonzero(_norms(z[anchor:] - z[anchor]) > 0.9 * envelope[anchor])
        if not len(far):
            break
        count, anchor = count + 1, anchor + int(far[0])
    return count
