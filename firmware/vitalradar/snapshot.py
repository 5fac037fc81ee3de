"""What a pipeline offers for plots."""

from dataclasses import dataclass, field

from .dsp import Reals, Values
from .trace import Trace


@dataclass(frozen=True)
class RangeMaps:
    """What the first receiver of a rescue probe has heard."""

    ranges_m: Reals
    radargram: Values
    """(frames, ranges)."""
    rate_hz: float
    power: Reals
    """(rates, ranges), over the noise."""
    step_bpm: float


@dataclass(frozen=True)
class Snapshot:
    """Valid until the next second is measured."""

    rate_hz: float = 0.0
    """Of the trace."""
    trace: Trace | None = None
    """The followed chest's, while it is calm."""
    maps: RangeMaps | None = None
    echo: tuple[Reals, Reals] | None = None
    """Seat and room: the first receiver's ranges, and the breathing band over the noise at each."""
    breaths: dict[int, Reals] = field(default_factory=dict)
    """Rescue: each person's last half minute of movement, by id."""
    profile: tuple[Reals, Reals] | None = None
    """Rescue: at each range, the strongest line and its threshold, over the noise."""
