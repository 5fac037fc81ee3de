"""Raw samples from stdin, a named pipe or a serial port: the door for any other front end."""

import os
import select
import stat
import time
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
from .guards import device_errors

READ_BYTES = 1 << 16
POLL_S = 0.1
SERIAL_TIMEOUT_S = 5.0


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
    """This key and the following are as in a recording."""
    kind: Kind = "cw"
    carrier_hz: float | None = None
    if_hz: float | None = None
    range_start_m: float = 0.0
    range_step_m: float | None = None
    tx_position_m: Position | None = None
    rx_positions_m: tuple[Position, ...] = ()
    sequence_taps: tuple[int, ...] = ()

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
        fields = self.model_dump(exclude={"type", "path", "baud", "datatype"})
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

    def blocks(self) -> Generator[Block, None, None]:
        size, channels, held = (
            self._datatype.frame_bytes(self.info.channels),
            self.info.channels,
            b"",
        )
        with (
            device_errors(self._path or "stdin", "dialout", "check source.path"),
            self._open() as fd,
        ):
            heard_at = time.monotonic()
            while True:
                if select.select([fd], [], [], POLL_S)[0]:
                    if not (data := os.read(fd, READ_BYTES)):
                        break
                    held, heard_at = held + data, time.monotonic()
                elif self._baud and time.monotonic() - heard_at > SERIAL_TIMEOUT_S:
                    raise DeviceError(f"{self._path} is silent; check the sender and the cable")
                whole = len(held) - len(held) % size
                yield Block(self._datatype.decode(held[:whole], channels))
                held = held[whole:]
            if self._path and not stat.S_ISREG(os.fstat(fd).st_mode):
                raise DeviceError(f"{self._path} was closed; start its sender again")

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
