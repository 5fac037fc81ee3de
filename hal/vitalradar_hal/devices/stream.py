"""Raw samples from stdin, a named pipe or a serial port: the door for any other front end."""

import os
import select
import stat
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Literal, Self

from pydantic import Field, model_validator

from ..errors import DeviceError, InputError
from ..files.datatypes import Datatype
from ..optional import require
from ..settings import ConfigPath, SourceSettings
from ..source import (
    MAX_CHANNELS,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Block,
    Kind,
    Position,
    Source,
    StreamInfo,
)
from .framing import Framer
from .guards import device_errors

READ_BYTES = 1 << 16
POLL_S = 0.1
SERIAL_TIMEOUT_S = 5.0
# Programs buffer up to this much before they write to a pipe.
SENDER_BUFFER, LONGEST_BURST_S = 8192, 30.0
NOTABLE_BURST_S = 2.0
# Samples are live if waiting for them took this share of their length. A file comes at once.
LIVE_SHARE = 0.25


class StreamSettings(SourceSettings):
    type: Literal["stream"] = "stream"
    path: ConfigPath | None = None
    """A named pipe or a serial device; stdin if unset or -."""
    baud: int | None = Field(default=None, ge=300, le=12_000_000)
    """Makes `path` a serial port."""
    datatype: str
    """A SigMF name: ci16_le is interleaved 16-bit I and Q, rf32_le real floats."""
    sample_rate_hz: float = Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    """Samples, or frames, a second."""
    channels: int = Field(default=1, ge=1, le=MAX_CHANNELS)
    """The values in a frame."""
    kind: Kind = "cw"
    """What the samples are."""
    carrier_hz: float | None = None
    """The radar's frequency, if known."""
    if_hz: float | None = None
    """For low_if: the intermediate frequency."""
    range_start_m: float = 0.0
    """The range of the first bin."""
    range_step_m: float | None = None
    """From one range bin to the next."""
    tx_position_m: Position | None = None
    """The transmitter's x, y and z."""
    rx_positions_m: tuple[Position, ...] = ()
    """Each receiver's x, y and z."""
    sequence_taps: tuple[int, ...] = ()
    """For m_sequence: the generator's taps."""
    receiver_count: int | None = None
    """How many receivers a frame holds, where their positions are not given."""
    chirps: int = 1
    """For fmcw: the chirps in a frame."""
    bandwidth_hz: float | None = None
    """For fmcw: the sweep that a chirp's samples span."""
    sync: str | None = Field(default=None, pattern=r"^(0[xX])?([0-9A-Fa-f]{2} ?){1,16}$")
    """1 to 16 bytes in hexadecimal, such as A5 5A; the sender puts them before each packet."""
    sync_every: int = Field(default=1, ge=1, le=65536)
    """The frames in a packet."""

    @model_validator(mode="after")
    def _described(self) -> Self:
        try:
            self.stream_info()
        except InputError as error:
            raise ValueError(f"is not a valid stream: {error}") from None
        if self.baud and not self.path:
            raise ValueError("has a baud rate, so it needs the serial port's path")
        return self

    def stream_info(self) -> StreamInfo:
        fields = self.model_dump(exclude={"type", "path", "baud", "datatype", "sync", "sync_every"})
        return StreamInfo(is_complex=Datatype.parse(self.datatype).is_complex, **fields)

    def open(self) -> Source:
        return Stream(self)


class Stream(Source):
    """The end of stdin or of a plain file ends the run; a pipe or a port is opened again."""

    can_wait = True

    def __init__(self, settings: StreamSettings) -> None:
        self._baud, self._datatype = settings.baud, Datatype.parse(settings.datatype)
        self._path = None if not settings.path or settings.path.name == "-" else settings.path
        self.info = settings.stream_info()
        self._sync = bytes.fromhex((settings.sync or "").lower().removeprefix("0x"))
        self._packet_frames = settings.sync_every if self._sync else 1
        self._packet_bytes = self._packet_frames * self._datatype.frame_bytes(self.info.channels)
        packets_per_s = self.info.sample_rate_hz / self._packet_frames
        self._bytes_per_s = (self._packet_bytes + len(self._sync)) * packets_per_s
        self._bursts: deque[int] = deque(maxlen=8)
        if not self._baud:
            self._allow_for(SENDER_BUFFER)

    def blocks(self) -> Generator[Block, None, None]:
        framer, channels = Framer(self._packet_bytes, self._sync), self.info.channels
        with (
            device_errors(self._path or "stdin", "dialout", "check source.path"),
            self._open() as fd,
        ):
            try:
                for data in self._read(fd):
                    packets = list(framer.push(data))
                    for lost, raw in packets or [(0, b"")]:
                        yield Block(
                            self._datatype.decode(raw, channels), lost * self._packet_frames
                        )
            finally:
                self.burst_s, self.remark = 0, None
            if self._path and not stat.S_ISREG(os.fstat(fd).st_mode):
                raise DeviceError(f"{self._path} was closed; start its sender again")

    def _read(self, fd: int) -> Iterator[bytes]:
        """Empty while nothing comes."""
        heard_at, waited_s, count = time.monotonic(), 0.0, 0
        while True:
            asked_at = time.monotonic()
            is_ready = select.select([fd], [], [], POLL_S)[0]
            now = time.monotonic()
            waited_s += now - asked_at
            if not is_ready:
                if self._baud and now - heard_at > SERIAL_TIMEOUT_S + self.burst_s:
                    raise DeviceError(f"{self._path} is silent; check the sender and the cable")
                yield b""
                continue
            if not (data := os.read(fd, READ_BYTES)):
                is_live = waited_s >= LIVE_SHARE * count / self._bytes_per_s
                self.was_cut_off = is_live and not stat.S_ISREG(os.fstat(fd).st_mode)
                return
            count += len(data)
            self._note_burst(len(data), now - heard_at)
            heard_at = now
            yield data

    def _note_burst(self, count: int, silent_s: float) -> None:
        self._bursts.append(count)
        self._allow_for(max(self._bursts))
        if min(silent_s, count / self._bytes_per_s) > NOTABLE_BURST_S:
            self.remark = (
                f"samples come in bursts of {self.burst_s:.0f} s, and alarms as late; "
                "have the sender flush, as with `stdbuf -o0`"
            )
        elif self.burst_s < NOTABLE_BURST_S:
            self.remark = None

    def _allow_for(self, count: int) -> None:
        self.burst_s = min(min(count, SENDER_BUFFER) / self._bytes_per_s, LONGEST_BURST_S)

    @contextmanager
    def _open(self) -> Iterator[int]:
        if self._path is None:
            yield 0
        elif self._baud:
            serial = require("serial", "serial")
            with serial.Serial(str(self._path), self._baud, exclusive=True) as port:
                yield port.fileno()
        else:
            fd = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
            try:
                yield fd
            finally:
                os.close(fd)
