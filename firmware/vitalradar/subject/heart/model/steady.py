"""The C core's template tracker. It knows only steady rhythms, and finds the faintest of them."""

import numpy as np

from vitalradar_native.beats import MAX_BEAT, VIEWS, BeatTracker

from .rhythms import FASTEST, SLOWEST
from .views import RATE_HZ

# A series that a template explains e times better adds WEIGHT to the log likelihood each second.
# A template that forgets quickly lets a wrong path die.
WEIGHT, TRUST, MEMORY, BIRTH, DEATH = 3.25, 0.52, 0.9, 0.03, 1e-5
# The prior, as log likelihood lost a second: by any heartbeat, and for each series that the sample
# rate rules out. A long beat holds any shorter rhythm too, so slow rates must explain more.
COST, COST_PER_MISSING, COST_SLOW, SLOW_BPM = 0.1, 0.15, 1.5, 80
# From beat to beat the length changes by about this share at 75 a minute, and by more when slower.
SPREAD, SPREAD_POWER, ROUNDING = 0.026, 1.2, 0.2


def steady_tracker(series: int) -> BeatTracker:
    """`series` of the VIEWS are in use."""
    lengths = np.arange(1.0, MAX_BEAT + 1)
    bpm = 60 * RATE_HZ / lengths
    cost = COST + COST_PER_MISSING * max(VIEWS - 1 - series, 0)
    costs = cost + COST_SLOW * np.maximum(np.log(SLOW_BPM / bpm), 0) ** 2
    spread = SPREAD * 60 * RATE_HZ / 75 * (75 / bpm) ** SPREAD_POWER
    return BeatTracker(
        shortest=int(FASTEST),
        longest=SLOWEST,
        weights=[WEIGHT / RATE_HZ] * VIEWS,
        cost=(costs * lengths / RATE_HZ).tolist(),
        spread=np.sqrt(spread**2 + ROUNDING).tolist(),
        trust=TRUST,
        memory=MEMORY,
        birth=BIRTH,
        death=DEATH,
    )
