"""A random scene at a radar's own sample rate, with every heartbeat known.

Half of its work is what passes for a heart: a breath's harmonics, pumps, shaking seats and jumps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..wander import Floats
from . import chest
from .beam import Beam
from .draw import Draw, Signal
from .heartbeats import Heartbeats, heartbeats, knocks, pulses
from .machines import MACHINES, machine
from .vehicle import Vehicle

SAMPLE_RATES_HZ = {8: 0.2, 10: 1, 12: 0.6, 16: 0.7, 20: 1.5, 25: 1.5, 30: 1, 36: 2, 40: 1, 50: 1.5}
SAMPLE_RATES_HZ |= {64: 0.7, 80: 1.5, 100: 3, 128: 0.7, 250: 1.5}
FATES = {"beats": 6.9, "arrest": 1.3, "enters": 0.3, "breathes": 1.0, "nobody": 0.5}
"""What only `breathes` is a pump or a phantom."""


@dataclass(frozen=True)
class HeartScene:
    z: Signal
    """(cells, samples)."""
    rate_hz: int
    beats: Heartbeats
    span_s: tuple[float, float]
    """The heart beats only from the first to the second."""
    breathing_bpm: Floats
    """By second, as the chest model might read it: late, a little off, or 0 for no reading."""


def heart_scene(seed: Sequence[int], seconds: int, fate: str | None = None) -> HeartScene:
    rate_hz = Draw([*seed, 0], 1).one_of(SAMPLE_RATES_HZ)
    draw = Draw(seed, seconds, rate_hz)
    fate = fate or draw.one_of(FATES)
    is_high = rate_hz >= 20 and draw.happens(0.55)
    ghz = draw.uniform(58, 79) if is_high else draw.log_uniform(1.5, 26)
    beam = Beam(1e9 * ghz, draw.one_of({1: 9, 2: 0.4, 4: 0.6}), "folded")
    at_s = draw.uniform(14, seconds - 6)
    span_s = {"beats": (-np.inf, np.inf), "arrest": (-np.inf, at_s), "enters": (at_s - 8, np.inf)}
    start_s, end_s = span_s.get(fate, (-np.inf, -np.inf))
    is_driven = draw.happens(0.7 if fate == "breathes" else 0.05)
    breath = chest.breathing(draw, "ventilator" if is_driven else "free", draw.happens(0.25))
    beats = heartbeats(draw, breath.usual_bpm, breath.filling)

    count = draw.one_of({1: 3, 2: 1.5, 3: 2, 5: 2, 8: 1})
    heart_mm = draw.log_uniform(0.05, 0.6)
    living = draw.span(max(start_s, -9), np.clip(end_s, -9, 1e4) + 0.5, draw.uniform(0.4, 1.5))
    others = np.arange(count)[:, None] > 0
    shares = np.where(others, draw.rng.uniform(-0.4, 1.1, (count, 1)), 1)
    level = np.exp(draw.log_uniform(0.02, 0.5) * draw.slow(draw.log_uniform(0.03, 0.4))[0])
    paths = heart_mm * living * level * shares * pulses(draw, beats, count)
    is_moved = fate == "breathes" or (fate == "arrest" and draw.happens(0.12))
    if fate != "nobody":
        body = _breaths(draw, breath, count, heart_mm, is_driven and fate == "breathes")
        body += (
            heart_mm * _tremor(draw, count) * (1 if draw.happens(0.5) or not is_driven else 0.05)
        )
        if draw.happens(0.35 if fate == "breathes" else 0.02):
            knocking = pulses(draw, knocks(draw, breath.breaths_per_s), count) * ~breath.is_paused
            body += heart_mm * draw.log_uniform(0.5, 4) * knocking
        rest = body[:, [int(np.clip(end_s, 0, seconds - 1) * rate_hz)]]
        paths += rest + (body - rest) * (1 if is_moved else living)
    paths += _movements(draw, count, heart_mm, living, (start_s, end_s))
    paths += _shaking(draw, heart_mm, 0.25 if fate == "beats" else 0.5)

    mixture = beam.mixture(draw, np.where(others, draw.rng.uniform(0.2, 1.2, (count, 1)), 1)[:, 0])
    glint = draw.log_uniform(0.003, 0.4) * (draw.slow(0.1, 2.5, count) + shares * breath.filling)
    if draw.happens(0.45 if fate == "breathes" else 0.1):  # each breath leaves the range bin
        glint = (
            glint - draw.log_uniform(1, 10) * (breath.filling - draw.uniform(0, 1)).clip(-1, 1) ** 2
        )
    z = mixture @ (np.exp(glint * (1 if is_moved else living)) * beam.echoes(paths))
    pulse = min(beam.radians_per_mm * heart_mm, 1)
    z = z + _surroundings(draw, beam, pulse, 0.9 if fate == "nobody" else 0.12)
    told_bpm = _told_bpm(draw, breath, is_moved | (living > 0.5) * (fate != "nobody"))
    return HeartScene(_receiver(draw, z, pulse), rate_hz, beats, (start_s, end_s), told_bpm)


def _told_bpm(draw: Draw, breath: chest.Breathing, is_breathing: NDArray[np.bool_]) -> Floats:
    each = slice(draw.rate_hz - 1, None, draw.rate_hz)
    weights = np.ones(int(draw.uniform(12, 30)))
    sums = np.convolve(breath.breaths_per_s[each], weights)[: draw.seconds]
    counts = np.minimum(np.arange(draw.seconds) + 1, len(weights))
    told_bpm = 60 * sums / counts * np.exp(0.008 * draw.slow(0.1)[0][each])
    # The last reading stands through a short pause.
    lately = np.convolve((is_breathing & ~breath.is_paused)[each], np.ones(10))[: draw.seconds]
    is_told = (lately > 0) & (draw.t[each] > draw.uniform(8, 16)) & draw.happens(0.85)
    return np.asarray(told_bpm * is_told)


def _breaths(
    draw: Draw, breath: chest.Breathing, count: int, heart_mm: float, is_pump: bool
) -> Floats:
    depth_mm = max(draw.log_uniform(0.8, 11) * min(18 / breath.usual_bpm, 1) ** 0.6, 4 * heart_mm)
    lags_s = draw.rng.uniform(-0.07, 0.07, count) * min(60 / breath.usual_bpm, 6)
    filling = np.array([np.interp(draw.t - lag_s, draw.t, breath.filling) for lag_s in lags_s])
    paths = depth_mm * draw.rng.uniform(0.2, 1.1, (count, 1)) * filling
    if draw.happens(0.6 if is_pump else 0.1):  # each stroke, or each turn, makes something ring
        flow = np.gradient(filling[0]) * draw.rate_hz * 60 / breath.usual_bpm
        turned = np.gradient(np.tanh(draw.log_uniform(0.5, 8) * (flow + draw.uniform(-1, 1))))
        ratio = draw.two_sided_hz / draw.log_uniform(2.5, 15)
        rung = draw.filtered(turned, 1 / (1 - ratio**2 + 2j * draw.log_uniform(0.03, 0.4) * ratio))
        hiss = abs(flow) * draw.resonant(draw.log_uniform(4, 30), 0.4)[0]
        noise = rung.real if draw.happens(0.65) else hiss
        paths += heart_mm * draw.log_uniform(0.02, 0.8 if is_pump else 0.2) * noise / noise.std()
    return np.asarray(paths)


def _tremor(draw: Draw, count: int) -> Floats:
    """A living body's own movement, in units of its pulse. It has power at every frequency."""
    hz = draw.hz
    gain = np.hypot(hz, draw.log_uniform(0.03, 0.6)) ** -draw.uniform(0.9, 2)
    gain /= np.hypot(1, hz / draw.log_uniform(1.5, 30)) ** draw.uniform(0, 1.2)
    if draw.happens(0.25):
        peak_hz = draw.log_uniform(1.5, 14)
        gain *= 1 + draw.uniform(0.5, 4) * np.exp(-0.5 * (np.log(hz / peak_hz) / 0.25) ** 2)
    x = draw.coloured(gain, count + 1) * np.linalg.norm(gain[1:]) / np.linalg.norm(gain[hz > 1])
    x = x[0] + draw.log_uniform(0.1, 1.5) * x[1:]
    unrest = draw.uniform(0, 0.8) * draw.slow(draw.log_uniform(0.05, 1.5))[0]
    steps = np.diff(x, prepend=x[:, :1]) * np.exp(unrest.clip(-2, 1.5))
    return np.asarray(draw.log_uniform(0.012, 0.7) * steps.cumsum(axis=1))


def _movements(
    draw: Draw, count: int, heart_mm: float, living: Floats, span_s: tuple[float, float]
) -> Floats:
    """Twitches, fidgets, gasps, and the fall or the arrival at each end of the span."""
    speed, slow = np.zeros(len(draw.t)), np.zeros(len(draw.t))
    for at_s in draw.rng.uniform(0, draw.seconds, int(draw.seconds * draw.log_uniform(0.008, 0.4))):
        twitch = np.exp(-0.5 * ((draw.t - at_s) / draw.log_uniform(0.03, 0.6)) ** 2)
        speed += heart_mm * draw.log_uniform(1, 25) * twitch
    speed *= living if draw.happens(0.7) else 1
    fidgets = draw.rng.uniform(0, draw.seconds, draw.rng.poisson(draw.seconds / 200))
    for at_s in (*fidgets, *(own for own in span_s if np.isfinite(own) and draw.happens(0.5))):
        length_s = draw.log_uniform(1, 6)
        slow += draw.log_uniform(3, 100) * draw.span(at_s - length_s, at_s, 0.45 * length_s)
    ways = draw.slow(draw.log_uniform(1.5, 9), 2, count + 1)
    paths = draw.integral(speed * (ways[0] + 0.5 * ways[1:]))
    if slow.any():
        paths += draw.integral(slow * draw.slow(1, 2.5, count))
    at_s = span_s[1] if np.isfinite(span_s[1]) and draw.happens(0.25) else np.inf
    while (at_s := at_s + draw.uniform(6, 18)) < draw.seconds:
        paths += draw.log_uniform(2, 15) * (draw.step(at_s, 0.5) - draw.step(at_s + 0.5, 1.1))
    return paths


def _shaking(draw: Draw, heart_mm: float, chance: float) -> Floats | float:
    if not draw.happens(chance):
        return 0.0
    kind = draw.one_of({"ride": 2, "resonance": 1.5, "lines": 1.5})
    if kind == "ride":
        x = Vehicle(draw).left_mm(draw.t < 0)
        return x * draw.log_uniform(0.03, 1)
    if kind == "resonance":
        hz = draw.log_uniform(0.8, min(0.45 * draw.rate_hz, 25))
        x = draw.resonant(hz, draw.log_uniform(0.015, 0.3))[0] * min(1, 2 / hz)
        x *= np.exp(draw.uniform(0, 0.5) * draw.slow(0.1)[0])
        return np.asarray(heart_mm * draw.log_uniform(0.03, 1.5) * x)
    x = np.zeros(len(draw.t))
    for _ in range(draw.rng.integers(1, 4)):
        hz = draw.log_uniform(3, 70)
        wobble = draw.log_uniform(0.001, 3) * draw.slow(0.1)[0]
        line = np.sin(2 * np.pi * hz * draw.t + wobble + draw.uniform(0, 7))
        x += draw.log_uniform(0.01, 0.06) * (10 / hz) ** draw.uniform(0, 0.7) * line
    return x * draw.log_uniform(0.1, 2)


def _surroundings(draw: Draw, beam: Beam, pulse: float, chance: float) -> Signal | float:
    """`pulse` is how far a beat moves the echo."""
    z: Signal | float = 0.0
    if draw.happens(chance):
        kind = draw.one_of({name: share for name, (_, share) in MACHINES.items()})
        size = draw.log_uniform(0.03, 30 if chance > 0.5 else 1.5) * pulse
        z = size * machine(draw, beam, kind, -10)[0]
    if draw.happens(0.12):  # a fan's blades
        turns = 2 * np.pi * draw.log_uniform(5, 60) * draw.t
        turns += draw.log_uniform(0.001, 2) * draw.slow(0.1)[0]
        blades = np.exp(1j * draw.log_uniform(0.3, 6) * np.sin(turns))
        z = z + draw.log_uniform(0.005, 0.4) * draw.phasors(beam.cells, 1) * blades
    if draw.happens(0.15):
        mains = np.sin(2 * np.pi * (draw.one_of({50: 1, 60: 1}) + draw.uniform(-0.1, 0.1)) * draw.t)
        z = z + draw.log_uniform(0.003, 0.06) * draw.phasors() * mains
    return z


def _receiver(draw: Draw, z: Signal, pulse: float) -> Signal:
    t, white = draw.t, draw.rng.normal(size=(len(z), 2 * len(draw.t))).view(complex)
    noise = draw.one_of({(0.0015, 0.05): 4, (0.0015, 0.3): 3, (0.08, 0.7): 3})
    level = pulse * draw.log_uniform(*noise)
    if draw.happens(0.15):
        white = draw.filtered(white, 1 / (1 + 1j * draw.two_sided_hz / draw.log_uniform(2, 40)))
    z = z + level * np.sqrt(draw.rate_hz / 50) * white
    if draw.happens(0.3):
        flicker = draw.coloured(draw.hz ** -draw.uniform(0.4, 1.2), 2)
        z = z + level * draw.log_uniform(0.5, 20) * (flicker[0] + 1j * flicker[1])
    if draw.happens(0.08):  # a logger takes another range bin for a moment
        for start_s in draw.rng.uniform(0, draw.seconds, draw.rng.integers(1, 6)):
            is_elsewhere = draw.during(start_s, start_s + draw.log_uniform(0.1, 4))
            z = np.where(
                is_elsewhere, (draw.uniform(0, 4) + draw.uniform(0.3, 1) * z) * draw.phasors(), z
            )
    front_end = draw.one_of({"plain": 5.2, "ac": 2, "phase": 2.1, "single": 0.7})
    if front_end == "ac":
        s = 1j * draw.two_sided_hz / draw.log_uniform(0.02, 0.9)
        z = draw.filtered(z, s / (1 + s))
    if front_end == "phase":
        phase = np.angle(z + draw.log_uniform(0.03, 1) * draw.phasors())
        if draw.happens(0.5):
            often = draw.log_uniform(0.01, 0.6) * np.exp(draw.slow(0.2)[0]) / draw.rate_hz
            jumps = (draw.rng.random(len(t)) < often) * draw.rng.uniform(-3, 3, len(t))
            phase += draw.log_uniform(0.1, 1) * (jumps.cumsum() if draw.happens(0.6) else jumps)
        z = np.exp(1j * phase)
    else:
        skew = 1.3 if draw.happens(0.1) else 0.25
        skewed = draw.uniform(0.8, 1.2) * (z * np.exp(1j * draw.uniform(-skew, skew))).imag
        z = z.real + 1j * skewed * (front_end != "single")
    is_lost = np.zeros(len(t), bool)
    if draw.happens(0.08):
        gap_s = draw.log_uniform(0.1, 2)
        every_s = max(draw.log_uniform(1, 30), 5 * gap_s)
        is_lost = (t + draw.uniform(0, 0.3) * every_s * draw.slow(0.2)[0]) % every_s < gap_s
    elif draw.happens(0.04):  # a module that sends at half the rate, or less
        is_lost = (
            np.diff(np.floor(t * max(draw.rate_hz / draw.uniform(1.5, 4), 8)), prepend=-1) == 0
        )
    return np.array([np.interp(t, t[~is_lost], row[~is_lost]) for row in z])
