"""What moves in a home and is no person: fans and curtains."""

from collections.abc import Iterator

import numpy as np

from .scene import Scene
from .wander import Floats, Wander

BLADE_MM, SWIVEL_M = 1.0, 0.03
FOLDS, FOLD_DEPTH_M = 4, 0.1


class Household:
    def __init__(self, scene: Scene) -> None:
        rng = np.random.default_rng([scene.seed, 11])
        self._fans = [(fan, Wander(rng, 0.01, 0.2, 1)) for fan in scene.clutter.fans]
        self._curtains = [
            (
                curtain,
                Wander(rng, 0.05, 0.7, FOLDS),
                Wander(rng, 0.005, 0.05, 1),
                rng.uniform(-FOLD_DEPTH_M, FOLD_DEPTH_M, (FOLDS, 1, 3)),
            )
            for curtain in scene.clutter.curtains
        ]

    def echoes(self, t: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each thing, its reflectors' amplitudes, places and displacements, as `Body`'s."""
        for fan, slip in self._fans:
            blades_m = 1e-3 * BLADE_MM * np.sin(2 * np.pi * (fan.blade_hz * t + slip.at(t)[0]))
            turn = np.sin(2 * np.pi * t / fan.sweep_s) if fan.sweep_s else np.zeros_like(t)
            # The housing swivels with the blades, which are seen best head on.
            amplitude = fan.amplitude * np.array([np.full_like(t, 0.5), 1 - 0.7 * turn**2])
            moved_m = SWIVEL_M * turn + np.array([0 * t, blades_m])
            yield amplitude, np.array(fan.position_m, float).reshape(1, 1, 3), moved_m
        for curtain, sway, gusts, folds_m in self._curtains:
            moved_m = 1e-3 * curtain.sway_mm * sway.at(t) * np.exp(0.5 * gusts.at(t))
            amplitude = np.full_like(moved_m, curtain.amplitude / np.sqrt(FOLDS))
            yield amplitude, folds_m + curtain.position_m, moved_m
