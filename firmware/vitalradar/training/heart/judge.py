"""The judge over whole scenes, in PyTorch: `native/stages/heart_judge.c`'s twin."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as binary_entropy
from torch.nn.functional import cross_entropy, pad

from ...subject.heart.model.grid import PER_OCTAVE, RATES_BPM, STEP

LINE, NARROW, STATE = 32, 8, 48
MEMORIES_S = (3, 12)
OFFSETS = (-1, 1, *(round(PER_OCTAVE * np.log2(ratio)) for ratio in (1 / 3, 1 / 2, 2, 3)))
"""Each rate is judged with its neighbours, half, third, double and triple in view."""
MARGIN = max(OFFSETS)

BLUR = 0.08
"""Noise on the inputs in training, so that no scene is known by heart."""
UNHEARD_S = 4


class Judge(nn.Module):
    def __init__(self, by_rate: int, whole: int) -> None:
        super().__init__()
        self.whole, self.told = nn.Linear(whole, STATE), nn.Linear(STATE, LINE)
        self.lines = nn.Linear(by_rate, LINE)
        ramp = torch.linspace(-0.5, 0.5, len(RATES_BPM))[:, None]
        self.prior = nn.Parameter(ramp * torch.randn(LINE))
        self.narrow = nn.Linear(LINE, (1 + len(MEMORIES_S)) * NARROW)
        self.relatives = nn.Linear((len(OFFSETS) + len(MEMORIES_S)) * NARROW, LINE)
        self.second = nn.Linear(2 * LINE + STATE, STATE)
        self.gru = nn.GRU(STATE, STATE, batch_first=True)
        self.line, self.context = nn.Linear(LINE, LINE), nn.Linear(2 * STATE, LINE)
        self.rates, self.verdicts = nn.Linear(LINE, 1), nn.Linear(2 * STATE, 3)

    def forward(self, by_rate: Tensor, whole: Tensor) -> tuple[Tensor, Tensor]:
        blur = torch.randn_like(whole[:, :1]) + torch.randn_like(whole)
        seen = self.whole(whole + self.training * BLUR * blur).relu()
        lines = self.lines(by_rate) + self.prior + self.told(seen)[:, :, None]
        lines = lines.relu()
        lines = (lines + self.relatives(self._related(lines))).relu()
        pooled, line = torch.cat([lines.max(2)[0], lines.mean(2)], 2), self.line(lines)
        second = self.second(torch.cat([pooled, seen], 2)).relu()
        both = torch.cat([self.gru(second)[0], second], 2)
        rates = self.rates((line + self.context(both)[:, :, None]).relu())[..., 0]
        verdicts = self.verdicts(both)
        return torch.cat([rates, verdicts[..., :1]], 2), verdicts[..., 1:]

    def _related(self, lines: Tensor) -> Tensor:
        now, *new = self.narrow(lines).split(NARROW, 3)
        padded, count = pad(now, (0, 0, MARGIN, MARGIN)), len(RATES_BPM)
        parts = [padded[:, :, MARGIN + at : MARGIN + at + count] for at in OFFSETS]
        ages = torch.arange(lines.shape[1])[:, None] - torch.arange(lines.shape[1])
        for memory_s, own in zip(MEMORIES_S, new, strict=True):
            kept = float(np.exp(-1 / memory_s))
            past = (1 - kept) * kept ** ages.clamp(0) * (ages >= 0)
            parts.append((past @ own.flatten(2)).view_as(own))
        return torch.cat(parts, 3)


def losses(network: Judge, by_rate: Tensor, whole: Tensor, truth: Tensor) -> Tensor:
    """Of the rate, of a pulse, and of an uneven rhythm. `truth` is as `heart_truth` gives it."""
    is_scored = truth[..., 0].isfinite()
    is_scored[:, :UNHEARD_S] = False
    logits, verdicts = (own[is_scored] for own in network(by_rate, whole))
    rate_bpm, is_uneven = truth[is_scored].T
    place = (rate_bpm / RATES_BPM[0]).log().div(STEP).clamp(0, len(RATES_BPM) - 1)
    shares = (1 - (place[:, None] - torch.arange(len(RATES_BPM))).abs()).relu()
    beats = rate_bpm > 0
    target = torch.cat([shares * beats[:, None], ~beats[:, None]], 1)
    each = [
        cross_entropy(logits, target),
        2 * binary_entropy(verdicts[:, 0], beats.float()),
        binary_entropy(verdicts[beats, 1], is_uneven[beats]) / 2,
    ]
    return torch.stack(each)
