"""What the readers of a chest are given each second, and what they give back."""

from dataclasses import dataclass
from typing import Protocol

from ..evidence import Breath, Reading
from ..trace import Trace


@dataclass(frozen=True, kw_only=True)
class Chest:
    """The followed cells, the strongest first."""

    traces: list[Trace]
    cells: list[int]
    floor: float
    """The noise, as in `Activity`."""
    noise: float = 0.0
    """Its variance in one sample."""
    is_active: bool
    """The breathing band is above the noise."""
    is_background: bool = False
    """It is no more than the empty scene had."""
    has_pulse: bool = False
    """The heart's band is above both."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    breathing: Reading
    heart: Reading
    beats: tuple[tuple[float, float | None], ...] = ()
    """As in `Observation`."""
    breath: Breath = "not_measured"
    breathing_bpm: float = 0.0
    """The best guess, even if it is not fit to publish; 0 in a long pause."""
    purity: float = 0.0
    """Of the best line."""
    is_full_depth: bool = False
    """The last breath or so was nearly as deep as usual."""
    is_paused: bool = False
    is_machine: bool = False
    """The movement is too even to be a chest's."""
    is_hum: bool = False
    """It is that, and at a rate to which sampling folds the mains."""
    is_folded: bool = False
    """A single channel folds the movement, which scrambles the heartbeat."""


class Reader(Protocol):
    def read(self, chest: Chest, found: Findings) -> Findings:
        """Adds to what the readers before it found. Called in each calm second."""

    def interrupt(self) -> None:
        """Called in each second of a large movement or a long gap."""
