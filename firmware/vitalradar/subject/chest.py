"""What the heart's readers are given each second, and what they give back."""

from dataclasses import dataclass
from typing import Literal, Protocol

from ..evidence import Breath, Reading
from ..trace import Trace


@dataclass(frozen=True, kw_only=True)
class Chest:
    """The followed cells, the strongest first."""

    traces: list[Trace]
    cells: list[int]
    floor: float
    """The white noise, as in `Activity`."""
    noise: float = 0.0
    """Its variance in one sample."""
    has_pulse: bool = False
    """The chest model finds a person who pauses, and not a lifeless one."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    breathing: Reading
    heart: Reading
    beats: tuple[tuple[float, float | None], ...] = ()
    is_irregular: bool = False
    """Both as in `Observation`."""
    pulse: Literal["seen", "gone", "hidden"] = "hidden"
    """It is gone only if it would show, were it there."""
    person: float | None = None
    """As in `Evidence`."""
    breath: Breath = "not_measured"
    breathing_bpm: float = 0.0
    """The last reading; 0 before the first, and in a long pause."""
    is_breathing: bool = False
    """Just now, though perhaps at no clear rate."""
    is_paused: bool = False
    is_hum: bool = False
    """A machine's line is where sampling folds the mains."""
    is_folded: bool = False
    """A single channel folds the movement, which scrambles the heartbeat."""


class Reader(Protocol):
    def read(self, chest: Chest, found: Findings) -> Findings:
        """Adds the heart to what was found of breathing. Called in each calm second."""

    def interrupt(self) -> None:
        """Called in each second of a large movement or a long gap."""
