"""The chance that clutter, and no breath, made a line.

A tarpaulin, a walker or settling rubble spreads its power widely, so it shows in the rest of the
cell's spectrum. Where that holds only noise, there is probably no clutter. Where it holds more, a
line must stand far above what such clutter would put at its rate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..dsp import TINY, Reals, Values
from .likelihood import WANDERS, Periodogram, shapes_of, skirt_of
from .spectra import MIN_BPM

# Clutter falls with one of these powers of the rate, from one of these levels over the noise.
SLOPES, LEVELS, LEVEL_AT_BPM = np.arange(4), np.exp(np.arange(-2.5, 16, 0.4)), 15.0
# From rate to rate it varies about that, as the mean of this many bins does.
EVENNESS = 4.0
# A line reaches this far, or this share of its rate. What lies just above it is this wide.
GUARD_BPM, GUARD_SHARE, ABOVE_BPM = 3.0, 0.2, 9.0
LOWEST_BPM, LOWEST_RIVAL_BPM, RIVAL_BPM = 2.0, 7.0, 2.0
HARMONICS, HARMONIC_WIDTH = (3, 4), 0.05
# How much of the excess across a line's direction, and at its harmonics, is expected in the line.
ACROSS_SHARE, HARMONIC_SHARE = 0.3, 0.5
# A strong breath's skirts are those of a line this wide.
SKIRT_WANDER = WANDERS[2]
# The log odds of clutter that shows in those two places alone.
NARROW_LOG_ODDS = -2.0


class Chances(NamedTuple):
    """For each line."""

    sway: Reals
    """Of irregular movement, which the chest model can tell from breathing."""
    pulses: Reals
    """Of what it cannot: a train of pulses, as from someone who paces, or a line's skirt."""
    is_second: Values
    """The cell has a stronger line."""


def clutter_chances(
    heard: Periodogram, noise: float, cells: Values, rates_bpm: Reals, angles: Reals
) -> Chances:
    """For lines in these cells, whose powers lie at these double angles."""
    mean, cosines, sines = heard.moments[:, cells] / noise
    turned = cosines * np.cos(angles)[:, None] + sines * np.sin(angles)[:, None]
    along, across = np.maximum(mean + turned, 0), np.maximum(mean - turned, 0)
    rows, padding = rates_bpm[:, None] / heard.step_bpm, heard.resolution_bpm / heard.step_bpm
    bins = np.arange(along.shape[1], dtype=np.float32)
    # A narrow line about the top, and a wider one: the first axis below.
    tops = (along * (abs(bins - rows) <= np.maximum(WANDERS[-1] * rows, 1))).argmax(axis=1)
    centres = np.array([tops, rows[:, 0]], np.float32)
    shapes, looks = shapes_of(bins, centres, centres * np.array(WANDERS)[1:3, None], padding)
    line = (along * shapes).sum(axis=2)

    rest, above, harmonics = _surroundings(heard, rates_bpm[:, None], along)
    chances, levels = _broad_clutter(heard, along, rest / padding, rates_bpm)
    sway = (chances * _tails(line[..., None], looks[..., None], levels, chances > 1e-7)).sum(axis=2)

    def excess(power: Reals, count: Reals) -> tuple[Reals, Reals]:
        """Over the noise, with room for its own error; and the log odds that it is not chance."""
        level, count = np.maximum(power, 1), np.maximum(count, 1)
        return level - 1 + level / np.sqrt(count) / 2, count * (level - 1 - np.log(level))

    upper, _ = excess(np.average(along, 1, above), above.sum(axis=1) / padding)
    crossed, crossed_odds = excess((across * shapes).sum(axis=2), looks)
    high, high_odds = excess(np.average(mean, 1, harmonics), 2 * harmonics.sum(axis=1) / padding)
    is_there = special.expit(NARROW_LOG_ODDS + crossed_odds + high_odds)
    is_there = np.maximum(chances.sum(axis=1), is_there)
    sway += is_there * (_tails(line, looks, upper) + _tails(line, looks, ACROSS_SHARE * crossed))
    pulses = is_there * _tails(line, looks, HARMONIC_SHARE * high)
    # Beside a stronger line, this may be its skirt.
    strongest = (along * (bins * heard.step_bpm > MIN_BPM)).argmax(axis=1)
    peak, apart = along[np.arange(len(along)), strongest], (tops - strongest) / (strongest + 1)
    skirt = peak * skirt_of(apart / SKIRT_WANDER)
    is_second = peak > along[np.arange(len(along)), tops]
    pulses += is_second * _tails(line, looks, skirt + TINY)
    return Chances(sway.min(axis=0), pulses.min(axis=0), is_second)


def _tails(line: Reals, looks: Reals, clutter: Reals, where: Values | bool = True) -> Reals:
    """The chance of so high a line, over the noise and clutter that is expected at this level."""
    ratio = line / (1 + clutter)
    out = np.zeros(ratio.shape)
    special.fdtrc(2 * looks, 2 * EVENNESS * (1 + 1 / clutter) ** 2, ratio, out=out, where=where)
    return out


def _broad_clutter(
    heard: Periodogram, along: Reals, weights: Reals, rates_bpm: Reals
) -> tuple[Reals, Reals]:
    """For each line and each spectrum of clutter: its posterior, and its level at the line.

    Before the spectrum is seen, clutter is as likely as none.
    """
    gains, costs = _whittle_terms(heard.step_bpm, along.shape[1])
    weights = weights.astype(np.float32)
    logs = (along * weights) @ gains - weights @ costs - np.log(gains.shape[1])
    chances = special.softmax(np.column_stack([logs, np.zeros(len(logs))]), axis=1)[:, :-1]
    return chances, _spectra(rates_bpm)


def _spectra(rates_bpm: Reals) -> Reals:
    falls = (LEVEL_AT_BPM / np.maximum(rates_bpm, 1)[:, None]) ** SLOPES
    return np.asarray(falls[..., None] * LEVELS).reshape(len(rates_bpm), -1)


@lru_cache(2)
def _whittle_terms(step_bpm: float, bins: int) -> tuple[Reals, Reals]:
    spectra = _spectra(step_bpm * np.arange(bins))
    return spectra / (1 + spectra), np.log1p(spectra)


def _surroundings(heard: Periodogram, rates_bpm: Reals, along: Reals) -> tuple[Values, ...]:
    """For each line: all other bins, those just above it, and those of its high harmonics."""
    bpm, resolution_bpm = heard.step_bpm * np.arange(along.shape[1]), heard.resolution_bpm
    guard_bpm = np.maximum(GUARD_SHARE * rates_bpm, max(GUARD_BPM, 1.5 * resolution_bpm))
    rest = (abs(bpm - rates_bpm) > guard_bpm) & (bpm > LOWEST_BPM)
    is_near = abs(bpm - rates_bpm) < guard_bpm + ABOVE_BPM

    def without_rival(own: Values) -> Values:
        """The strongest other line may be a second person's, or this one's second harmonic."""
        rival_bpm = bpm[(along * own * (bpm > LOWEST_RIVAL_BPM)).argmax(axis=1), None]
        return np.asarray(own & (abs(bpm - rival_bpm) > max(RIVAL_BPM, resolution_bpm)))

    above = without_rival(rest & is_near) & (bpm > rates_bpm)
    reach_bpm = [HARMONIC_WIDTH * k * rates_bpm + resolution_bpm / 2 for k in HARMONICS]
    apart_bpm = [abs(bpm - k * rates_bpm) for k in HARMONICS]
    harmonics: Values = np.asarray(np.less(apart_bpm, reach_bpm).any(axis=0))
    fastest = bpm > bpm[-1] - ABOVE_BPM  # these stand in, where the band holds none
    above, harmonics = (
        np.where(x.any(axis=1, keepdims=True), x, fastest) for x in (above, harmonics)
    )
    return without_rival(rest), above, harmonics
