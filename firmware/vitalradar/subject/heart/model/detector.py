"""The chance of a beat in each frame. `training/heart/detector.py` is this network's twin.

A beat's shape differs with each person, so the network learns it while it listens. Twice, it takes
the mean of the beats found so far as a matched filter, and looks again with that filter's output.
"""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....dsp import Reals
from ...model.network import Weights, dense, logistic
from .views import RATE_HZ, SERIES

WEIGHTS = Path(__file__).with_name("detector.npz")
STEP, REACH = 4, 12
"""The layers run once for this many frames, and the first of them sees this many."""
WIDTH = 48
DILATIONS = ((1, 2, 4), (1, 2, 4, 8, 16), (1, 2, 5, 11, 3))
LAGS = (22, 30, 34)
"""Frames from a beat in the views to each stage's verdict on it."""
MATCHED = [*range(8), 9]
"""The series that a template holds."""
TEMPLATE, FILTERS = 32, 3
MEMORY = 0.94
"""The weight that a template keeps each second."""
SUMMARY = 2 * len(MATCHED) + 1
"""A template's energy and its fit to new beats, by series; and how many beats it holds."""


class Detection(NamedTuple):
    logits: Reals
    """Of a beat, for each frame, LAGS[-1] late."""
    summary: Reals
    """The logits of a beating heart and of an uneven one, and the last template's SUMMARY."""


class Template:
    """The mean beat of the seconds before."""

    def __init__(self) -> None:
        self._sum = np.zeros((len(MATCHED), TEMPLATE), np.float32)
        self._fit, self._count = np.zeros(len(MATCHED), np.float32), 0.0
        self.shape, self.summary = self._sum, self._summary(self._fit)

    def learn(self, windows: Reals, chances: Reals) -> None:
        new = (chances**2 @ windows).reshape(self._sum.shape)
        self._fit = MEMORY * self._fit + (new * self.shape).sum(axis=1)
        self._sum = MEMORY * self._sum + new
        self._count = MEMORY * self._count + float(chances @ chances)
        mean = self._sum / (self._count + 0.3)
        energy = (mean**2).sum(axis=1)
        self.shape, self.summary = mean / np.sqrt(energy + 1)[:, None], self._summary(energy)

    def _summary(self, energy: Reals) -> Reals:
        fit = self._fit / (self._count + 0.3)
        parts = np.log(energy / 4 + 0.2), fit / 2, [np.log(self._count / 4 + 0.1)]
        return np.concatenate(parts, dtype=np.float32)


class Detector:
    def __init__(self, weights: Weights) -> None:
        self._dense = partial(dense, weights)
        self._frames = np.zeros((TEMPLATE - 1 + LAGS[1] - LAGS[0] + RATE_HZ, SERIES), np.float32)
        self._fits = [np.zeros((REACH - STEP, FILTERS), np.float32) for _ in LAGS[1:]]
        self._held = [[np.zeros((2 * d, WIDTH), np.float32) for d in own] for own in DILATIONS]
        self._templates = [Template() for _ in LAGS[1:]]

    def push(self, frames: Reals) -> Detection:
        """One second of the views."""
        self._frames = x = np.concatenate([self._frames[RATE_HZ:], frames])
        windows = sliding_window_view(x[:, MATCHED], TEMPLATE, axis=0)
        windows = windows.reshape(len(windows), -1)
        h = self._dense("mix", np.maximum(self._dense("entry", _steps(x)), 0))
        for stage, template in enumerate(self._templates):
            h = self._blocks(stage, h)
            chances = logistic(self._dense(f"verdicts.{stage}", np.maximum(h, 0)).ravel())
            gains = np.maximum(self._dense(f"trust.{stage}.0", template.summary), 0)
            gains = self._dense(f"trust.{stage}.2", gains).reshape(FILTERS, -1, 1)
            fits = windows[-RATE_HZ:] @ (gains * template.shape).reshape(FILTERS, -1).T
            fits = np.concatenate([self._fits[stage], fits])
            self._fits[stage] = fits[RATE_HZ:]
            h += self._dense(f"join.{stage}", _steps(fits))
            h += self._dense(f"context.{stage}", template.summary)
            first = LAGS[1] - LAGS[stage]
            template.learn(windows[first : first + RATE_HZ], chances)
        out = self._dense("verdicts.2", np.maximum(self._blocks(2, h), 0))
        summary = np.concatenate([out[-1, STEP:], self._templates[-1].summary])
        return Detection(out[:, :STEP].ravel(), summary)

    def _blocks(self, stage: int, h: Reals) -> Reals:
        held, count = self._held[stage], len(h)
        for k, dilation in enumerate(DILATIONS[stage]):
            rows = np.concatenate([held[k], np.maximum(h, 0)])
            held[k] = rows[count:]
            taps = rows[:count], rows[dilation : dilation + count], rows[-count:]
            h = h + self._dense(f"blocks.{stage}.{k}", np.concatenate(taps, axis=1))
        return h


_STEPS = np.arange(STEP - RATE_HZ, 1, STEP)[:, None] + np.arange(-REACH, 0)


def _steps(x: Reals) -> Reals:
    """For each step of the last second, the REACH rows that end with it."""
    return np.asarray(x[_STEPS].reshape(len(_STEPS), -1))
