"""The series in which a heartbeat shows, and those that tell it from other things.

A real beat is a short burst from 4 to 50 Hz, whose shape differs with each person and posture. The
first eight series are levelled to a variance of about 1. Four are the chest's speed in octave
bands. Four are the complex signal's log power in bands, which needs no demodulation. The others
keep what levelling takes away: the breath, and how loud each moment is against the last seconds.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vitalradar_native.beats import VIEWS
from vitalradar_native.stages import heart
from vitalradar_native.stages.layers import Tables

from ....dsp import Reals
from ....intake.butterworth import bank, butterworth

RATE_HZ, SERIES = heart.RATE_HZ, heart.SERIES
SPEED_BANDS_HZ = ((0.8, 2), (2, 4), (4, 8), (8, 16))
BURST_BANDS_HZ = ((4, 8), (8, 16), (12, 24), (25, 45))
# A band is left out if it begins above this share of the sample rate.
HIGHEST_BAND = 0.42
ENVELOPE_HZ = (0.7, 10.0)
DEMODULATION_HZ = 14.0
# The speed with the breath in it, and the speed with all of the pulse.
WIDE_BANDS_HZ = ((0.06, 5), (0.6, 9))
LAG_S = 0.55
"""Of the series behind the samples."""


def used_views(rate_hz: float) -> NDArray[np.bool_]:
    """Which of the first VIEWS series this sample rate allows."""
    return np.array([low < HIGHEST_BAND * rate_hz for low, _ in SPEED_BANDS_HZ + BURST_BANDS_HZ])


def banks(rate_hz: float) -> dict[str, Reals]:
    def band(order: int, low_hz: float, high_hz: float) -> Reals:
        is_used = low_hz < HIGHEST_BAND * rate_hz
        return butterworth(order, low_hz, high_hz, rate_hz) if is_used else np.zeros((1, 5))

    return {
        "bursts": bank([band(3, *edges) for edges in BURST_BANDS_HZ for _ in "IQ"]),
        "smooth": bank([band(6, 0, DEMODULATION_HZ)] * VIEWS),
        "bands": bank([band(2, *edges) for edges in SPEED_BANDS_HZ + (ENVELOPE_HZ,) * 4]),
        "wide": bank([band(1, *edges) for edges in WIDE_BANDS_HZ * 4]),
    }


@lru_cache(32)
def _filters(rate_hz: float) -> Tables:
    middles_hz = np.sqrt([low * min(high, rate_hz / 2) for low, high in BURST_BANDS_HZ])
    quadrature = np.repeat(0.5 / np.sin(np.pi * np.minimum(middles_hz / rate_hz, 0.5)), 2)
    return heart.view_filters(rate_hz, quadrature, used_views(rate_hz), **banks(rate_hz))


class BeatViews(heart.Views):
    def __init__(self, rate_hz: float) -> None:
        super().__init__(_filters(rate_hz))
