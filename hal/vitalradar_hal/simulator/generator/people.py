"""A random person: a body of several reflectors, and what befalls it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..wander import Floats
from . import chest, movements
from .beam import Beam
from .draw import LEAD_IN_S, RATE_HZ, Draw, Signal, breathing_band_rms
from .labels import Label
from .vehicle import Vehicle

Fate = Literal["stays", "leaves", "arrest"]


@dataclass(frozen=True)
class Life:
    style: chest.Style
    fate: Fate
    enters: bool
    has_holds: bool
    moves_per_min: float
    walks: bool
    ends_early: bool = False


@dataclass(frozen=True)
class Figure:
    z: Signal
    """(cells, samples). Calm breathing has unit size in the first cell's breathing band."""
    uncancelled: Signal
    """The same with all of a vehicle's shaking."""
    labels: NDArray[np.int8]
    breaths_per_s: Floats
    filling: Floats
    end_s: float
    """When they leave, or their heart stops."""


def person(draw: Draw, beam: Beam, life: Life, vehicle: Vehicle | None) -> Figure:
    count = draw.one_of({1: 2.2, 2: 1.6, 3: 2.2, 5: 2.2, 8: 1.8})
    breath = chest.breathing(draw, life.style, life.has_holds)
    depth_mm = draw.log_uniform(0.8, 12) * min(18 / breath.usual_bpm, 1.2) ** 0.5
    moves = movements.Movements(draw, count)
    start_s, end_s = _script(draw, moves, life)
    living = 1 - draw.step(end_s - 1, draw.uniform(0.3, 2)) * (life.fate == "arrest")
    gasps, is_gasping = _gasps(draw, end_s if life.fate == "arrest" else np.inf)

    restlessness = {"ventilator": draw.log_uniform(1e-3, 0.2), "phantom": 0}.get(life.style, 1)
    others = np.arange(count)[:, None] > 0
    shares = np.where(others, draw.rng.uniform(draw.uniform(-0.5, 0.4), 1.2, (count, 1)), 1)
    lags_s = others * draw.rng.uniform(-0.08, 0.08, (count, 1)) * min(60 / breath.usual_bpm, 6)
    filling = np.array([np.interp(draw.t - lag_s, draw.t, breath.filling) for lag_s in lags_s])
    heart_mm = min(draw.log_uniform(0.07, 0.7), 0.3 * depth_mm) * (life.style != "phantom")
    beats = heart_mm * chest.pulse(draw, breath.usual_bpm, breath.filling)
    beats = np.array([np.roll(beats, draw.rng.integers(3)) for _ in range(count)])
    vital = beats * np.where(others, draw.rng.uniform(-0.4, 1.2, (count, 1)), 1)
    vital = (vital + depth_mm * shares * filling) * moves.chest_share
    vital += _sway(draw, count, depth_mm) * restlessness
    rest = vital[:, [min(int(min(end_s, draw.seconds) * RATE_HZ), len(draw.t) - 1)]]
    rest = rest * draw.happens(0.5)
    paths, gain = moves.paths_and_gains()
    paths = paths + rest + living * (vital - rest) + depth_mm * shares * gasps

    # A surface that moves also turns, which changes the strength of its echo.
    glint = draw.log_uniform(0.003, 0.35) * draw.rng.normal(size=(count, 1)) * filling.clip(max=2)
    glint += restlessness * draw.log_uniform(0.003, 0.25) * draw.slow(0.03, 2, count)
    gain = gain * np.exp(glint * living)
    mixture = beam.mixture(draw, np.where(others, draw.rng.uniform(0.2, 1.2, (count, 1)), 1)[:, 0])
    calm = mixture[0] @ beam.echoes(depth_mm * shares * breath.unbroken)
    mixture = mixture / breathing_band_rms(calm)

    def seen(shaking_mm: Floats | float) -> Signal:
        return np.asarray(mixture @ (gain * beam.echoes(paths + shaking_mm)))

    z = seen(vehicle.left_mm(moves.is_moving) if vehicle else 0)
    labels = np.where(breath.is_paused, Label.PAUSING, Label.BREATHING).astype(np.int8)
    labels[draw.t > end_s + chest.PAUSE_SHOWS_S] = Label.NOTHING
    labels[moves.is_moving | is_gasping] = Label.MOVING
    labels[~moves.is_here | (draw.t < start_s)] = Label.NOTHING
    uncancelled = seen(vehicle.shaking_mm) if vehicle else z
    return Figure(z, uncancelled, labels, breath.breaths_per_s, breath.filling, end_s)


def _script(draw: Draw, moves: movements.Movements, life: Life) -> tuple[float, float]:
    """Adds the movements, and returns from when to when the person is there and alive."""
    start_s, end_s = -5.0, np.inf
    if life.enters:
        start_s = draw.uniform(LEAD_IN_S, max(0.6 * draw.seconds, LEAD_IN_S))
        moves.enter(start_s, draw.log_uniform(2, 10))
    if life.fate != "stays":
        earliest_s = start_s + 20 if life.enters else LEAD_IN_S + 15
        end_s = draw.uniform(earliest_s, max(draw.seconds - 20, earliest_s))
        if life.ends_early:
            end_s = draw.uniform(LEAD_IN_S - 4, LEAD_IN_S + 15)
    last_s = min(end_s, draw.seconds)
    movements.everyday(draw, moves, start_s, last_s, life.moves_per_min)
    if life.walks:
        from_s = max(start_s, LEAD_IN_S - 4) if draw.happens(0.6) else draw.uniform(start_s, last_s)
        movements.pacing(draw, moves, from_s, last_s)
    if life.fate == "leaves":
        length_s = draw.log_uniform(1, 8)
        moves.leave(end_s - length_s, length_s)
    elif life.fate == "arrest":
        if draw.happens(0.45):
            length_s = draw.uniform(1, 4)
            slump_mm, gain = draw.log_uniform(10, 300), draw.log_uniform(0.2, 1.5)
            moves.shift(end_s - length_s, length_s, slump_mm, gain)
        if draw.happens(0.2):  # the body is jolted, or slides
            movements.everyday(draw, moves, end_s + 5, draw.seconds, 2)
    return start_s, end_s


def _gasps(draw: Draw, arrest_s: float) -> tuple[Floats, NDArray[np.bool_]]:
    filling, is_gasping = np.zeros(len(draw.t)), np.zeros(len(draw.t), bool)
    at_s, gap_s = arrest_s if draw.happens(0.3) else np.inf, draw.uniform(9, 20)
    while (at_s := at_s + gap_s * draw.uniform(0.7, 1.4)) < draw.seconds:
        length_s = draw.uniform(0.8, 2.4)
        rise = draw.step(at_s, 0.3 * length_s) - draw.step(at_s + 0.3 * length_s, 0.7 * length_s)
        filling += draw.log_uniform(0.7, 2.5) * rise
        is_gasping |= draw.during(at_s + 0.2, at_s + length_s + 0.5)
    return filling, is_gasping


def _sway(draw: Draw, count: int, depth_mm: float) -> Floats:
    """Nobody sits quite still: a slow sway, a fine tremor, and sometimes speech."""
    slow = draw.slow(draw.log_uniform(0.012, 0.09), draw.uniform(1.3, 3), count + 1)
    slow *= np.exp(draw.uniform(0, 0.6) * draw.slow(0.03))
    sway = depth_mm * draw.log_uniform(0.01, 1.1) * (slow[0] + draw.log_uniform(0.1, 1) * slow[1:])
    if draw.happens(0.3):  # someone who sits unsupported sways by as much as they breathe
        restless = draw.slow(draw.log_uniform(0.03, 0.16), draw.uniform(1.5, 2.5), count + 1)
        size_mm = min(draw.log_uniform(0.3, 4), 1.2 * depth_mm)
        sway += size_mm * (restless[0] + draw.uniform(0.1, 0.8) * restless[1:])
    tremor = draw.slow(draw.log_uniform(0.3, 3), draw.uniform(1.2, 2.5), count)
    size_mm = min(draw.log_uniform(0.001, 0.12), 0.04 * depth_mm)
    sway += size_mm * tremor * np.exp(draw.uniform(0, 0.8) * draw.slow(0.15))
    if draw.happens(0.08):
        start_s = draw.uniform(0, draw.seconds)
        talking = draw.span(start_s, start_s + draw.uniform(10, 90), 1)
        sway += depth_mm * draw.log_uniform(0.02, 0.12) * talking * draw.band(0.4, 6)
    return np.asarray(sway)
