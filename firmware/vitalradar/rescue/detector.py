"""What a detector gives to the search: lines in each receiver, and how well it could have heard."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..dsp import Reals, Values
from .people import Receiver
from .receiver import Line


class Cleaned(NamedTuple):
    """One receiver's window, without its background and its clutter."""

    z: Values
    """(frames, cells)."""
    taken: Reals
    """The share of each cell that the removal of clutter took."""


@dataclass(frozen=True, kw_only=True)
class Detection:
    receivers: Sequence[Receiver]
    lines: list[Line]
    """The fields below are of the first receiver."""
    level: Reals
    """Per cell, the noise and clutter that a breath must stand out from."""
    power: Reals
    """(rates, cells), over the noise."""
    step_bpm: float
    threshold: float
    """What that power must be, where there is only noise."""
    weakest_db: tuple[float, float]
    """The steady breath that is found nine times in ten, over the noise in 1 Hz: now, and after a
    full listen."""


class Verdict(NamedTuple):
    margin: float
    """The evidence over the threshold."""
    is_proven: bool | None
    """None leaves it to further looks."""
    is_sharp: bool = True


class Detector(Protocol):
    def detect(self, t: int, windows: Sequence[Cleaned], false_alarm_rate: float) -> Detection:
        """`t` counts the seconds of the scan."""

    def weigh(self, line: Line) -> Verdict | None:
        """For the strongest line of someone in the last detection. None if it is not a find."""
