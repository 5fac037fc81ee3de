"""What a scene consists of. Data only."""

import math
from dataclasses import dataclass, field
from typing import Literal

from ..source import SPEED_OF_LIGHT_M_S, Kind, Position, StreamInfo

Action = Literal[
    "enter",
    "leave",
    "walk",
    "fidget",
    "shift",
    "slump",
    "lean",
    "talk",
    "leave_bag",
    "hold_breath",
    "arrest",
    "gasp",
    "breathing_bpm",
    "heart_bpm",
]
Arrhythmia = Literal["bigeminy", "trigeminy", "salvos", "pauses", "flutter"]
Rhythm = Literal["sinus", "ectopic", "fibrillation"] | Arrhythmia


@dataclass(frozen=True)
class Step:
    """One line of a person's script.

    `walk` goes the share `value` of the way to the door, and stays in view.
    `shift` is a fidget that ends in a new posture, and `slump` a fall of 8 to 25 cm; for both,
    `value` is the factor by which the echo's amplitude changes. `lean` goes forward and comes back
    at its end. `leave_bag` puts down a thing whose echo has the amplitude `value`. `gasp` is one
    deep breath, even after an `arrest`. For the two rates, `value` is reached over `duration_s`.
    """

    at_s: float
    action: Action
    duration_s: float = 4.0
    value: float = 1.0

    @property
    def end_s(self) -> float:
        return math.inf if self.action == "arrest" else self.at_s + self.duration_s


@dataclass(frozen=True)
class Person:
    breathing_bpm: float = 14.0
    breath_mm: float = 6.0
    unevenness: float = 0.06
    """Standard deviation of a breath's length, as a share; its depth varies twice as much."""
    heart_bpm: float = 70.0
    heart_mm: float = 0.3
    pulse: Literal["burst", "sharp", "biphasic", "ringing", "smooth"] = "burst"
    """`burst` is like real ones; the others are textbook shapes, and far easier."""
    rhythm: Rhythm = "sinus"
    heart_sounds: bool = False
    reflectors: int = 1
    """One gives the textbook's arc. A real chest is several, and its I/Q samples form a cloud."""
    sway_mm: float = 0.2
    amplitude: float = 1.0
    position_m: Position = (0.0, 0.0, -0.8)
    echoes: tuple[tuple[float, float], ...] = ()
    """Multipath in a radargram: (extra range in metres, relative amplitude)."""
    script: tuple[Step, ...] = ()
    width_m: float = 0.0
    """Radargrams: the reflectors spread over this much across the beam."""
    door_m: Position | None = None
    """Radargrams: where `enter` starts and `leave` ends. If unset, 0.7 m further away."""
    intervals_s: tuple[float, ...] = ()
    """Recorded lengths of heartbeats, played in a loop in place of `rhythm` and `heart_bpm`."""
    is_sinusoidal: bool = False
    """Each breath is one period of a sine, as in the papers' models. A real one has harmonics."""


@dataclass(frozen=True)
class Walker:
    """Someone who paces to and fro between two ranges of a radargram."""

    near_m: float = 5.3
    far_m: float = 6.2
    speed_m_s: float = 0.08
    amplitude: float = 3.0


@dataclass(frozen=True)
class Tarpaulin:
    """A sheet in gusty wind, at one range of a radargram."""

    range_m: float = 2.0
    amplitude: float = 1.0
    sway_mm: float = 20.0


@dataclass(frozen=True)
class Generator:
    """An engine at one range. The frame rate folds its shaking, perhaps onto breathing."""

    range_m: float = 3.0
    amplitude: float = 8.0
    shake_mm: float = 0.3
    speed_hz: float = 50.0


@dataclass(frozen=True)
class Fan:
    """In a radargram. The frame rate folds the flashes of its blades."""

    position_m: Position = (-0.8, 1.8, 0.0)
    amplitude: float = 0.3
    blade_hz: float = 53.3
    sweep_s: float | None = None
    """How long it takes to swivel there and back, if it does."""


@dataclass(frozen=True)
class Curtain:
    """In a radargram: some folds in a gusty draught."""

    position_m: Position = (0.9, 1.7, 0.0)
    amplitude: float = 0.2
    sway_mm: float = 3.0


@dataclass(frozen=True)
class Wall:
    """In a radargram: a wall along y, in which every person has a mirror image."""

    x_m: float = -1.0
    reflection: float = 0.1
    """The image's amplitude, as a share of the person's."""


@dataclass(frozen=True)
class Road:
    """What shakes the seat. The engine idles whenever the vehicle does not drive."""

    rms_m_s2: float = 0.3
    bounce_hz: float = 1.2
    """The suspension's line."""
    bumps_per_min: float = 3.0
    driving_s: tuple[tuple[float, float], ...] = ((-math.inf, math.inf),)


@dataclass(frozen=True)
class Clutter:
    """Amplitudes are relative to a person's echo."""

    fan: float = 0.0
    fan_hz: float = 17.0
    curtain: float = 0.0
    vibration_mm: float = 0.0
    walkers: tuple[Walker, ...] = ()
    road: Road | None = None
    tarpaulins: tuple[Tarpaulin, ...] = ()
    generators: tuple[Generator, ...] = ()
    settling_mm: float = 0.0
    """How far a probe sinks into the pile: mostly in its first minute, and in a few jerks."""
    fans: tuple[Fan, ...] = ()
    curtains: tuple[Curtain, ...] = ()
    walls: tuple[Wall, ...] = ()


@dataclass(frozen=True)
class Radar:
    kind: Kind = "cw"
    carrier_hz: float = 24.125e9
    sample_rate_hz: float = 100.0
    is_complex: bool = True
    """False: an I-only module, or a radargram of RF samples."""
    snr_db: float = 35.0
    """An echo of amplitude 1 over the noise in one sample."""
    leakage: float = 2.0
    gain_ratio: float = 1.06
    phase_error_deg: float = 5.0
    drift: float = 0.02
    """How far the leakage wanders over minutes, as a share of itself."""
    hum: float = 0.0
    mains_hz: float = 50.0
    ac_corner_hz: float = 0.0
    if_hz: float | None = None
    stuck_s: tuple[float, float] = (math.inf, math.inf)
    """From when to when the converter repeats one value."""

    bins: int = 32
    range_step_m: float = 0.06
    pulse_m: float = 0.06
    """Standard deviation of the pulse's envelope along range."""
    rx_positions_m: tuple[Position, ...] = ()
    permittivity: float = 1.0
    timing_drift_m: float = 0.0
    moved_at_s: float = math.inf
    sequence_taps: tuple[int, ...] = ()
    lost_s: tuple[tuple[float, float], ...] = ()
    """From when to when samples are lost."""
    acceleration_rate_hz: float | None = None
    """Of an accelerometer beside the radar, at a random angle."""
    chirps: int = 1
    """For `fmcw`, where `bins` are a chirp's samples and `range_step_m` is the resolution."""
    rx_phases_deg: tuple[float, ...] = ()
    """What each receiver adds to the phase of every echo."""
    phase_noise_db: float = -math.inf
    """CW and low-IF: the oscillator's, in dBc/Hz at 1 Hz, and falling by 30 dB a decade. Sender and
    receiver share it, so an echo keeps only a part that grows with its delay."""
    delay_s: float = 5e-9
    """In the radar's own cables. It is all of the leakage's delay."""

    @property
    def radians_per_m(self) -> float:
        return 4 * math.pi * self.carrier_hz / SPEED_OF_LIGHT_M_S

    def stream_info(self) -> StreamInfo:
        has_range = self.kind in ("radargram", "m_sequence", "fmcw")
        is_fmcw = self.kind == "fmcw"
        return StreamInfo(
            sample_rate_hz=self.sample_rate_hz,
            is_complex=self.is_complex,
            channels=self.chirps * self.bins * (len(self.rx_positions_m) or 1) if has_range else 1,
            kind=self.kind,
            carrier_hz=self.carrier_hz,
            if_hz=self.if_hz,
            range_step_m=self.range_step_m if has_range and not is_fmcw else None,
            tx_position_m=(0.0, 0.0, 0.0) if self.rx_positions_m else None,
            rx_positions_m=self.rx_positions_m,
            sequence_taps=self.sequence_taps,
            acceleration_rate_hz=self.acceleration_rate_hz,
            chirps=self.chirps,
            bandwidth_hz=SPEED_OF_LIGHT_M_S / (2 * self.range_step_m) if is_fmcw else None,
        )

    def range_m(self, position_m: Position, receiver: int = 0) -> float:
        """Half the path from the transmitter, at the origin, as a free-space range."""
        rx = self.rx_positions_m[receiver] if self.rx_positions_m else (0.0, 0.0, 0.0)
        path_m = math.hypot(*position_m) + math.dist(position_m, rx)
        return math.sqrt(self.permittivity) * path_m / 2


@dataclass(frozen=True)
class Zone:
    """As in the config."""

    name: str
    range_m: tuple[float, float]
    angle_deg: tuple[float, float] | None = None
    infant: bool = False


@dataclass(frozen=True)
class Scene:
    duration_s: float = 120.0
    people: tuple[Person, ...] = (Person(),)
    radar: Radar = field(default_factory=Radar)
    clutter: Clutter = field(default_factory=Clutter)
    profile: Literal["seat", "room", "rescue"] = "seat"
    seed: int = 0
    about: str = ""
    zones: tuple[Zone, ...] = ()
    """The zones that the scene is meant to be watched in."""
