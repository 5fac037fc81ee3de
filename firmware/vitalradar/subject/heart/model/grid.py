"""The heart rates that compete."""

import numpy as np

from ....dsp import Reals

PER_OCTAVE = 30
RATES_BPM = 28.5 * 2 ** (np.arange(88) / PER_OCTAVE)
STEP = np.log(2) / PER_OCTAVE


def near(rates_bpm: Reals, spread: Reals | float) -> Reals:
    """(rates, RATES_BPM): 1 at each rate, and falling off by `spread` in the logarithm."""
    apart = np.log(np.maximum(rates_bpm, 1)[:, None] / RATES_BPM) / spread
    return np.asarray(np.exp(-0.5 * np.minimum(apart**2, 60)), np.float32)
