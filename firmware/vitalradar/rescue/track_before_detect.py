"""Track before detect: the evidence for a breath whose rate wanders, summed over every path.

The window is cut into segments that do not overlap, so under noise they are independent. Each gives
a likelihood ratio for a line at each rate, with its second harmonic; the forward algorithm sums
their products over all paths of the rate. The sum has a mean of 1 under noise. By Markov's
inequality it passes 1 / p with a chance of at most p, so the threshold needs no fitting.
"""

from dataclasses import dataclass

import numpy as np

from ..dsp import Reals, Transforms, Values, power_of_two, tukey
from .spectra import MAX_BPM, MIN_BPM

SEGMENT_S, MIN_SEGMENTS = 15, 3
# The model: each segment's SNR at the rate and at twice the rate, for a person at the limit of
# detection; and the rate's step from one segment to the next, as in the real recordings.
SNRS, STEP_BPM = (1.5, 0.15), 1.8
# The carrier's phase is unknown, so this many directions in the I/Q plane are tried.
DIRECTIONS = 4
# A breath is a line. Beside its path, the excess over noise must be under this share of its own.
MAX_SPILL, BESIDE_BPM = 0.2, (5.0, 14.0)


@dataclass(frozen=True)
class Paths:
    """For each of a few cells."""

    log_ratio: Reals
    rate_bpm: Reals
    """The mean along the likeliest path."""
    is_line: Values


def follow(z: Values, noise: Reals, rate_hz: float, transforms: Transforms) -> Paths | None:
    """`z` is (frames, cells), and `noise` the variance of one part of each. None if it is short."""
    length = round(SEGMENT_S * rate_hz)
    segments, n = len(z) // length, power_of_two(2 * length)
    if segments < MIN_SEGMENTS:
        return None
    step_bpm, window = 60 * rate_hz / n, tukey(length, 0.25)
    rows = np.arange(round(MIN_BPM / step_bpm + 0.5), int(MAX_BPM / step_bpm) + 1)
    scaled = np.ascontiguousarray(z[-segments * length :] / np.sqrt(noise))
    # One segment to a column.
    columns = scaled.view(scaled.real.dtype).reshape(segments, length, -1).transpose(1, 0, 2)
    spectra = transforms.spectra(
        columns.reshape(length, -1), window / np.linalg.norm(window), n, bins=2 * rows[-1] + 1
    )[0]
    angles = np.pi * np.arange(DIRECTIONS) / DIRECTIONS
    parts = spectra.reshape(len(spectra), segments, -1, 2).transpose(1, 2, 0, 3)
    # (segments, cells, directions, rates)
    power = (abs(parts @ np.array([np.cos(angles), np.sin(angles)])) ** 2).swapaxes(2, 3)
    logs = sum(
        power[..., order * rows] * snr / (1 + snr) - np.log1p(snr)
        for order, snr in enumerate(SNRS, 1)
    )
    steps = np.exp(-0.5 * ((rows[:, None] - rows) * step_bpm / STEP_BPM) ** 2)
    log_ratios, path = _sum_paths(np.asarray(logs, float), steps / steps.sum(axis=1, keepdims=True))
    cells, best = np.arange(z.shape[1]), log_ratios.argmax(axis=1)
    path = rows[path[:, cells, best]]
    return Paths(
        np.logaddexp.reduce(log_ratios, axis=1) - np.log(DIRECTIONS),
        path.mean(axis=0) * step_bpm,
        _is_line(power[:, cells, best], path, step_bpm),
    )


def _sum_paths(logs: Reals, steps: Reals) -> tuple[Reals, Values]:
    """The forward algorithm along the first axis; and each segment's likeliest rate, given all."""
    peaks = logs.max(axis=-1, keepdims=True)
    ratios = np.exp(np.maximum(logs - peaks, -50))
    belief, total, beliefs = np.full(logs.shape[1:], 1 / len(steps)), peaks.sum(axis=0), []
    for ratio in ratios:
        belief = belief * ratio
        scale = belief.sum(axis=-1, keepdims=True)
        total += np.log(scale)
        beliefs.append(belief / scale)
        belief = beliefs[-1] @ steps
    later, path = np.ones_like(belief), []
    for belief, ratio in zip(beliefs[::-1], ratios[::-1], strict=True):
        path.append((belief * later).argmax(axis=-1))
        later = (later * ratio) @ steps.T
        later /= later.max(axis=-1, keepdims=True)
    return total[..., 0], np.array(path[::-1])


def _is_line(power: Reals, path: Values, step_bpm: float) -> Values:
    """`power` is (segments, cells, rates). Wind and walkers are broad, or come in bursts."""
    rows = np.arange(power.shape[2])
    away_bpm = (rows - path[..., None]) * step_bpm
    is_other = (abs(rows - 2 * path[..., None]) * step_bpm > 4) & (rows * step_bpm > 2.5)
    own = np.take_along_axis(power, path[..., None], 2)[..., 0]
    excess, is_line = own.mean(axis=0) - 1, np.median(own, axis=0) > 0.45 * own.mean(axis=0)
    for side in (-away_bpm, away_bpm):
        beside = is_other & (side > BESIDE_BPM[0]) & (side < BESIDE_BPM[1])
        count = beside.sum(axis=(0, 2))
        spill = (power * beside).sum(axis=(0, 2)) / np.maximum(count, 1) - 1
        # With nothing below it to compare with, a line cannot be told from drift.
        is_line &= (count >= len(own)) & (spill < MAX_SPILL * excess + 2 / np.sqrt(count + 1))
    return np.asarray(is_line)
