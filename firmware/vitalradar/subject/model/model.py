"""The chest model, for any number of places at once. It gives chances, and decides nothing."""

from dataclasses import dataclass

import numpy as np

from ...dsp import Reals, Values
from ...intake.resample import RATE_HZ
from ...scene.scene import LISTENING_S
from .features import Features, features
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
        return self.judge(_features(z), around)

    def judge(self, seen: Features, around: Surroundings) -> Chances:
        """The same, from features that are at hand."""
        whole = np.concatenate([seen.shape, self.levels.push(seen.log_levels, around)], axis=1)
        verdicts, rates = self._network.push(seen.by_rate, whole)
        regular, folded = logistic(verdicts[:, -2:]).T
        self.levels.learn(seen.log_levels, regular)
        nothing, machine, breathing, moving, pausing = _softmax(verdicts[:, :-2]).T
        rates = _softmax(rates) * regular[:, None]
        return Chances(nothing, machine, breathing, moving, pausing, folded, rates)


def features_of_each(windows: list[Values]) -> list[Features]:
    """For places that have a model each. Together they cost little more than one alone.

    A window is (cells, samples), as in `push`.
    """
    z = np.zeros((len(windows), max(map(len, windows)), LISTENING_S * RATE_HZ), complex)
    for row, window in zip(z, windows, strict=True):
        row[: len(window)] = _padded(window)
    seen = features(z, np.array([window.shape[1] / RATE_HZ for window in windows]))
    return [Features(*(part[k : k + 1] for part in vars(seen).values())) for k in range(len(z))]


def _features(z: Values) -> Features:
    return features(_padded(z), np.full(len(z), z.shape[2] / RATE_HZ))


def _padded(z: Values) -> Values:
    missing = LISTENING_S * RATE_HZ - z.shape[-1]
    if missing > 0:
        return np.concatenate([z[..., :1].repeat(missing, axis=-1), z], axis=-1)
    return z[..., -LISTENING_S * RATE_HZ :]


def _softmax(logits: Reals) -> Reals:
    odds = np.exp(logits - logits.max(axis=1, keepdims=True), dtype=float)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
