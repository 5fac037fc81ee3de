"""Puts each second's levels beside the place's past, the scene's noise and a vehicle's shaking."""

import numpy as np

from vitalradar.dsp import TINY, Reals
from vitalradar.subject.model.kernels import LEVELS

MEMORIES_S = np.array([3, 15])[:, None, None]
USUAL_S = 30
# Each second the quietest level on record rises, and the loudest falls, by this much of its log.
CREEP = 0.01


class Levels:
    def __init__(self, places: int) -> None:
        self._means: Reals = np.zeros((len(MEMORIES_S), places, 2 * LEVELS))
        self._quietest: Reals = np.full((places, LEVELS), np.inf)
        self._loudest: Reals = -self._quietest
        self._age_s: Reals = np.zeros((places, 1))
        self.usual: Reals = np.zeros((places, 2 * LEVELS))
        """The log levels of the person's own breathing."""
        self.usual_s: Reals = np.zeros((places, 1))
        """For how long that has been seen, up to USUAL_S."""

    def push(self, logs: Reals, around) -> Reals:
        """(places, n) of inputs to the network."""
        self._age_s += 1
        self._means += (logs - self._means) / np.minimum(self._age_s, MEMORIES_S)
        own, lately = logs[:, :LEVELS], self._means[0, :, :LEVELS]
        is_young = self._age_s <= MEMORIES_S[0]
        self._quietest = np.where(is_young, lately, np.minimum(self._quietest + CREEP, lately))
        self._loudest = np.maximum(self._loudest - CREEP, lately)
        given = np.array([around.noise, around.demanded, around.vibration_m_s2, around.removed])
        is_known = given[..., None] > 0
        noise, demanded, vibration, removed = np.log(given[..., None] + TINY)
        trust = 1 - np.exp(-self.usual_s / MEMORIES_S[0])
        parts = [
            own - own.mean(axis=1, keepdims=True),
            logs[:, LEVELS:] / 2 + 2,
            2 * (logs - self._means[1]),
            (logs - self.usual) * 2 * trust,
            lately - self._quietest,
            lately - self._loudest,
            (lately - noise) * is_known[0],
            (lately[:, 1:3] - noise - demanded + 3) * 2 * (is_known[0] & is_known[1]),
            (vibration + 4) * 2 * is_known[2],
            (own[:, 2:5] - removed).clip(max=8) * (is_known[2] & is_known[3]),
            4 * np.concatenate([trust, is_known[0], is_known[2]], axis=1),
            4 * around.expects_clutter[:, None],
        ]
        return (np.concatenate(parts, axis=1, dtype="f4") / 4).clip(-5, 5)

    def learn(self, logs: Reals, breathes: Reals) -> None:
        """`breathes` is each place's chance of regular breathing."""
        weight = breathes[:, None] ** 4
        self.usual_s = np.minimum(self.usual_s + weight, USUAL_S)
        self.usual = self.usual + (logs - self.usual) * (weight / (self.usual_s + TINY))
