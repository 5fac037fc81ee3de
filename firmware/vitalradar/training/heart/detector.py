"""The beat detector over whole scenes, in PyTorch: `native/stages/heart_detector.c`'s twin."""

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as binary_entropy
from torch.nn.functional import pad

from ...subject.heart.model.detector import LAGS
from ...subject.heart.model.views import RATE_HZ, SERIES

STEP, REACH = 4, 12
"""The layers run once for this many frames, and the first of them sees this many."""
WIDTH = 48
DILATIONS = ((1, 2, 4), (1, 2, 4, 8, 16), (1, 2, 5, 11, 3))
MATCHED = [*range(8), 9]
"""The series that a template holds."""
TEMPLATE, FILTERS = 32, 3
MEMORY = 0.94
"""The weight that a template keeps each second."""
SUMMARY = 2 * len(MATCHED) + 1
"""A template's energy and its fit to new beats, by series; and how many beats it holds."""
SPAN = 80
"""Frames that hold a second's windows at either lag, and so the length of their transforms."""
SLACK = 7
"""Any part of a person's pulse may be marked, within this many frames, if always the same."""
UNHEARD = 3 * RATE_HZ


class Detector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry, self.mix = nn.Linear(REACH * SERIES, 2 * WIDTH), nn.Linear(2 * WIDTH, WIDTH)
        self.blocks = nn.ModuleList(
            nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in own) for own in DILATIONS
        )
        self.verdicts = nn.ModuleList(nn.Linear(WIDTH, STEP + more) for more in (0, 0, 2))
        self.trust = nn.ModuleList(
            nn.Sequential(nn.Linear(SUMMARY, 32), nn.ReLU(), nn.Linear(32, FILTERS * len(MATCHED)))
            for _ in LAGS[1:]
        )
        self.join = nn.ModuleList(nn.Linear(REACH * FILTERS, WIDTH) for _ in LAGS[1:])
        self.context = nn.ModuleList(nn.Linear(SUMMARY, WIDTH) for _ in LAGS[1:])
        for name, weights in self.named_parameters():
            if name.startswith("verdicts") and name.endswith("bias"):
                weights.data[:STEP] = -2

    def forward(self, x: Tensor) -> tuple[list[Tensor], Tensor]:
        """`x` is (scenes, frames, SERIES). Gives each stage's logits, and the last's other two."""
        spans = pad(x[..., MATCHED].mT, (SPAN - RATE_HZ, 0)).unfold(2, SPAN, RATE_HZ)
        spectra = torch.fft.rfft(spans.transpose(1, 2))
        logits = []
        h = self.mix(self.entry(_steps(x)).relu())
        for stage in range(len(LAGS)):
            for dilation, block in zip(DILATIONS[stage], self.blocks[stage], strict=True):  # type: ignore[call-overload]
                rows, count = pad(h.relu(), (0, 0, 2 * dilation, 0)), h.shape[1]
                taps = rows[:, :count], rows[:, dilation : dilation + count], rows[:, -count:]
                h = h + block(torch.cat(taps, 2))
            out = self.verdicts[stage](h.relu())
            logits.append(out[..., :STEP].flatten(1))
            if stage < len(self.join):
                h = h + self._matched(stage, spectra, logits[-1].sigmoid())
        return logits, out[..., STEP:]

    def _matched(self, stage: int, spectra: Tensor, chances: Tensor) -> Tensor:
        scenes, seconds = spectra.shape[:2]
        ages = torch.arange(seconds)[:, None] - torch.arange(seconds) - 1
        past = MEMORY ** ages.clamp(0) * (ages >= 0)
        first = SPAN - RATE_HZ - TEMPLATE + 1
        weights = chances.square().view(scenes, seconds, 1, RATE_HZ)
        late = first - LAGS[stage] + LAGS[0]
        new = torch.fft.irfft(spectra * torch.fft.rfft(weights, SPAN).conj())
        new = new[..., late : late + TEMPLATE]
        count = past @ weights.sum(3)
        mean = (past @ new.flatten(2)).view_as(new) / (count[..., None] + 0.3)
        energy = mean.square().sum(3)
        shape = mean / (energy[..., None] + 1).sqrt()
        fit = past @ (new * shape).sum(3) / (count + 0.3)
        summary = torch.cat([(energy / 4 + 0.2).log(), fit / 2, (count / 4 + 0.1).log()], 2)
        gains = self.trust[stage](summary).view(scenes, seconds, FILTERS, -1)
        each = torch.fft.irfft(spectra * torch.fft.rfft(shape, SPAN).conj())
        fits = (gains @ each[..., first : first + RATE_HZ]).mT.flatten(1, 2)
        context: Tensor = self.context[stage](summary).repeat_interleave(RATE_HZ // STEP, 1)
        joined: Tensor = self.join[stage](_steps(fits))
        return joined + context


def _steps(x: Tensor) -> Tensor:
    return pad(x, (0, 0, REACH - STEP, 0)).unfold(1, REACH, STEP).mT.flatten(2)


def losses(network: Detector, x: Tensor, truth: Tensor, stiffness: float) -> Tensor:
    """`truth` is (scenes, frames, 3): a bump at each beat; a beating heart; an uneven one."""
    logits, states = network(x)
    shifts, bumps = torch.arange(-SLACK, SLACK + 1), truth[..., 0].contiguous()
    length, each = x.shape[1] - UNHEARD, []
    for logit, lag, weight in zip(logits, LAGS, (0.25, 0.35, 1), strict=True):
        shifted = bumps[:, UNHEARD - lag - SLACK : -lag + SLACK].unfold(1, length, 1)
        gains = (shifted * logit.detach()[:, None, UNHEARD:]).sum(2) - stiffness * shifts**2
        best = shifted[torch.arange(len(x)), gains.argmax(1)]
        each.append(weight * binary_entropy(logit[:, UNHEARD:], best))
    wanted = truth[:, UNHEARD - RATE_HZ : -RATE_HZ : STEP, 1:]
    each.append(0.08 * binary_entropy(states[:, UNHEARD // STEP :], wanted))
    return torch.stack(each)
