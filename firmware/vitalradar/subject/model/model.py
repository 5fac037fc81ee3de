"""The chest model for one place. It gives chances, and decides nothing.

Its features and its network run in the C core: see `native/stages/chest.h`.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from vitalradar_native.stages import chest
from vitalradar_native.stages.layers import Tables

from ...dsp import Reals, Values
from ...intake.resample import RATE_HZ
from .kernels import GRID_BPM, HALF_HZ, level_kernel, levelling_kernel, period_kernel, rate_kernel
from .weights import load

WEIGHTS = Path(__file__).with_name("weights.npz")
REPEAT_LAGS, PULSE_LAGS = 355, 56


class Surroundings(NamedTuple):
    """0 stands for "not known"."""

    noise: float = 0.0
    """A ranging radar's white noise, as the variance of one of the model's samples."""
    demanded: float = 0.0
    """The signal-to-noise ratio that the weakest person at this range would give."""
    vibration_m_s2: float = 0.0
    removed: float = 0.0
    """The power of the shaking that the accelerometer took out of these cells."""
    expects_clutter: float = 0.0
    """1 in a home. In a seat, with 0, curtains and household machines are taken to be rare."""


class Chances(NamedTuple):
    """The first five sum to 1."""

    nothing: float
    machine: float
    breathing: float
    moving: float
    pausing: float
    """A person who does not breathe, and whose heart beats."""
    folded: float
    """If they breathe: that a single channel shows more than one bump for each breath."""
    regular: float
    """That two breaths or more have been seen, and go on."""
    rates: Reals
    """For each of RATES_BPM. They sum to `regular`."""

    @property
    def person(self) -> float:
        return self.breathing + self.moving + self.pausing


@cache
def _maps() -> Tables:
    rates = rate_kernel()
    return chest.maps(
        long_rates=rates[:, : 2 * len(GRID_BPM)],
        short_rates=rates[:, 2 * len(GRID_BPM) :],
        periods=period_kernel(HALF_HZ, REPEAT_LAGS),
        pulse_periods=period_kernel(RATE_HZ, PULSE_LAGS),
        levelling=levelling_kernel(),
        levels=level_kernel(),
    )


@cache
def _network() -> Tables:
    return chest.network(load(WEIGHTS))


def features(z: Values) -> Values:
    """One value of `chest.FEATURES`, for a window as in `ChestModel.push`."""
    return chest.features(_maps(), z)


class ChestModel:
    def __init__(self) -> None:
        self._chest = chest.Chest(_network())

    @property
    def levels(self) -> chest.Levels:
        return self._chest.levels

    def restart(self) -> None:
        """After a gap. Only the person's usual level is kept."""
        before, self._chest = self.levels, chest.Chest(_network())
        self.levels.usual[:], self.levels.usual_s = before.usual, before.usual_s

    def push(self, z: Values, around: Surroundings) -> Chances:
        """Call it each second with (cells, samples) at RATE_HZ, since the start or for the last
        LISTENING_S. The cells see one chest, the liveliest first."""
        out = self._chest.push(features(z), around)
        nothing, machine, breathing, moving, pausing, folded, regular = out[:7].tolist()
        return Chances(nothing, machine, breathing, moving, pausing, folded, regular, out[7:])
