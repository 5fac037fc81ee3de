"""Fits the detector to clips, and the judge to hearings."""

import logging
import math
from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...dsp import Values
from ...subject.heart.model.grid import RATES_BPM, STEP
from ...subject.model.weights import Weights
from ..descent import Descent
from . import detector, judge
from .examples import STEPS_PER_UNIT

log = logging.getLogger(__name__)

BATCH, UNSEEN_BATCHES, DECAY = 16, 12, 0.06
SIGNED = [0, 1, 2, 3, 8, 9]
"""The series whose sign is a matter of chance."""
SETTLING_STEPS = 400
"""Until then the detector must mark each beat close to its first sound."""
SHIFT = 3
"""A hearing also serves as one of a heart that is this many rates faster or slower."""
Rows = NDArray[np.intp]


def fit_detector(clips: list[Values], steps: int, seed: int) -> Weights:
    views, truth = clips
    torch.manual_seed(seed)
    network = detector.Detector()

    def losses(rows: Rows, step: int) -> Tensor:
        x, wanted = (torch.tensor(own[rows]) / STEPS_PER_UNIT for own in (views, truth))
        x[..., SIGNED] *= torch.randint(2, (len(rows), 1, 1)) * 2 - 1
        stiffness = 0.05 + 2 * max(1 - step / SETTLING_STEPS, 0)
        return detector.losses(network, x, wanted / 4, stiffness)

    return _fit(network, losses, len(truth), steps, seed)


def fit_judge(hearings: list[Values], steps: int, seed: int) -> Weights:
    by_rate, whole, truth = hearings
    torch.manual_seed(seed)
    network = judge.Judge(by_rate.shape[3], whole.shape[2])

    def losses(rows: Rows, _: int) -> Tensor:
        shift = int(torch.randint(-SHIFT, SHIFT + 1, ())) * network.training
        lines = by_rate[rows].take(np.arange(len(RATES_BPM)) - shift, axis=2, mode="clip")
        inputs = (torch.tensor(own) / STEPS_PER_UNIT for own in (lines, whole[rows]))
        wanted = torch.tensor(truth[rows]) * torch.tensor([math.exp(shift * STEP), 1])
        return judge.losses(network, next(inputs), next(inputs), wanted)

    return _fit(network, losses, len(truth), steps, seed)


def _fit(
    network: nn.Module, losses: Callable[[Rows, int], Tensor], count: int, steps: int, seed: int
) -> Weights:
    rng, descent = np.random.default_rng(seed), Descent(network, steps, DECAY)
    unseen = np.arange(min(UNSEEN_BATCHES, count // BATCH // 2) * BATCH)
    order, recent = unseen[:0], []
    for step in range(1, steps + 1):
        if len(order) < BATCH:
            order = rng.permutation(np.arange(len(unseen), count))
        each, order = losses(order[:BATCH], step), order[BATCH:]
        descent.step(each.sum())
        recent.append(each.detach())
        if step % max(steps // 10, 1) == 0:
            network.eval()
            with torch.no_grad():
                report = [losses(rows, step) for rows in unseen.reshape(-1, BATCH)]
            network.train()
            log.info("step %d: %s; unseen: %s", step, _text(recent), _text(report))
            recent = []
    return {name: own.numpy() for name, own in network.state_dict().items()}


def _text(losses: list[Tensor]) -> str:
    return " ".join(f"{value:.4f}" for value in torch.stack(losses).mean(0))
