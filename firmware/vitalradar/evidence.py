"""What passes between a pipeline and the monitor: evidence one way, attention the other."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, Self

from .events import PresenceState, Reason, Scan, Target

FAULT_S = 3
"""Bad seconds that make a fault. A shorter gap is bridged."""

Life = Literal["alive", "still", "not_measured"]
Breath = Literal["regular", "moving", "still", "not_measured"]
Echo = Literal["there", "gone", "unknown"]


class Attention(Enum):
    """The only way back from the monitor: which cells to watch, and whether to learn."""

    LEARN_SCENE = auto()
    """Nobody is there: watch every cell, and learn the empty scene."""
    SEARCH = auto()
    """Someone may be there: watch every cell."""
    FOLLOW = auto()
    """Watch the person's cells, and learn how they breathe."""
    HOLD = auto()
    """The person is stiller than they should be: watch their cells, and learn nothing."""

    @property
    def follows(self) -> bool:
        return self in (Attention.FOLLOW, Attention.HOLD)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """One second of a seat or a room. The default says that nothing could be measured."""

    life: Life = "not_measured"
    """Alive is any breath, heartbeat or movement."""
    breath: Breath = "not_measured"
    """Only `regular` is proof of life. A gasp, a jolt or a machine is at most `moving`."""
    echo: Echo = "unknown"
    """Whether a still body's echo remains."""
    lag_s: int = 0
    """How many seconds before this one are now known to have had no breath either."""
    person: float | None = None
    """The chest model's chance that what it sees is alive, and no noise, machine or bystander."""
    is_driving: bool = False
    """The vehicle is plainly moving."""


@dataclass(frozen=True)
class Reading:
    """A rate, or the reason why there is none."""

    rate_bpm: float | None = None
    confidence: float = 0.0
    reason: Reason | None = None
    bounds_bpm: tuple[float, float] | None = None
    """A heart that cannot be counted is surely faster than the first and slower than the second."""

    @classmethod
    def none(cls, reason: Reason) -> Self:
        return cls(reason=reason)


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What is known about one second."""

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
    """Someone was there, and has been seen neither to stay nor to go."""
    life_found: bool = False
    """The rescue probe has confirmed breathing."""
    targets: tuple[Target, ...] | None = None
    scan: Scan | None = None
    snr_db: float | None = None
    fault: str | None = None
    """What is wrong with this second's samples."""
    beats: tuple[tuple[float, float | None], ...] = ()
    """Heartbeats not yet reported: seconds before this second's end, and since the beat before."""
    vibration_m_s2: float | None = None
    problem: str | None = None
    """What is amiss, though sensing goes on."""
    evidence: Evidence | None = None
    """If given, the monitor works out presence and both timers from it."""
    gone_quiet: bool = False
    """Rescue: someone who was clear can no longer be heard."""
    estimates: tuple[Reading, Reading] | None = None
    """Breathing and heart by a published method or a plug-in. They are reported in place of the
    pipeline's own, and have no say in who is there or whether they live."""
    estimator_problem: str | None = None
    tracks: "Mapping[int, Observation] | None" = None
    """Seat and room: what is known of each track, by its number. They stand in for this one."""
    zone: str | None = None
    """A track's."""
    is_irregular: bool = False
    """The heartbeats came at uneven intervals."""
    is_pulse_hidden: bool = False
    """This person's pulse may not show, so its absence proves nothing."""

    @classmethod
    def blind(cls, reason: Reason, presence: PresenceState = "unknown") -> Self:
        return cls(presence=presence, breathing=Reading.none(reason), heart=Reading.none(reason))
