"""The chest model's word on a find: whether that cell moves as regular breathing does."""

from dataclasses import dataclass

import numpy as np

from ..dsp import Reals, Values
from ..intake.resample import RATE_HZ
from ..scene.scene import LISTENING_S
from ..subject.model.kernels import RATES_BPM
from ..subject.model.model import ChestModel, Surroundings

MEMORY_S = 7
SAME_RATE = 0.25
"""In its logarithm."""
# What the model gives to a faint breath and to clutter alike; and the least doubt that it keeps.
USUAL_CHANCE, LEAST_DOUBT = 0.15, 0.01
# The mean of its chances is far less sure than it might be, since it hears no heart in this band.
SHARPNESS = 3


@dataclass
class _Hearing:
    model: ChestModel
    cell: int
    heard_s: int
    rates: Reals
    """The chance of regular breathing at each of RATES_BPM, of late."""


class ChestJudge:
    """One receiver's. It goes on listening to a cell for as long as each look asks about it."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._t = rate_hz, 0
        self._before: list[_Hearing] = []
        self._now: list[_Hearing] = []

    def next_look(self, t: int) -> None:
        self._t, self._before, self._now = t, self._now, []

    def odds(self, z: Values, cell: int, rate_bpm: float | None) -> float:
        """By how much a breath at this rate has become likelier. `z` is the receiver's window.

        The model follows one breath. So with no rate, for a second line, it can only speak against.
        """
        seconds = min(int(len(z) / self._rate_hz), LISTENING_S)
        own = next((own for own in self._now + self._before if abs(own.cell - cell) <= 1), None)
        own = own or _Hearing(ChestModel(), cell, self._t - seconds, 0 * RATES_BPM)
        self._now.append(own)
        places = len(z) - 1 - np.arange(seconds * RATE_HZ)[::-1] * self._rate_hz / RATE_HZ
        samples = np.interp(places, np.arange(len(z)), z[:, own.cell])[None]
        for t in range(max(own.heard_s, self._t - seconds) + 1, self._t + 1):
            window = samples[:, : (seconds - self._t + t) * RATE_HZ]
            rates = own.model.push(window, Surroundings(expects_clutter=1)).rates
            own.rates += (rates - own.rates) / MEMORY_S
        own.heard_s = self._t
        is_near = abs(np.log(RATES_BPM / rate_bpm)) < SAME_RATE if rate_bpm else True
        odds = _odds(float((own.rates * is_near).sum()))
        return odds if rate_bpm else min(odds, 1)


def _odds(chance: float) -> float:
    now, usual = ((own + LEAST_DOUBT) / (1 - own + LEAST_DOUBT) for own in (chance, USUAL_CHANCE))
    return float((now / usual) ** SHARPNESS)


LEAST_ODDS, MOST_ODDS = _odds(0), _odds(1)
