"""From reflectors' paths to the samples of a few neighbouring cells."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from ...source import SPEED_OF_LIGHT_M_S
from ..wander import Floats
from .draw import Draw, Signal


@dataclass(frozen=True)
class Beam:
    carrier_hz: float
    cells: int
    fast_doppler: Literal["folded", "averaged", "filtered"]
    """What becomes of a shift beyond half the sample rate."""

    @classmethod
    def random(cls, draw: Draw, cells: int) -> Self:
        usual = draw.one_of({2.4: 1, 5.8: 1, 7.3: 1.5, 10.5: 1, 24.1: 2, 60.5: 3.5})
        ghz = usual if draw.happens(0.6) else draw.log_uniform(1.5, 80)
        return cls(1e9 * ghz, cells, draw.one_of({"folded": 2, "averaged": 1, "filtered": 2}))

    @property
    def radians_per_mm(self) -> float:
        return 4e-3 * np.pi * self.carrier_hz / SPEED_OF_LIGHT_M_S

    def mixture(self, draw: Draw, sizes: Floats) -> Signal:
        """(cells, reflectors): each cell sees the same reflectors in its own proportions."""
        shape = self.cells, len(sizes)
        shares = np.exp(draw.uniform(0, 0.8) * draw.rng.normal(size=shape))
        weights = sizes * shares / np.linalg.norm(sizes * shares, axis=1, keepdims=True)
        weights[1:] *= draw.rng.uniform(0.2, 1, (self.cells - 1, 1))
        phases = draw.phasors(*shape) if draw.happens(0.7) else draw.phasors(len(sizes))
        return np.asarray(weights * phases * draw.phasors(self.cells, 1))

    def echoes(self, paths_mm: Floats) -> Signal:
        phase = self.radians_per_mm * paths_mm
        wrapped = (phase % (2 * np.pi)).astype(np.float32)
        z = np.cos(wrapped) + 1j * np.sin(wrapped)
        if self.fast_doppler == "folded":
            return np.asarray(z)
        turns = np.diff(phase, prepend=phase[..., :1]).astype(np.float32) / (2 * np.pi)
        if self.fast_doppler == "averaged":
            return np.asarray(z * np.sinc(turns))
        return np.asarray(z / (1 + ((turns / 0.55) ** 2) ** 2))
