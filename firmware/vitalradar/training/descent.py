"""Gradient descent, the same for every network."""

import torch
from torch import Tensor, nn

PEAK_RATE = 4e-3
OUTER = ("prior", "verdicts", "rates")


class Descent:
    """Muon for the inner matrices, which it fits in about half the steps; AdamW for the rest."""

    def __init__(self, network: nn.Module, steps: int, decay: float) -> None:
        inner: list[Tensor] = []
        rest: list[Tensor] = []
        for name, weights in network.named_parameters():
            (inner if weights.ndim == 2 and not name.startswith(OUTER) else rest).append(weights)
        self._optimisers: tuple[torch.optim.Optimizer, ...] = (
            torch.optim.Muon(inner, weight_decay=decay, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0),
        )
        self._network, self._steps, self._step = network, steps, 0

    def step(self, loss: Tensor) -> None:
        self._step += 1
        share = min(self._step / 100, 1.3 * (1 - self._step / self._steps), 1)
        self._network.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(self._network.parameters(), 1)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = PEAK_RATE * share
            optimiser.step()
