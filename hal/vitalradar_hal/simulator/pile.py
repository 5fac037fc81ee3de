"""What moves on a pile of rubble besides people."""

from collections.abc import Iterator

import numpy as np

from .scene import Scene
from .wander import Floats, Wander

FOLDS = 3
SETTLING_S, JERKS, JERKS_UNTIL_S = 40.0, 3, 200.0
# A governor holds an engine's speed to about this share.
HUNTING = 0.004


class Pile:
    def __init__(self, scene: Scene) -> None:
        self._scene, rng = scene, np.random.default_rng([scene.seed, 77])
        self._gusts = Wander(rng, 0.004, 0.08, 1, sines=30)
        self._flaps = Wander(rng, 0.03, 1.2, FOLDS, sines=200)
        self._hunting = Wander(rng, 0.01, 0.2, 1, sines=30)
        self._jerks_s = rng.uniform(0, JERKS_UNTIL_S, JERKS)
        self._turns = 0.0

    def sunk_m(self, t: Floats) -> Floats:
        jerks = (t[:, None] > self._jerks_s).mean(axis=1)
        share = 0.7 * (1 - np.exp(-t / SETTLING_S)) + 0.3 * jerks
        return np.asarray(self._scene.clutter.settling_mm / 1000 * share)

    def echoes(self, t: Floats) -> Iterator[tuple[float, Floats]]:
        """Each reflector's amplitude and range. Call it for each stretch of time, in order."""
        clutter, rate_hz = self._scene.clutter, self._scene.radar.sample_rate_hz
        for sheet in clutter.tarpaulins:
            moved_m = sheet.sway_mm / 1000 * np.exp(0.6 * self._gusts.at(t)) * self._flaps.at(t)
            for i, own in enumerate(moved_m):
                yield sheet.amplitude / FOLDS**0.5, sheet.range_m + 0.11 * i + own
        if clutter.generators:
            drift_s = self._turns + HUNTING * self._hunting.at(t)[0].cumsum() / rate_hz
            self._turns = float(drift_s[-1])
            for engine in clutter.generators:
                # A frame is the mean over its own length, which weakens a fast shake.
                left = min(rate_hz / (np.pi * engine.speed_hz), 1)
                shake = np.sin(2 * np.pi * engine.speed_hz * (t + drift_s))
                yield engine.amplitude, engine.range_m + engine.shake_mm / 1000 * left * shake
