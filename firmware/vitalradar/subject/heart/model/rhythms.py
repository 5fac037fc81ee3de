"""Kinds of rhythm, each at many tempos, compete to explain the detector's beats."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitalradar_native.beats import MAX_BEAT
from vitalradar_native.rhythms import RhythmFilter
from vitalradar_native.stages.heart import RhythmStage
from vitalradar_native.stages.layers import Tables

from ....dsp import Reals
from .detector import LAGS
from .views import LAG_S, RATE_HZ

MEAN_S = 10
"""A rate is the mean over this time."""
LATE = LAGS[-1] + LAG_S * RATE_HZ
"""Frames from a beat to the detector's verdict on it."""
FASTEST, SLOWEST, SHORTEST = 11.2, 84, 10
"""Usual lengths of a beat, and the shortest single one, in frames."""


class Rhythm(NamedTuple):
    tempos: int
    prior: float
    drift: float
    """Of the tempo's logarithm, from beat to beat."""
    odd: float
    """The share of beats of almost any length."""
    beats: tuple[tuple[float, float], ...]
    """Each kind of beat: its length against the tempo, and the spread of its logarithm."""
    order: tuple[tuple[float, ...], ...] = ((1,),)
    """The chance of each kind after each."""


RHYTHMS = {
    "steady": Rhythm(58, 0.45, 0.014, 0.003, ((1, 0.018),)),
    "varying": Rhythm(28, 0.25, 0.022, 0.01, ((1, 0.06),)),
    # A normal beat, an early one, and the pause after it.
    "ectopic": Rhythm(
        20,
        0.15,
        0.025,
        0.05,
        ((1, 0.05), (0.66, 0.14), (1.25, 0.11)),
        ((0.75, 0.25, 0), (0, 0.2, 0.8), (0.6, 0.4, 0)),
    ),
    # A normal beat, and one that is dropped or comes very late.
    "pausing": Rhythm(14, 0.08, 0.025, 0.03, ((1, 0.06), (2.1, 0.22)), ((0.75, 0.25),) * 2),
    "irregular": Rhythm(14, 0.15, 0.04, 0.06, ((1, 0.19),)),
}
# The chances of another rhythm at each beat, and of a new path at each frame.
SWITCH, RESTART = 0.004, 1e-6
LARGEST_RATIO = 0.01 / RESTART
"""So that no peak pays for a new path in each of its frames."""
ODD_SPREAD, SWITCH_SPREAD = 0.5, 0.15


class States(NamedTuple):
    rhythm: NDArray[np.intp]
    tempo: Reals
    """In frames."""
    lengths: Reals
    moves: Reals
    prior: Reals


def _shares(weights: Reals) -> Reals:
    """Each row sums to 1. What is next to nothing becomes 0, which is quicker."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    return np.asarray(shares * (shares > 1e-6))


def _bell(ratio: Reals, spread: Reals | float) -> Reals:
    return _shares(np.exp(-0.5 * (np.log(ratio) / spread) ** 2) + 1e-30)


@cache
def states() -> States:
    rows = [
        (number, kind, tempo, own.prior / own.tempos / len(own.beats), own.drift, own.odd, *beat)
        for number, own in enumerate(RHYTHMS.values())
        for kind, beat in enumerate(own.beats)
        for tempo in np.geomspace(FASTEST, SLOWEST, own.tempos)
    ]
    rhythm, kind, tempo, prior, drift, odd, share, spread = np.array(rows).T[:, :, None]
    frames = np.arange(1, MAX_BEAT + 1)
    usual = _bell(frames / (share * tempo), np.hypot(spread, 0.45 / tempo))
    lengths = ((1 - odd) * usual + odd * _bell(frames / tempo, ODD_SPREAD)) * (frames >= SHORTEST)
    order = np.zeros((len(rows), len(rows)))
    for number, own in enumerate(RHYTHMS.values()):
        members = np.flatnonzero(rhythm == number)
        kinds = kind[members, 0].astype(int)
        order[np.ix_(members, members)] = np.array(own.order)[np.ix_(kinds, kinds)]
    moves = _shares(order * np.exp(-abs(np.log(tempo / tempo.T)) / drift))
    moves += SWITCH * _shares(_bell(tempo / tempo.T, SWITCH_SPREAD) * prior.T)
    tables = (
        np.ascontiguousarray(x, "f4") for x in (_shares(lengths).T, _shares(moves), prior[:, 0])
    )
    return States(rhythm[:, 0].astype(np.intp), tempo[:, 0], *tables)


class RhythmTracker(RhythmStage):
    """Takes the detector's chances, a second at a time."""

    def __init__(self) -> None:
        own, mean = states(), MEAN_S * RATE_HZ
        tables = Tables(
            "vr_rhythm_states",
            states=len(own.tempo),
            tempos=own.tempo,
            kinds=own.rhythm,
            late=LATE,
            mean=mean,
            largest_ratio=LARGEST_RATIO,
        )
        history = int(mean - LATE)
        super().__init__(tables, RhythmFilter(own.lengths, own.moves, RESTART * own.prior, history))
