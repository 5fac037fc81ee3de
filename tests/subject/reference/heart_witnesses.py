"""What speaks for and against each heart rate, second by second."""

import math
from functools import cache

import numpy as np

from vitalradar.dsp import Reals
from vitalradar.subject.heart.model.grid import RATES_BPM, STEP, near
from vitalradar.subject.heart.model.rhythms import MEAN_S, RHYTHMS, states
from vitalradar.subject.heart.model.steady import steady_tracker
from vitalradar.subject.heart.model.views import RATE_HZ
from vitalradar_native.beats import MAX_BEAT, VIEWS, BeatEstimate
from vitalradar_native.stages.heart import Rhythms

from .heart_periodicity import Periodicity

_USUAL_LENGTHS = near(120 * RATE_HZ / np.arange(1, 2 * MAX_BEAT + 1), 1.3 * STEP)
_FINE_BPM = np.geomspace(24, 260, 600)
_VOTES = np.stack([near(_FINE_BPM / 1.002, spread) for spread in (STEP / 1.5, 2 * STEP)], axis=2)
SETTLED_S = 20


class Witnesses:
    def __init__(self, series):
        self._series, self._seconds = series, 0
        self._steady, self._periodicity = steady_tracker(self._series), Periodicity()

    def push(self, frames, chances, summary, rhythms, breathing_bpm):
        self._seconds += 1
        self._steady.push(frames[:, :VIEWS])
        steady = self._steady.estimate()
        (counted, kinds), (tracked, fit) = _of_rhythms(rhythms), _of_steady(steady)
        by_rate = np.hstack(
            [counted, tracked, self._periodicity.push(frames, chances, breathing_bpm)]
        )
        heard = [self._series / VIEWS, min(self._seconds / SETTLED_S, 1)]
        beats = [chances.sum() / 4, 2 * chances.max(), chances @ chances / 2]
        parts = np.arcsinh(summary), kinds, fit, np.array(heard + beats)
        whole = np.concatenate([*parts, frames[:, 10:].mean(axis=0)], dtype=np.float32)
        breathing_bpm = breathing_bpm or self._periodicity.breathing_bpm
        recent = max(float(fit[1]), math.asinh(rhythms.gain))
        return by_rate, whole, breathing_bpm, recent


@cache
def _tempos() -> tuple[Reals, Reals]:
    """Where each state lies among the rates, and which rhythm it belongs to."""
    own = states()
    counts = np.array([rhythm.tempos for rhythm in RHYTHMS.values()])[own.rhythm, None]
    return near(60 * RATE_HZ / own.tempo, 1.3 / counts), np.eye(len(RHYTHMS), dtype="f4")[
        own.rhythm
    ]


def _log(chances: Reals, least: float) -> Reals:
    """From 0 at the least to about 2 at 1."""
    return np.asarray(2 - np.log(chances + least) * (2 / math.log(least)))


def _of_rhythms(rhythms: Rhythms) -> tuple[Reals, Reals]:
    places, members = _tempos()
    chances, rates_bpm = members * rhythms.chances[:, None], rhythms.rates_bpm
    votes = _VOTES[_FINE_BPM[:-1].searchsorted(rates_bpm)].sum(axis=0) / len(rates_bpm)
    by_rate = [3 * votes[:, :1], _log(votes, 0.01), _log(places.T @ chances, 1e-4)]
    kinds = [2 * rhythms.chances @ members, np.arcsinh([rhythms.gain, rates_bpm.std() / 3])]
    return np.concatenate(by_rate, axis=1), np.concatenate(kinds)


def _of_steady(estimate: BeatEstimate) -> tuple[Reals, Reals]:
    chances = estimate.lengths.astype(np.float32) @ _USUAL_LENGTHS
    ends, path, fit, odds = estimate.intervals.cumsum(), np.zeros(len(RATES_BPM)), np.zeros(6), 0.0
    if len(ends):
        count = max(int(np.searchsorted(ends, MEAN_S * RATE_HZ, "right")), 1)
        rate_bpm = 60 * RATE_HZ * count / ends[count - 1 : count]
        path = near(rate_bpm, STEP)[0]
        apart = abs(np.log(np.arange(1, 2 * MAX_BEAT + 1) / 2 / estimate.intervals[:5].mean()))
        odds = -np.log(max(1 - estimate.lengths[apart < 0.08].sum(), 1e-9)) / 5
        gains = estimate.gains.cumsum() * RATE_HZ / ends
        recent = min(int(np.searchsorted(ends, 2 * RATE_HZ)), len(ends) - 1)
        power = (estimate.shape[: ends[0]] ** 2).mean(axis=0)
        lengths = np.log(estimate.intervals[:count])
        sizes = gains[count - 1], gains[recent], power[:3].sum(), power[3:].sum()
        fit = np.arcsinh([*sizes, 20 * lengths.std(), ends[-1] / RATE_HZ / MEAN_S])
    by_rate = [2 * chances, _log(chances, 1e-5), 2 * path, odds * path]
    return np.column_stack(by_rate), np.r_[fit, odds, -np.log(estimate.no_heartbeat + 1e-9) / 8]
