"""Fits the network to examples."""

import logging

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as binary_entropy
from torch.nn.functional import cross_entropy

from vitalradar_hal.simulator.generator import Label
from vitalradar_native.stages.chest import STRIDE_S, USUAL_S, Levels

from ..dsp import Reals
from ..subject.model.kernels import RATES_BPM
from .descent import Descent
from .examples import Examples
from .network import Network

log = logging.getLogger(__name__)

BATCH = 32
DECAY = 0.12
RATE_SPREAD = 0.03
"""Of the target about the true rate, in its logarithm: half a step of the grid."""
LOSSES = ("label", "person", "due", "folded", "rate")


def whole_inputs(batch: Examples, breathes: Reals) -> Reals:
    """`breathes` stands in for the model's own verdicts, from which it learns a person's level."""
    rows = []
    for scene, earlier in enumerate(batch.earlier):
        levels = Levels()
        if np.isfinite(earlier[0]):
            levels.usual[:], levels.usual_s = earlier, USUAL_S
        rows.append(levels.run(batch.log_levels[scene], batch.around[scene], breathes[scene]))
    return np.concatenate([batch.shape, rows], axis=2)


def losses(network: Network, batch: Examples, breathes: Reals) -> tuple[Tensor, Reals]:
    """Each of LOSSES, and the chance of regular breathing that the network now gives."""
    verdicts, rates = network(
        torch.tensor(batch.by_rate), torch.tensor(whole_inputs(batch, breathes))
    )
    logits, due, folded = verdicts[..., : len(Label)], verdicts[..., -2], verdicts[..., -1]
    labels, rate_bpm = torch.tensor(batch.labels).long(), torch.tensor(batch.rate_bpm)
    is_due, alive = rate_bpm > 0, Label.BREATHING
    is_scored = is_due[:, ::STRIDE_S]
    apart = rate_bpm[:, ::STRIDE_S][is_scored, None].log() - torch.tensor(
        np.log(RATES_BPM), dtype=torch.float32
    )
    person = logits[..., alive:].logsumexp(2) - logits[..., :alive].logsumexp(2)
    each = [
        cross_entropy(logits.flatten(0, 1), labels.flatten()),
        binary_entropy(person, (labels >= alive).float()),
        binary_entropy(due, is_due.float()),
        binary_entropy(folded[is_due], torch.tensor(batch.is_folded)[is_due].float()) / 4,
        cross_entropy(rates[is_scored], (-0.5 * (apart / RATE_SPREAD) ** 2).softmax(1)) / 2,
    ]
    return torch.stack(each), due.detach().sigmoid().numpy()


def fit(train: Examples, unseen: Examples, steps: int, seed: int) -> Network:
    """A scene's levels are learnt from the verdicts of its last pass, never from its truth."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    breathes, unseen_breathes = (np.zeros(own.labels.shape, "f4") for own in (train, unseen))
    network = Network(train.by_rate.shape[3], whole_inputs(train[:1], breathes[:1]).shape[2])
    descent = Descent(network, steps, DECAY)
    order: list[int] = []
    total = torch.zeros(len(LOSSES))
    for step in range(1, steps + 1):
        order = order if len(order) >= BATCH else rng.permutation(len(train)).tolist()
        rows, order = np.array(order[:BATCH]), order[BATCH:]
        each, breathes[rows] = losses(network, train[rows], breathes[rows])
        descent.step(each.sum())
        total += each.detach()
        if step % (every := max(steps // 10, 1)) == 0:
            report = _unseen_losses(network, unseen, unseen_breathes)
            log.info("step %d: %s; unseen: %s", step, _text(total / every), _text(report))
            total[:] = 0
    return network


def _unseen_losses(network: Network, unseen: Examples, breathes: Reals) -> Tensor:
    network.eval()
    total, batches = torch.zeros(len(LOSSES)), len(unseen) // BATCH
    for rows in np.arange(batches * BATCH).reshape(batches, BATCH):
        each, breathes[rows] = losses(network, unseen[rows], breathes[rows])
        total += each.detach()
    network.train()
    return total / batches


def _text(values: Tensor) -> str:
    return " ".join(f"{name} {value:.3f}" for name, value in zip(LOSSES, values, strict=True))
