"""How a random person breathes, and how their heart moves the chest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..wander import Floats
from .draw import LEAD_IN_S, Draw

Style = Literal["free", "metronome", "ventilator", "phantom"]
"""A phantom is a mechanical chest on a test bench. It has no pulse, and does not sway."""
DRIVEN = ("ventilator", "phantom")
# Nobody can tell a pause from the turn of a breath sooner.
PAUSE_SHOWS_S = 2.5


@dataclass(frozen=True)
class Breathing:
    filling: Floats
    """From about 0 to 1."""
    breaths_per_s: Floats
    is_paused: NDArray[np.bool_]
    usual_bpm: float
    unbroken: Floats
    """The filling as it would be with no pause."""


def breathing(draw: Draw, style: Style, has_holds: bool) -> Breathing:
    is_extreme = draw.happens(0.3)
    bpm = draw.log_uniform(4.1, 92) if is_extreme else 16 * np.exp(0.3 * draw.rng.normal())
    tempo = np.full(len(draw.t), bpm / 60)
    if style == "free":
        tempo *= np.exp(draw.log_uniform(0.005, 0.14) * draw.slow(0.012)[0])
        if draw.happens(0.15):
            change = draw.step(draw.uniform(30, draw.seconds), draw.log_uniform(1, 40))
            tempo *= np.exp(np.clip(0.4 * draw.rng.normal(), -0.9, 0.9) * change)
    pace, filling = _cycles(draw, tempo.clip(4 / 60, 1.5), style)
    if style == "free" and draw.happens(0.15):  # hypopnoea, or a few deep breaths
        start_s = draw.uniform(20, draw.seconds)
        episode = draw.span(start_s, start_s + draw.uniform(10, 50), draw.uniform(1, 5))
        filling = filling * draw.log_uniform(0.3, 4) ** episode
    held, is_paused = np.zeros(len(draw.t)), np.zeros(len(draw.t), bool)
    start_s = draw.uniform(LEAD_IN_S - 7, LEAD_IN_S if draw.happens(0.35) else draw.seconds - 10)
    while has_holds and start_s < draw.seconds:
        end_s = max(start_s, LEAD_IN_S) + draw.log_uniform(6, 50)
        held += draw.span(start_s - 0.8, end_s + 1, draw.uniform(0.6, 1.5))
        is_paused |= draw.during(start_s + PAUSE_SHOWS_S, end_s + 0.5)
        start_s = end_s + draw.log_uniform(6, 120)
    paused = _paused(draw, filling, held) if has_holds else filling
    return Breathing(paused, pace, is_paused, bpm, filling)


def _paused(draw: Draw, filling: Floats, held: Floats) -> Floats:
    """A breath is held where it is, or the chest sinks to rest. A little may leak through."""
    if draw.happens(0.5):
        return filling * (1 - held * (1 - draw.happens(0.2) * draw.uniform(0, 0.06)))
    before = np.maximum.accumulate(np.arange(len(held)) * (held < 0.5))
    return np.asarray(filling + held * (filling[before] - filling))


def _cycles(draw: Draw, tempo: Floats, style: Style) -> tuple[Floats, Floats]:
    """The breaths a second, and the filling. Each breath has its own length, depth and shape."""
    timing, depth = {
        "free": (draw.log_uniform(0.015, 0.27), draw.log_uniform(0.03, 0.4)),
        "metronome": (draw.log_uniform(0.003, 0.05), draw.log_uniform(0.03, 0.2)),
        "ventilator": (draw.log_uniform(1e-5, 2e-3), draw.log_uniform(1e-3, 0.02)),
        "phantom": (draw.log_uniform(1e-5, 2e-3), draw.log_uniform(1e-5, 0.01)),
    }[style]
    clock = draw.integral(tempo) + draw.uniform(2, 3)
    count = int(2 * clock[-1]) + 8
    early, deep, skew, rest = draw.rng.normal(size=(4, count))
    # Free breaths drift apart; paced ones come back to the beat.
    starts = (
        np.exp(timing * early).cumsum() - 1
        if style == "free"
        else np.arange(count) + timing * early
    )
    progress = np.interp(clock, starts, np.arange(count))
    index, part = progress.astype(int), progress % 1
    depths = np.exp(depth * deep)
    if style == "free" and draw.happens(0.3):
        depths *= np.where(draw.rng.random(count) < 0.04, draw.uniform(1.6, 3), 1)  # sighs
    active = 1 - draw.happens(0.65) * draw.uniform(0.03, 0.35)
    top = (active * draw.uniform(0.3, 0.55) * np.exp(timing * skew)).clip(0.12, 0.9 * active)
    if is_sine := draw.happens(0.4 if style in DRIVEN else 0.05):
        active, top = 1.0, np.full(count, 0.5)
    lag = 1 if is_sine else draw.uniform(1, 2.2)
    inhale = _ease(part / top[index])
    exhale = (1 - _ease((part - top[index]) / (active - top[index]))) ** lag
    base = draw.uniform(0, 0.5) * depth * np.interp(progress, np.arange(count), rest)
    return np.gradient(progress) * draw.rate_hz, depths[index] * inhale * exhale + base


def _ease(x: Floats) -> Floats:
    return np.asarray((1 - np.cos(np.pi * x.clip(0, 1))) / 2)


def pulse(draw: Draw, breathing_bpm: float, filling: Floats) -> Floats:
    """The heart's movement of the chest, with a peak-to-peak size of about 1."""
    bpm = draw.log_uniform(32, 190) if draw.happens(0.25) else draw.uniform(52, 105)
    tempo = min(max(bpm, draw.uniform(1.4, 2.5) * breathing_bpm), 200) / 60
    tempo = tempo * (1 + draw.log_uniform(0.001, 0.05) * draw.slow(0.05)[0])
    clock = draw.integral(tempo * (1 + draw.uniform(0, 0.1) * (filling - 0.5).clip(-1, 1))) + 2
    spread = 0.2 if draw.happens(0.08) else draw.log_uniform(0.001, 0.04)
    count = int(1.5 * clock[-1]) + 8
    starts = np.exp(spread * draw.rng.normal(size=count)).cumsum() - 1
    turn = np.exp(2j * np.pi * np.interp(clock, starts, np.arange(count)))
    x, harmonic, fall = np.zeros(len(draw.t)), turn, draw.uniform(0, 2) if draw.happens(0.85) else 5
    for order in range(1, min(int(9 / tempo.mean()), 8) + 1):
        x += (harmonic * draw.phasors()).real * draw.uniform(0.2, 1) / order**fall
        harmonic = harmonic * turn
    # Real beats differ from each other, and hold a burst of faster movement.
    burst = ((1 + turn.real) / 2) ** 4 * draw.band(3, 9.5)[0]
    x = x / x.std() * (1 + draw.uniform(0, 0.3) * draw.slow(0.5)[0])
    return np.asarray((x + draw.log_uniform(0.02, 2) * burst) / 3.5)
