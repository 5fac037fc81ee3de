"""The angle of an echo, from its phase between receivers that stand side by side along x."""

from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import StreamInfo
from vitalradar_hal.source import SPEED_OF_LIGHT_M_S

from ..dsp import Reals, Values

# Half a wavelength gives each angle a phase of its own. At this spacing that holds within 45 deg.
WIDEST_SPACING = 0.7


@dataclass(frozen=True)
class ReceiverArray:
    pairs: NDArray[np.intp]
    """(2, pairs) of receivers: each second one is one step further along x."""
    radians_per_sine: float
    offsets: Values
    """What each receiver multiplies an echo from straight ahead by."""

    @classmethod
    def of(cls, info: StreamInfo, phases_deg: list[float] | None = None) -> Self | None:
        """None unless two receivers are known to stand close enough to each other."""
        if not (info.has_range and info.carrier_hz):
            return None
        places = np.array(info.rx_positions_m) * info.carrier_hz / SPEED_OF_LIGHT_M_S
        steps = {(a, b): places[b] - places[a] for a, b in permutations(range(len(places)), 2)}
        across = {
            pair: float(step[0])
            for pair, step in steps.items()
            if 10 * np.hypot(*step[1:]) < step[0] <= WIDEST_SPACING
        }
        if not across:
            return None
        spacing = min(across.values())
        pairs = np.array([pair for pair, step in across.items() if step < 1.1 * spacing]).T
        # A radargram's phase grows with the path. In the cells that we form ourselves it falls.
        sign = -1 if info.kind == "radargram" and info.is_complex else 1
        is_calibrated = phases_deg and len(phases_deg) == len(places)
        offsets = np.exp(1j * np.radians(phases_deg if is_calibrated else [0] * len(places)))  # type: ignore[arg-type]
        return cls(pairs, sign * 2 * np.pi * spacing, offsets)

    @property
    def pair_offsets(self) -> Values:
        """What takes the offsets out of each pair's product."""
        first, second = self.pairs
        return np.asarray(self.offsets[first] * self.offsets[second].conj())

    def cross(self, z: Values) -> Values:
        """Its phase is that from one receiver to the next. The receivers are `z`'s last axis."""
        first, second = self.pairs
        return np.asarray((z[..., second] * z[..., first].conj()) @ self.pair_offsets / len(first))

    def sine(self, phase: Reals | float) -> Reals:
        return np.asarray(np.minimum(np.maximum(phase / self.radians_per_sine, -1), 1))
