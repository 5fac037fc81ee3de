"""The interface between every front end and the pipelines."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Any, Literal, NamedTuple, get_args

from numpy.typing import NDArray

from .errors import InputError

Samples = NDArray[Any]
"""(frames, channels) of float64 or complex128, in the front end's own units."""

Kind = Literal["cw", "low_if", "radargram", "m_sequence", "fmcw"]
Position = tuple[float, float, float]

SPEED_OF_LIGHT_M_S = 299_792_458.0

# Limits well above real use. One second of samples is held at a time, which bounds the memory.
MIN_RATE_HZ = 4.0
MAX_RATE_HZ = 4e6
MAX_CHANNELS = 16384
MAX_VALUES_PER_S = 4e6
MAX_ACCELERATION_HZ = 8000


@dataclass(frozen=True)
class StreamInfo:
    """What the samples of a stream mean. A frame is one sample of every channel."""

    sample_rate_hz: float
    is_complex: bool = True
    channels: int = 1
    kind: Kind = "cw"
    carrier_hz: float | None = None
    if_hz: float | None = None
    range_start_m: float = 0.0
    range_step_m: float | None = None
    tx_position_m: Position | None = None
    rx_positions_m: tuple[Position, ...] = ()
    sequence_taps: tuple[int, ...] = ()
    """For `m_sequence`: the exponents of the generator polynomial, such as (9, 5)."""
    acceleration_rate_hz: float | None = None
    """Of the second stream, from an accelerometer beside the radar; by the radar's clock."""
    receiver_count: int | None = None
    """For several receivers whose positions are not known, or too close to matter."""
    ranges_m: tuple[float, ...] = ()
    """For a radargram whose bins are not evenly spaced: the range of each, rising."""
    chirps: int = 1
    """For `fmcw`. A frame holds receivers x chirps x samples, in that order."""
    bandwidth_hz: float | None = None
    """For `fmcw`: what a chirp sweeps while it is sampled. `carrier_hz` is the middle of that."""
    is_phase_only: bool = False
    """The front end gives a chest's phase, on the unit circle, and nothing of its echo's size."""

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise InputError(f"unknown kind {self.kind!r}; use {', '.join(get_args(Kind))}")
        if not MIN_RATE_HZ <= self.sample_rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"the sample rate is {self.sample_rate_hz:g} Hz; "
                f"it must be from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:.0f} Hz"
            )
        if not 1 <= self.channels <= MAX_CHANNELS:
            raise InputError(f"{self.channels} channels; there must be 1 to {MAX_CHANNELS}")
        if self.channels * self.sample_rate_hz > MAX_VALUES_PER_S:
            raise InputError(
                f"channels times sample rate is over {MAX_VALUES_PER_S:.0f} a second; "
                "average frames or cut the range"
            )
        if self.carrier_hz is not None and not 1e6 <= self.carrier_hz <= 1e12:
            raise InputError(f"the carrier is {self.carrier_hz:g} Hz; give it in Hz, as in 24e9")
        if not MIN_RATE_HZ <= (self.acceleration_rate_hz or MIN_RATE_HZ) <= MAX_ACCELERATION_HZ:
            raise InputError(
                f"an accelerometer's rate must be from {MIN_RATE_HZ:g} to {MAX_ACCELERATION_HZ} Hz"
            )
        if self.chirps < 1 or (self.chirps > 1 and self.kind != "fmcw"):
            raise InputError("chirps must be 1, or more for the kind fmcw")
        if self.receiver_count is not None and not 1 <= self.receiver_count == self.receivers:
            raise InputError("receiver_count must be 1 or more, and agree with rx_positions_m")
        if self.kind == "low_if":
            self._check_low_if()
        if self.kind == "fmcw":
            self._check_chirps()
        elif self.has_range:
            self._check_range_axis()

    @property
    def has_range(self) -> bool:
        return self.kind in ("radargram", "m_sequence", "fmcw")

    @property
    def receivers(self) -> int:
        return len(self.rx_positions_m) or self.receiver_count or 1

    @property
    def bins(self) -> int:
        """For `fmcw`, the samples of one chirp."""
        return self.channels // self.receivers // self.chirps

    def averaged(self) -> "StreamInfo":
        """The stream once each frame's chirps have been averaged."""
        return replace(self, channels=self.channels // self.chirps, chirps=1)

    def _check_chirps(self) -> None:
        if not 1e6 <= (self.bandwidth_hz or 0) <= 1e11:
            raise InputError("fmcw needs bandwidth_hz, which a chirp sweeps while it is sampled")
        if self.channels % (self.receivers * self.chirps) or not 8 <= self.bins <= 4096:
            raise InputError(
                f"{self.channels} channels are not {self.receivers} receivers x {self.chirps} "
                "chirps x 8 to 4096 samples; correct the channel count"
            )

    def _check_low_if(self) -> None:
        if not self.if_hz or not abs(self.if_hz) < self.sample_rate_hz / 2:
            raise InputError("low_if needs the tone's offset if_hz, below half the sample rate")
        if self.channels != 1:
            raise InputError("low_if takes one channel; save each receiver on its own")

    def _check_range_axis(self) -> None:
        if self.range_step_m is None or not 0 < self.range_step_m < 100:
            raise InputError("a radargram needs range_step_m, the metres from one bin to the next")
        if not math.isfinite(self.range_start_m):
            raise InputError("range_start_m must be a finite number of metres")
        if self.channels % self.receivers:
            raise InputError(
                f"{self.channels} channels do not divide among {self.receivers} receivers; "
                "correct the channel count or rx_positions_m"
            )
        is_rising = all(a < b < 1e4 for a, b in pairwise((-1e4, *self.ranges_m)))
        if self.ranges_m and (len(self.ranges_m) != self.bins or not is_rising):
            raise InputError(f"ranges_m must rise, with one value for each of the {self.bins} bins")
        if self.kind == "m_sequence":
            taps = self.sequence_taps
            if not taps or min(taps) < 1 or max(taps) > 14 or self.bins != 2 ** max(taps) - 1:
                raise InputError(
                    f"{self.bins} samples a period do not fit sequence_taps {list(taps)}; "
                    "a sequence of order n, such as [9, 5], has 2^n - 1"
                )


@dataclass(frozen=True)
class Acceleration:
    """Rows come no later than with the block that holds the first frame at or after them."""

    samples: Samples
    """(rows, 3) in m/s², in the sensor's own axes and with gravity. A lost row is NaN."""
    offset_s: float = 0.0
    """Of the first row, after the block's first frame."""


@dataclass(frozen=True)
class Block:
    samples: Samples
    lost: int = 0
    """Frames that went missing just before these. They still count as time."""
    acceleration: Acceleration | None = None


class ClockStep(NamedTuple):
    """A recording's clock was set while the samples went on, as at the end of summer time."""

    t: float
    """Seconds of samples since the start."""
    shift_s: float


class Source(ABC):
    """A stream of samples."""

    info: StreamInfo

    speed: float | None = None
    """None for a device, which sets its own pace. Otherwise how many times faster than real time
    the daemon should play it; 0 is as fast as it can."""

    can_wait = False
    """Not reading holds the sender back, as with a pipe, so no sample need be dropped."""

    frames: int | None = None
    """The length, where it is known."""

    burst_s = 0.0
    """A sender that buffers is silent for this long, and has lost nothing."""

    remark: str | None = None
    """What is amiss while samples still come, for `status`."""

    findings: str | None = None
    """What a driver has checked of its device, or how a file was read, in words."""

    started: datetime | None = None
    """The clock time of a recording's first sample, if it is known. Without a zone it is local."""

    clock_steps: tuple[ClockStep, ...] = ()
    """In order."""

    profile: str | None = None
    """The profile that a recording was made for, if it says."""

    was_cut_off = False
    """Set when `blocks` ends although the samples were live, as when a pipe's sender dies."""

    @abstractmethod
    def blocks(self) -> Generator[Block, None, None]:
        """Opens the front end, yields until the stream ends, and releases it when closed.

        After a DeviceError it may be called again.
        """

    def describe_as(self, recording: "Source") -> None:
        """Takes over what is known of a recording that this one is made from."""
        self.frames, self.findings = recording.frames, recording.findings
        self.started, self.clock_steps = recording.started, recording.clock_steps
        self.profile = recording.profile

    def keep_leakage(self) -> None:  # noqa: B027
        """Asks a driver that cancels the leakage not to, so that a calibration can see it."""

    def shut_down(self) -> None:  # noqa: B027
        """Called from another thread as the process ends, even if `blocks` is stuck in a read.

        A source that transmits switches its transmitter off here.
        """
