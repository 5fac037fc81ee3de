"""A random heart, beat by beat: when it beats, and how each beat moves the chest."""

from dataclasses import dataclass
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from ..arrhythmias import ARRHYTHMIAS, fibrillation
from ..rhythms import SHORTEST_S
from ..wander import Floats
from .draw import Draw

RHYTHMS = {
    "sinus": 6.2,
    "fibrillation": 1.8,
    "salvos": 1.0,
    "bigeminy": 0.3,
    "trigeminy": 0.25,
    "pauses": 0.3,
    "flutter": 0.15,
}
AGES_S = np.arange(-0.3, 1.2, 0.003)
"""Of one beat's shape, from its first sound."""
MARGIN_S = 12
"""The beats begin and end this long outside the scene."""


@dataclass(frozen=True)
class Heartbeats:
    times_s: Floats
    usual_s: Floats
    """The length that each would have in a sinus rhythm."""
    is_uneven: NDArray[np.bool_]
    """It belongs to an arrhythmia."""


def heartbeats(draw: Draw, breathing_bpm: float, filling: Floats) -> Heartbeats:
    rhythm = draw.one_of(RHYTHMS)
    bpm = draw.log_uniform(31, 205) if draw.happens(0.45) else draw.uniform(52, 112)
    bpm = min(max(bpm, draw.uniform(1.6, 2.6) * breathing_bpm), 205)
    bpm = bpm if rhythm == "sinus" else np.clip(bpm, 45, 165 if rhythm == "fibrillation" else 135)
    calm = min(75 / bpm, 1.2) ** 1.5  # a fast heart varies little
    tempo = np.log(bpm) + calm**0.5 * draw.log_uniform(0.005, 0.07) * draw.slow(0.06, 2.5)[0]
    tempo += calm * draw.log_uniform(0.01, 0.2) * (filling - filling.mean()).clip(-1, 1)
    if draw.happens(0.15):
        change = draw.step(draw.uniform(0, draw.seconds), draw.log_uniform(1, 40))
        tempo += 0.35 * draw.rng.normal() * change
    usual = 60 / np.exp(tempo).clip(29, 212)
    shares = (ARRHYTHMIAS | {"fibrillation": fibrillation}).get(rhythm, lambda _: repeat(1.0))(
        draw.rng
    )
    turn_s = draw.uniform(0, draw.seconds) if draw.happens(0.15) else np.inf
    is_late = turn_s < np.inf and draw.happens(0.5)
    jitter, rows = calm * draw.log_uniform(0.003, 0.045), []
    t = -MARGIN_S - draw.uniform(0, 2)
    while t < draw.seconds + MARGIN_S:
        length = usual[min(max(int(t * draw.rate_hz), 0), len(usual) - 1)]
        is_uneven = rhythm != "sinus" and (t > turn_s) == is_late
        rows.append((t, length, is_uneven))
        length *= (next(shares) if is_uneven else 1) * (1 + jitter * draw.rng.normal())
        t += min(max(length, SHORTEST_S), 3.0)
    times_s, usual_s, flags = np.array(rows).T
    return Heartbeats(times_s, usual_s, flags > 0)


def knocks(draw: Draw, breaths_per_s: Floats) -> Heartbeats:
    """No heart's: one or two in each breath, as when a valve shuts or the echo's phase folds."""
    turns = draw.one_of({1: 1, 2: 3}) * draw.integral(breaths_per_s) + draw.uniform(0, 1)
    length_s, numbers = draw.seconds / np.ptp(turns), np.arange(-3, turns[-1] + 4)
    times_s = np.interp(numbers, turns, draw.t)
    times_s += (numbers - numbers.clip(turns[0], turns[-1])) * length_s
    return Heartbeats(times_s, np.full(len(times_s), length_s), np.zeros(len(times_s), bool))


def pulses(draw: Draw, beats: Heartbeats, count: int) -> Floats:
    """(count, samples): how the beats move several places on the chest, by about 1."""
    lengths = np.gradient(beats.times_s)
    before = np.diff(beats.times_s, prepend=beats.times_s[0] - beats.usual_s[0]) / beats.usual_s
    # A heart that had less time to fill beats more weakly.
    sizes = before.clip(0.4, 1.25) ** draw.uniform(0, 1.3)
    sizes *= np.exp(draw.log_uniform(0.02, 0.3) * draw.rng.normal(size=len(sizes)))
    if draw.happens(0.12):  # one swell that fills the beat
        number = np.interp(draw.t + 0.1, beats.times_s, np.arange(len(sizes)))
        swell = np.sin(np.pi * (number % 1) ** draw.uniform(0.55, 0.95)) ** 2
        return np.tile(sizes[number.astype(int)] * swell, (count, 1))

    usual_s = float(np.median(beats.usual_s))
    systole_s = draw.uniform(0.29, 0.44) * min(usual_s, 1.4) ** 0.5
    paces = (lengths / usual_s).clip(0.5, 1.3) ** draw.uniform(0, 0.5)
    paces *= np.exp(draw.log_uniform(0.003, 0.06) * draw.rng.normal(size=len(paces)))
    index = np.searchsorted(beats.times_s, draw.t) + np.arange(-2, 1)[:, None]
    ages = (draw.t - beats.times_s[index]) / paces[index]
    places = np.rint((ages - AGES_S[0]) / (AGES_S[1] - AGES_S[0])).astype(int)
    places = places.clip(0, len(AGES_S) - 1)

    def laid(shape: Floats, gains: Floats) -> Floats:
        return np.asarray(((gains * sizes)[index] * (shape - shape[0])[places]).sum(axis=0))

    loudness = draw.log_uniform(0.08, 1.5) * draw.happens(0.87)
    is_halved = 0.52 < usual_s < 1.1 and draw.happens(0.25)
    is_twinned = is_halved or draw.happens(0.22)
    delay_s = min(usual_s * draw.uniform(0.42, 0.54), 0.47) if is_halved else systole_s
    (own, sounds), (other, _), (third, _) = (
        _twins(draw, delay_s, loudness) if is_twinned else _shape(draw, systole_s, loudness, 1)
        for _ in range(3)
    )
    # An early beat from the ventricles has another shape, and every shape changes with the breath.
    is_odd = (before < 0.85) * draw.happens(0.35) * draw.uniform(0.3, 1)
    drift = draw.log_uniform(0.03, 0.8) * draw.slow(draw.log_uniform(0.02, 0.6), 3, 2)
    x = laid(own, 1 - is_odd) + laid(other, is_odd + np.interp(beats.times_s, draw.t, drift[0]))
    elsewhere = draw.log_uniform(0.05, 1) * draw.rng.normal(size=(count, 1)) + drift[1]
    x = x + elsewhere * laid(third, 1 + 0 * sizes) / 2
    rough = draw.log_uniform(0.05, 1.5) * laid(sounds, 1 + 0 * sizes)
    return np.asarray(x + rough * draw.resonant(draw.log_uniform(8, 40), 0.4, count))


def _twins(draw: Draw, delay_s: float, loudness: float) -> tuple[Floats, Floats]:
    """A beat whose two sounds look alike, so that it can pass for two."""
    first, other = (np.array(_shape(draw, 0.6 * delay_s, loudness, 0.2)) for _ in range(2))
    second = draw.uniform(0.45, 1.1) * (first + draw.log_uniform(0.15, 0.9) * other)
    shape, envelope = first + [np.interp(AGES_S - delay_s, AGES_S, own) for own in second]
    slow, _ = _shape(draw, delay_s, 0, 0)
    shape += draw.log_uniform(0.1, 1.5) * slow * shape.std() / slow.std()
    return shape * (AGES_S[-1] - 0.01 > AGES_S), envelope


def _shape(draw: Draw, systole_s: float, loudness: float, second: float) -> tuple[Floats, Floats]:
    """One beat at AGES_S: a slow pulse and a ringing at each heart sound; and their envelope."""

    def bump(centre_s: float, rise_s: float, fall_s: float) -> Floats:
        off = AGES_S - centre_s
        return np.exp(-0.5 * (off / np.where(off < 0, rise_s, fall_s)) ** 2)

    rise = draw.log_uniform(0.08, 0.4)
    shape = bump(*systole_s * np.array([draw.uniform(0.2, 0.8), rise, draw.log_uniform(0.1, 0.7)]))
    for _ in range(draw.rng.integers(4)):
        width_s = systole_s * draw.log_uniform(0.07, 0.3)
        centre_s = systole_s * draw.uniform(-0.1, 1.6)
        shape += 0.45 * draw.rng.normal() * bump(centre_s, width_s, width_s)
    shape *= draw.log_uniform(0.12, 1) if loudness else 1
    if draw.happens(0.2):  # the whole body recoils, and rings
        ringing = np.cos(2 * np.pi * draw.uniform(3, 7) * AGES_S + draw.uniform(0, 7))
        shape += draw.log_uniform(0.1, 1.5) * ringing * bump(0.18, 0.08, draw.uniform(0.06, 0.2))
    envelope, slope = np.zeros(len(AGES_S)), draw.uniform(0.8, 1.9)
    for centre_s, size in ((0.03, 1), (systole_s, second * draw.log_uniform(0.1, 1.4))):
        for low_hz in (3.5, 7, 14, 24):
            hz = draw.log_uniform(low_hz, 2 * low_hz)
            fall_s = draw.uniform(0.2, 0.8) / hz + draw.log_uniform(0.005, 0.06) * systole_s / 0.35
            part = loudness * size * draw.log_uniform(0.2, 1.3) * (5 / hz) ** slope
            window = part * bump(centre_s + draw.uniform(-0.02, 0.3 / hz), 0.6 * fall_s, fall_s)
            shape += window * np.cos(2 * np.pi * hz * AGES_S + draw.uniform(0, 7))
            envelope += window * (low_hz > 5)
    return shape * (AGES_S[-1] - 0.01 > AGES_S), envelope
