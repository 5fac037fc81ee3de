"""What a pipeline saw in one second."""

from dataclasses import dataclass
from typing import Self

from ..events import PresenceState, Reason, Scan, Target


@dataclass(frozen=True)
class Reading:
    """A rate, or the reason why there is none."""

    rate_bpm: float | None = None
    confidence: float = 0.0
    reason: Reason | None = None

    @classmethod
    def none(cls, reason: Reason) -> Self:
        return cls(reason=reason)


@dataclass(frozen=True, kw_only=True)
class Observation:
    presence: PresenceState
    confidence: float = 0.0
    motion: bool = False
    breathing: Reading
    heart: Reading
    no_breath_s: float = 0.0
    """For how long someone who is there has not breathed."""
    no_life_s: float = 0.0
    """For how long they have shown no breath, heartbeat or movement."""
    unaccounted: bool = False
    """Someone was there before a fault or a restart, and has been seen neither to stay nor go."""
    life_found: bool = False
    """The rescue probe has confirmed breathing."""
    targets: tuple[Target, ...] | None = None
    scan: Scan | None = None
    snr_db: float | None = None
    fault: str | None = None
    """What is wrong with this second's samples."""

    @classmethod
    def blind(cls, reason: Reason, presence: PresenceState = "unknown") -> Self:
        return cls(presence=presence, breathing=Reading.none(reason), heart=Reading.none(reason))
