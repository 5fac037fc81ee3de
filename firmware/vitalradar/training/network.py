"""The chest model's network over whole scenes, in PyTorch: `stages/chest_network.c`'s twin."""

import numpy as np
import torch
from torch import Tensor, nn

from vitalradar_hal.simulator.generator import Label
from vitalradar_native.stages.chest import STRIDE_S

from ..subject.model.kernels import HARMONICS, RATES_BPM
from .examples import STEPS_PER_UNIT

LINE, NARROW, STATE = 32, 16, 96
MEMORIES_S = (6, 40)
BLUR = 0.04
"""Noise on the inputs in training, so that no scene is known by heart."""
OFFSETS, RATES = HARMONICS.tolist(), len(RATES_BPM)
VERDICTS = len(Label) + 2
"""The labels; then whether a rate is due, and whether the channel is folded."""


class Network(nn.Module):
    kept: Tensor

    def __init__(self, views: int, whole: int) -> None:
        super().__init__()
        self.lines = nn.Linear(len(HARMONICS) * views, LINE, bias=False)
        self.prior = nn.Parameter(
            torch.linspace(-0.5, 0.5, len(RATES_BPM))[:, None] * torch.randn(LINE)
        )
        self.narrow = nn.Linear(LINE, 2 * NARROW)
        self.neighbours = nn.Linear(3 * NARROW, LINE)
        self.whole = nn.Linear(whole, 128)
        self.second = nn.Linear(2 * LINE + 128, STATE)
        self.gru = nn.GRU(STATE, STATE, batch_first=True)
        self.verdicts = nn.Linear(2 * STATE, VERDICTS)
        self.line = nn.Linear(LINE, NARROW)
        self.context = nn.Linear(2 * STATE, NARROW)
        self.rates = nn.Linear(NARROW, 1)
        kept = np.exp(-STRIDE_S / np.repeat(MEMORIES_S, NARROW // len(MEMORIES_S)))
        self.register_buffer("kept", torch.tensor(kept, dtype=torch.float32))

    def forward(self, by_rate: Tensor, whole: Tensor) -> tuple[Tensor, Tensor]:
        """The inputs are as in `Examples`. The rates' logits come for every STRIDE_S."""
        whole = whole + self.training * BLUR * (
            torch.randn_like(whole[:, :1]) + torch.randn_like(whole)
        )
        with torch.autocast("cpu", torch.bfloat16):
            lines, pooled = self.read_lines(by_rate)
        second = self.second(
            torch.cat([pooled.float().repeat_interleave(STRIDE_S, 1), self.whole(whole).relu()], 2)
        ).relu()
        both = torch.cat([self.gru(second)[0], second], 2)
        return self.verdicts(both), self.score_lines(lines, self.context(both[:, ::STRIDE_S]))

    def read_lines(self, by_rate: Tensor) -> tuple[Tensor, Tensor]:
        count, seconds = RATES, by_rate.shape[1]
        related = torch.cat([by_rate[:, :, at : at + count] for at in OFFSETS], 3)
        lines = self.lines(related.bfloat16() / STEPS_PER_UNIT)
        lines = (lines + self.prior.bfloat16()).relu()
        now, *new = self.narrow(lines).split([NARROW, NARROW // 2, NARROW // 2], 3)
        lags = torch.arange(seconds)[:, None] - torch.arange(seconds)
        lasting = [
            (((1 - kept) * kept ** lags.clamp(0) * (lags >= 0)) @ own.flatten(2)).view_as(own)
            for kept, own in zip(self.kept[:: NARROW // 2], new, strict=True)
        ]
        padded = nn.functional.pad((now + torch.cat(lasting, 3)).relu(), (0, 0, 1, 1))
        near = torch.cat([padded[:, :, at : at + count] for at in range(3)], 3)
        lines = (lines + self.neighbours(near)).relu()
        return self.line(lines), torch.cat([lines.amax(2), lines.mean(2)], 2)

    def score_lines(self, lines: Tensor, context: Tensor) -> Tensor:
        hidden = (lines.float() + context[:, :, None]).relu()
        return (hidden * self.rates.weight[0]).sum(3) + self.rates.bias
