"""What a random person does besides breathing: fidgets, turns, walks, comes, goes and falls."""

import numpy as np

from ..wander import Floats
from .draw import Draw


class Movements:
    """Their sum, for each of a body's reflectors."""

    def __init__(self, draw: Draw, reflectors: int) -> None:
        self._draw, self._count = draw, reflectors
        self._shift_mm: Floats = np.zeros((reflectors, len(draw.t)))
        self._jerk_mm, self._speed_mm_s = np.zeros((2, len(draw.t)))
        self._log_gain: Floats = np.zeros(len(draw.t))
        self.chest_share: Floats = np.ones(len(draw.t))
        """Of the breathing, how much is towards the radar in this posture."""
        self.is_moving = np.zeros(len(draw.t), bool)
        self.is_here = np.ones(len(draw.t), bool)
        self.nearness: Floats = np.ones(len(draw.t))

    def fidget(self, start_s: float, length_s: float, size_mm: float) -> None:
        """A small one leaves the breathing readable."""
        draw = self._draw
        self._jerk_mm += size_mm * draw.span(start_s, start_s + length_s, min(length_s / 2, 1))
        if size_mm > 0.8:
            self.is_moving |= draw.during(start_s + 0.2, start_s + length_s + 0.5)

    def shift(self, start_s: float, length_s: float, distance_mm: float, gain: float) -> None:
        """To a new posture, in which the echo is `gain` times as strong as in the first."""
        draw = self._draw
        done = draw.step(start_s, length_s)
        bends = 1 + draw.log_uniform(0.03, 0.6) * draw.rng.normal(size=(self._count, 1))
        self._shift_mm += distance_mm * draw.one_of({-1: 1, 1: 1}) * bends * done
        self._log_gain += done * (np.log(gain) - self._log_gain)
        if draw.happens(0.35):
            share = draw.log_uniform(0.1, 1.5) / min(gain, 1) ** 0.5
            self.chest_share += done * (share - self.chest_share)
        if draw.happens(0.75):
            self.fidget(start_s, length_s, draw.log_uniform(1, 20))
        self.is_moving |= draw.during(start_s + 0.2, start_s + length_s + 0.5)

    def walk(self, start_s: float, length_s: float) -> None:
        draw = self._draw
        speed = draw.log_uniform(150, 1200)
        self._speed_mm_s += speed * draw.span(start_s, start_s + length_s, min(length_s / 2, 1))
        self.shift(start_s, length_s, 10, draw.log_uniform(0.15, 2))

    def enter(self, start_s: float, length_s: float) -> None:
        self.nearness *= self._draw.step(start_s, length_s) ** self._draw.uniform(1, 2)
        self.is_here &= self._draw.t > start_s + 0.3 * length_s
        self.shift(start_s, length_s, self._draw.log_uniform(300, 2000), 1)

    def leave(self, start_s: float, length_s: float) -> None:
        self.nearness *= (1 - self._draw.step(start_s, length_s)) ** self._draw.uniform(1, 2)
        self.is_here &= self._draw.t < start_s + length_s
        self.shift(start_s, length_s, self._draw.log_uniform(300, 2000), 1)

    def paths_and_gains(self) -> tuple[Floats, Floats]:
        draw, count = self._draw, self._count
        paths, log_gain = self._shift_mm, self._log_gain
        if self._jerk_mm.any():
            jerks = draw.slow(draw.log_uniform(0.3, 2), draw.uniform(2, 5), count + 1)
            together = draw.uniform(0, 0.95)
            paths = paths + self._jerk_mm * (together * jerks[0] + (1 - together) * jerks[1:])
        if self._speed_mm_s.any():
            heading = np.tanh(2 * draw.slow(0.08))
            limbs = draw.uniform(0.1, 0.8) * draw.resonant(draw.uniform(0.7, 2), 0.2, count)
            paths = paths + self._draw.integral(self._speed_mm_s * (heading + limbs))
            passing = draw.uniform(0.1, 1) * draw.slow(draw.log_uniform(0.1, 0.5))[0]
            log_gain = log_gain + (self._speed_mm_s / 150).clip(max=1) * passing
        return paths, np.exp(log_gain) * self.nearness


def everyday(draw: Draw, moves: Movements, start_s: float, end_s: float, per_min: float) -> None:
    count = draw.rng.poisson(per_min * max(end_s - start_s, 0) / 60)
    for at_s in np.sort(draw.rng.uniform(start_s, max(end_s, start_s), count)):
        length_s = min(draw.log_uniform(0.6, 7), end_s - at_s + 0.5)
        if draw.happens(0.55):
            moves.fidget(at_s, length_s, draw.log_uniform(0.2, 20))
        else:
            gain = float(np.exp(0.7 * draw.rng.normal()).clip(0.15, 2.5))
            moves.shift(at_s, length_s, draw.log_uniform(3, 200), gain)


def pacing(draw: Draw, moves: Movements, start_s: float, end_s: float) -> None:
    """Walks with stops, or one long stretch of restlessness."""
    for _ in range(draw.rng.integers(1, 5)):
        length_s = min(draw.log_uniform(4, 60), end_s - start_s)
        if length_s < 1:
            return
        if draw.happens(0.75):
            moves.walk(start_s, length_s)
        else:
            moves.fidget(start_s, length_s, draw.log_uniform(3, 25))
        start_s += length_s + draw.log_uniform(1, 20)
