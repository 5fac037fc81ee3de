"""What the live page plots, as plain JSON, from a pipeline's snapshot."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...dsp import TINY, Reals
from ...events import Beat, Event, Presence, Rate
from ...snapshot import Snapshot
from ..waveform import Waveform

# The person's usual depth follows their breathing over this many seconds.
DEPTH_MEMORY_S = 30
IQ_S, MOST_POINTS = 8, 200


class ChestView:
    def __init__(self, seconds: int, carrier_hz: float | None) -> None:
        self._waveform = Waveform(seconds, carrier_hz)
        self._beats: deque[float] = deque(maxlen=4 * seconds)
        self._depth, self._breathing_s = 0.0, 0

    def update(self, event: Event, take: Callable[[], Snapshot]) -> dict[str, Any]:
        if isinstance(event, Beat):
            self._beats.append(event.beat_s)
            return {"beats": list(self._beats)}
        if isinstance(event, Rate) and event.type == "respiration" and event.rate_bpm:
            self._learn_depth()
        if not isinstance(event, Presence):
            return {}
        self._breathing_s *= event.state != "absent"
        snapshot = take()
        trace = snapshot.trace
        is_shown = trace and event.state == "present"
        self._waveform.add_second((trace, snapshot.rate_hz) if trace and is_shown else None)
        z = _thinned(trace.z[-int(IQ_S * snapshot.rate_hz) :]) if trace else np.zeros(1)
        z = (z - z.mean()) / (abs(z - z.mean()).max() + TINY)
        return {
            "waveform": _numbers(self._waveform.points, 4),
            "depth": self._depth if self._breathing_s else None,
            "iq": [_numbers(z.real, 3), _numbers(z.imag, 3)] if trace else None,
            "echo": snapshot.echo and _by_range(*snapshot.echo),
        }

    def _learn_depth(self) -> None:
        known = [x for x in self._waveform.points if math.isfinite(x)]
        self._breathing_s += 1
        share = 1 / min(self._breathing_s, DEPTH_MEMORY_S)
        self._depth += share * (max(known, default=0) - min(known, default=0) - self._depth)


def rescue_view(snapshot: Snapshot) -> dict[str, Any]:
    breaths = {
        key: _numbers(_thinned(x) / (abs(x).max() + TINY), 2) for key, x in snapshot.breaths.items()
    }
    return {
        "breaths": breaths,
        "range_profile": snapshot.maps
        and snapshot.profile
        and _by_range(snapshot.maps.ranges_m, *snapshot.profile),
    }


def _by_range(ranges_m: Reals, *powers: Reals) -> list[list[float | None]]:
    """The ranges, and then each power in dB."""
    return [_numbers(ranges_m, 2), *(_numbers(10 * np.log10(own + TINY), 1) for own in powers)]


def _thinned(values: Any) -> Any:
    return values[:: math.ceil(len(values) / MOST_POINTS) or 1]


def _numbers(values: Iterable[float], digits: int) -> list[float | None]:
    return [round(float(x), digits) if math.isfinite(x) else None for x in values]
