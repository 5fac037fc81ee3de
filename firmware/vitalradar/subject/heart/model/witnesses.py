"""What speaks for and against each heart rate, second by second.

The witnesses are the detector, the rhythms, the steady tracker, and how the views repeat and keep
to the breath. They run in the C core: see `native/stages/heart.h`.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vitalradar_native.beats import MAX_BEAT
from vitalradar_native.stages.heart import Detector, Rhythms, WitnessStage
from vitalradar_native.stages.layers import Layer, Tables

from ....dsp import Reals, tukey
from . import detector
from .grid import RATES_BPM, STEP, near
from .rhythms import RHYTHMS, RhythmTracker, states
from .steady import steady_tracker
from .views import RATE_HZ, used_views

LONGEST_LAG = 172
MULTIPLES = np.array([1 / 3, 1 / 2, 1, 3 / 2, 2, 3])
"""Of a beat's length. A true one repeats at the whole multiples alone."""
BREATH_SAMPLES = 417
NEGLIGIBLE = 1e-9


class Testimony(NamedTuple):
    by_rate: Reals
    """(RATES_BPM, features)."""
    whole: Reals
    chances: Reals
    """Of a beat in each of the second's frames."""
    rhythms: Rhythms
    breathing_bpm: float
    """The chest model's, or else the strongest line of the breath's view."""
    fit: float
    """Of the last beats, by the steady tracker or by any rhythm: the arsinh of their gain."""


class Witnesses:
    def __init__(self, rate_hz: float, weights: Path = detector.WEIGHTS) -> None:
        """`rate_hz` is that of the samples which the views are made from."""
        series = int(used_views(rate_hz).sum())
        self._detector, self._rhythms = Detector(detector.network(weights)), RhythmTracker()
        self._stage = WitnessStage(_maps(), self._rhythms, steady_tracker(series), series)

    def push(self, frames: Reals, breathing_bpm: float = 0) -> Testimony:
        """One second of the views, and the chest model's last breathing rate, if any."""
        chances, summary = self._detector.push(frames)
        rhythms = self._rhythms.push(chances)
        by_rate, whole, pace_bpm, fit = self._stage.push(frames, chances, summary, breathing_bpm)
        return Testimony(by_rate, whole, chances, rhythms, pace_bpm, fit)


def matrices() -> dict[str, Reals]:
    """Those of `vr_witness_maps`."""
    own = states()
    counts = np.array([rhythm.tempos for rhythm in RHYTHMS.values()])[own.rhythm, None]
    lags = (60 * RATE_HZ / RATES_BPM * MULTIPLES[:, None]).ravel()
    apart = (np.arange(LONGEST_LAG, -1, -1)[:, None] - lags) / (0.5 + lags / 100)
    taps = np.exp(-0.5 * apart**2)
    return {
        "tempos": near(60 * RATE_HZ / own.tempo, 1.3 / counts),
        "lengths": near(120 * RATE_HZ / np.arange(1, 2 * MAX_BEAT + 1), 1.3 * STEP),
        "multiples": taps / np.maximum(taps.sum(axis=0), 0.5),
    }


@cache
def _maps() -> Tables:
    layers = {name: Layer(own * (own > NEGLIGIBLE)) for name, own in matrices().items()}
    return Tables(
        "vr_witness_maps", rates_bpm=RATES_BPM, taper=tukey(BREATH_SAMPLES, 0.3), **layers
    )
