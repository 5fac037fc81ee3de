"""The chest model, for any number of places at once. It gives chances, and decides nothing."""

from dataclasses import dataclass

import numpy as np

from ...dsp import Reals, Values
from ...intake.resample import RATE_HZ
from ...scene.scene import LISTENING_S
from .features import features
from .levels import Levels, Surroundings
from .network import Network, Weights, load, logistic


@dataclass(frozen=True)
class Chances:
    """One for each place. The first five sum to 1."""

    nothing: Reals
    machine: Reals
    breathing: Reals
    moving: Reals
    pausing: Reals
    """A person who does not breathe, and whose heart beats."""
    folded: Reals
    """If they breathe: that a single channel shows more than one bump for each breath."""
    rates: Reals
    """(places, RATES_BPM). What is missing from 1 is the chance that there is no rate."""

    @property
    def person(self) -> Reals:
        return self.breathing + self.moving + self.pausing

    @property
    def regular(self) -> Reals:
        """That two breaths or more have been seen, and go on."""
        return np.asarray(self.rates.sum(axis=1))


class ChestModel:
    def __init__(self, places: int = 1, weights: Weights | None = None) -> None:
        self._places, self._weights = places, weights or load()
        self.levels = Levels(places)
        self._network = Network(places, self._weights)

    def restart(self) -> None:
        """After a gap. Only each person's usual level is kept."""
        before, self.levels = self.levels, Levels(self._places)
        self.levels.usual, self.levels.usual_s = before.usual, before.usual_s
        self._network = Network(self._places, self._weights)

    def push(self, z: Values, around: Surroundings) -> Chances:
        """Call it each second with (places, cells, samples) at RATE_HZ, since the start or for
        the last LISTENING_S. A place's cells see one chest, the liveliest first. Spare ones
        are 0."""
        count = z.shape[2]
        if count < LISTENING_S * RATE_HZ:
            z = np.concatenate(
                [z[..., :1].repeat(LISTENING_S * RATE_HZ - count, axis=2), z], axis=2
            )
        seen = features(z[..., -LISTENING_S * RATE_HZ :], np.full(len(z), count / RATE_HZ))
        whole = np.concatenate([seen.shape, self.levels.push(seen.log_levels, around)], axis=1)
        verdicts, rates = self._network.push(seen.by_rate, whole)
        regular, folded = logistic(verdicts[:, -2:]).T
        self.levels.learn(seen.log_levels, regular)
        nothing, machine, breathing, moving, pausing = _softmax(verdicts[:, :-2]).T
        rates = _softmax(rates) * regular[:, None]
        return Chances(nothing, machine, breathing, moving, pausing, folded, rates)


def _softmax(logits: Reals) -> Reals:
    odds = np.exp(logits - logits.max(axis=1, keepdims=True), dtype=float)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
