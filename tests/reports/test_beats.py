"""Figures from single heartbeats."""

from dataclasses import replace

import numpy as np

from vitalradar.events import Beat
from vitalradar.reports.beats import Variability


def beats(intervals_ms, start_s=0):
    times = start_s + np.cumsum(intervals_ms) / 1000
    return [
        Beat(t=t, beat_s=t, interval_ms=int(ms)) for t, ms in zip(times, intervals_ms, strict=True)
    ]


def test_variability_leaves_out_an_irregular_stretch_though_its_steps_are_small():
    intervals = [800] * 40 + [760, 880] * 20 + [800] * 40
    variability = Variability()
    for beat in beats(np.array(intervals)):
        variability.add(beat if beat.interval_ms == 800 else replace(beat, irregular=True))
    assert variability.describe().startswith("RMSSD 0 ms, SDNN 0 ms, over 80 beats")


def test_variability_follows_its_formulas_over_clean_stretches_only():
    clean, variability = np.random.default_rng(0).integers(780, 860, 60), Variability()
    for beat in [*beats(clean), *beats([500, 1100, 820, 800, 810], 100)]:
        variability.add(beat)
    rmssd, sdnn = np.sqrt(np.mean(np.diff(clean) ** 2)), clean.std(ddof=1)
    assert variability.describe().startswith(
        f"RMSSD {rmssd:.0f} ms, SDNN {sdnn:.0f} ms, over 60 beats"
    )
