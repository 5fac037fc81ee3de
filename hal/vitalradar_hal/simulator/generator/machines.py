"""Things that move and are not alive. Each gives its reflectors' paths in mm, and their gain."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..wander import Floats
from .beam import Beam
from .draw import Draw, Signal

Motion = tuple[Floats, Signal | float]


def _turns(draw: Draw, on: Floats, hz: float, wobble: float) -> Floats:
    speed = hz * on * (1 + wobble * draw.slow(0.02)[0])
    return np.asarray(2 * np.pi * (draw.integral(speed) + draw.rng.random()))


def _parts(draw: Draw, most: int) -> Floats:
    return draw.rng.uniform(0.25, 1, (draw.rng.integers(1, most + 1), 1))


def _drum(draw: Draw, beam: Beam, on: Floats) -> Motion:
    """A washer's panel, a rocking cradle or a pendulum."""
    turns = _turns(draw, on, draw.log_uniform(5, 160) / 60, draw.log_uniform(1e-5, 4e-3))
    bent = draw.log_uniform(0.003, 0.4)
    x = sum(bent**n * np.sin((n + 1) * turns + draw.uniform(0, 7)) for n in range(3))
    size_mm = draw.log_uniform(0.03, 20) * (on if draw.happens(0.6) else 1)
    return size_mm * _parts(draw, 3) * x, 1


def _pump(draw: Draw, beam: Beam, on: Floats) -> Motion:
    """Bellows, which move just as a chest does."""
    part = _turns(draw, on, draw.log_uniform(8, 45) / 60, draw.log_uniform(1e-5, 2e-3))
    top = draw.uniform(0.25, 0.5)
    knots = [0, top, top + draw.uniform(0.25, 0.5), 1]
    stroke = np.interp(part / (2 * np.pi) % 1, knots, [0, 1, 0, 0])
    stroke += draw.uniform(0.3, 1) * ((1 - np.cos(np.pi * stroke)) / 2 - stroke)
    return draw.log_uniform(0.5, 15) * _parts(draw, 3) * stroke, 1


def _swivel(draw: Draw, beam: Beam, on: Floats) -> Motion:
    """A fan whose head sweeps to and fro."""
    turns = _turns(draw, on, 1 / draw.log_uniform(5, 30), draw.log_uniform(1e-5, 2e-3))
    crank = draw.uniform(0.05, 1)
    heading = draw.uniform(0.3, 0.9) * np.arcsin(crank * np.sin(turns)) / np.arcsin(crank)
    arms = draw.log_uniform(5, 200) * _parts(draw, 4)
    facing = draw.rng.uniform(-1.5, 1.5, arms.shape) * draw.uniform(0, 1)
    gain: Signal = np.exp(draw.uniform(0, 1.6) * np.cos(2 * heading + draw.uniform(-2, 2)))
    if draw.happens(0.6):
        blades = np.cos(_turns(draw, on, draw.uniform(1, 60), draw.log_uniform(1e-5, 1e-2)))
        gain = gain * (1 + on * draw.log_uniform(0.01, 0.7) * draw.phasors() * blades)
    return arms * np.cos(heading + facing), gain


def _fan(draw: Draw, beam: Beam, on: Floats) -> Motion:
    """Its blades, or what sampling folds them to."""
    turns = _turns(draw, on, draw.uniform(1.2, 10), draw.log_uniform(1e-5, 0.05))
    gusts = on * np.exp(draw.log_uniform(0.003, 0.8) * draw.slow(draw.log_uniform(0.02, 0.3)))
    size_mm = draw.log_uniform(0.02, 2) / beam.radians_per_mm
    return size_mm * _parts(draw, 2) * gusts * np.sin(turns), 1


def _curtain(draw: Draw, beam: Beam, on: Floats) -> Motion:
    """Or a plant: folds that swing in a draught, partly together."""
    folds = _parts(draw, 6)
    if draw.happens(0.35):
        low_hz = draw.log_uniform(0.02, 0.3)
        hz = low_hz + draw.log_uniform(0.3, 1.5)
        swings = draw.band(low_hz, hz, len(folds) + 1)
    else:
        hz, damping = draw.log_uniform(0.08, 1.5), draw.log_uniform(0.1, 1)
        swings = draw.resonant(hz, damping, len(folds) + 1)
    gusts = on * np.exp(draw.happens(0.7) * draw.uniform(0, 0.9) * draw.slow(0.04))
    together = draw.uniform(0, 1) * draw.happens(0.7)
    swings = together * swings[0] + (1 - together) * swings[1:]
    # A draught that swings a long fold far only flutters a short one.
    return draw.log_uniform(0.3, 40 / max(hz / 0.35, 1)) * gusts * folds * swings, 1


def _vibration(draw: Draw, beam: Beam, on: Floats) -> Motion:
    shaking = draw.resonant(draw.log_uniform(1.2, 9), draw.log_uniform(0.03, 0.5))
    return draw.log_uniform(0.005, 0.7) * _parts(draw, 2) * on * shaking, 1


def _vacuum(draw: Draw, beam: Beam, on: Floats) -> Motion:
    """A robot that crosses the floor in straight lines, and turns at the walls."""
    side_mm, speed_mm_s = draw.uniform(2e3, 6e3), draw.log_uniform(80, 450)
    place, t = complex(*draw.rng.uniform(0, side_mm, 2)), 0.0
    knots, stop_s = [(t, place)], draw.happens(0.6) * draw.uniform(0.3, 3)
    while t < draw.seconds:
        wall = draw.one_of({0: 1, side_mm: 1}) + 1j * draw.uniform(0, side_mm)
        wall = wall if draw.happens(0.5) else complex(wall.imag, wall.real)
        t, place = t + abs(wall - place) / speed_mm_s + 0.1, wall
        knots += [(t, place), (t := t + stop_s, place)]
    times_s, places = np.array(knots).T
    radar = draw.uniform(0, side_mm) - 1j * draw.uniform(100, 1500)
    range_mm = np.hypot(abs(np.interp(draw.integral(on), times_s.real, places) - radar), 500)
    parts = 1 + 0.02 * _parts(draw, 3)
    return parts * range_mm, (range_mm / range_mm.mean()) ** -draw.uniform(1, 2)


def _hum(draw: Draw, beam: Beam, on: Floats) -> Motion:
    """The mains, which sampling may fold to any rate. Its frequency wanders by some mHz."""
    hz = draw.log_uniform(0.07, 3)
    turns = _turns(draw, np.ones(len(on)), hz, draw.log_uniform(1e-6, 0.012) / hz)
    return np.zeros((1, len(on))), on * np.sin(turns)


MACHINES: dict[str, tuple[Callable[[Draw, Beam, Floats], Motion], float]] = {
    "drum": (_drum, 1.8),
    "pump": (_pump, 0.5),
    "swivel": (_swivel, 1.7),
    "fan": (_fan, 0.9),
    "curtain": (_curtain, 2.8),
    "vibration": (_vibration, 0.6),
    "vacuum": (_vacuum, 1.3),
    "hum": (_hum, 0.7),
}
"""Each kind, and how common it is in training."""
HOUSEHOLD = ("swivel", "curtain", "vacuum")
"""These are rare where no clutter is expected, as in a driver's seat."""
LIKE_A_PHANTOM = ("drum", "pump", "hum")
"""These never come there, so that a mechanical chest on a bench is read."""


def machine(draw: Draw, beam: Beam, kind: str, start_s: float) -> tuple[Signal, NDArray[np.bool_]]:
    """Its echo, which moves with about unit size in the first cell, and when it runs."""
    end_s = draw.uniform(start_s + 30, draw.seconds + 10) if draw.happens(0.4) else 1e9
    on = draw.span(start_s, end_s, draw.log_uniform(0.1, 3))
    if kind == "drum" and draw.happens(0.4):
        run_s, rest_s = draw.log_uniform(8, 60), draw.log_uniform(2, 15)
        part_s, edge_s = (draw.t + draw.uniform(0, 60)) % (run_s + rest_s), draw.uniform(0.05, 2)
        on *= (np.minimum(part_s, run_s - part_s) / edge_s).clip(0, 1)
    paths_mm, gain = MACHINES[kind][0](draw, beam, on)
    sizes = draw.rng.uniform(0.3, 1, len(paths_mm))
    z = beam.mixture(draw, sizes) @ (gain * beam.echoes(paths_mm))
    is_running = on > 0.3
    size = z[0, is_running].std() if is_running.sum() > draw.rate_hz else abs(z).max()
    return z / (size + 1e-9), is_running
