"""A Seeed MR60BHA2 or Hi-Link HLK-LD6002. Of all that it sends, only the chest's phase is used.

The frames are those of Love4yzp/Seeed-mmWave-library (SeeedmmWave.cpp, SEEED_MR60BHA2.cpp).
"""

import math
import struct
import time
from collections.abc import Generator, Iterator
from functools import reduce
from operator import xor
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ..errors import DeviceError
from ..optional import require
from ..settings import SourceSettings
from ..source import Block, Source, StreamInfo
from .guards import RepeatGuard, device_errors
from .retime import Retimer

START = b"\x01"
HEADER = struct.Struct(">xHHHx")
"""After the start: an id, the data's length, its type, and a checksum."""
PHASES, MAX_DATA = 0x0A13, 512
# Frames carry no time, and firmwares differ in their rate, so they are timed as they arrive.
RATE_HZ, CARRIER_HZ = 20.0, 60e9
SILENT_S, NO_TARGET_S = 2.5, 0.5
# A module with no target holds its phase or sends none. That is stillness, but a flat signal would
# be a fault, so it gets about the noise of a real chest's phase.
NOISE_RAD = 0.01


class Mr60Settings(SourceSettings):
    type: Literal["mr60bha2"] = "mr60bha2"
    port: Path = Path("/dev/ttyUSB0")
    """The serial device that the module's own UART is wired to."""
    baud: int = Field(default=115_200, ge=9600, le=4_000_000)
    """115200 for the MR60BHA2; an HLK-LD6002 comes set to 1382400."""

    def open(self) -> Source:
        return Mr60(self)


class Parser:
    """Skips whatever is not a sound frame."""

    def __init__(self) -> None:
        self._held = b""

    def push(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        self._held += data
        while len(held := START + self._held.partition(START)[2]) > HEADER.size:
            _, length, kind = HEADER.unpack_from(held)
            end = HEADER.size + length + bool(length)
            is_header = reduce(xor, held[: HEADER.size]) == 0xFF and length <= MAX_DATA
            if is_header and len(held) < end:
                break
            if is_header and reduce(xor, held[HEADER.size : end], 0xFF * (not length)) == 0xFF:
                self._held = held[end:]
                yield kind, held[HEADER.size : end - 1]
            else:
                self._held = held[1:]
        self._held = held if START in self._held else b""


class Mr60(Source):
    def __init__(self, settings: Mr60Settings) -> None:
        self._settings = settings
        self.info = StreamInfo(RATE_HZ, carrier_hz=CARRIER_HZ, is_phase_only=True)

    def blocks(self) -> Generator[Block, None, None]:
        serial, path = require("serial", "serial"), self._settings.port
        retimer, rng = Retimer(RATE_HZ, False, SILENT_S), np.random.default_rng()
        with (
            device_errors(path, "dialout", "check the cable and source.port"),
            serial.Serial(str(path), self._settings.baud, timeout=0.05, exclusive=True) as port,
        ):
            for reading in self._readings(port):
                for block in retimer.push(np.array([[reading]])):
                    noise = rng.normal(0, NOISE_RAD, (len(block.samples), 2)).view(complex)
                    yield Block(np.exp(1j * block.samples) + noise, block.lost)

    def _readings(self, port: Any) -> Iterator[tuple[float, float]]:
        """The time and the unwrapped phase."""
        parser, guard, phase = Parser(), RepeatGuard("the radar module"), 0.0
        heard_at = read_at = time.monotonic()
        while time.monotonic() - heard_at < SILENT_S:
            frames = list(parser.push(port.read(port.in_waiting or 1)))
            now = time.monotonic()
            heard_at = now if frames else heard_at
            own = [data for kind, data in frames if kind == PHASES and len(data) >= 12]
            for i, data in enumerate(own, 1):
                (new,) = struct.unpack_from("<f", data)
                # Zero is the module's word for no target.
                if new and math.isfinite(new):
                    guard.check(data)
                    phase += math.remainder(new - phase, math.tau)
                yield read_at + (now - read_at) * i / len(own), phase
            if own:
                read_at, self.findings = now, "it sends the chest's phase"
            elif frames and now - read_at > NO_TARGET_S:
                read_at, self.findings = now, self.findings or "it sees nobody, so sends no phase"
                yield now, phase
        raise DeviceError(
            "the radar module sends no sound frames; check source.baud and the wiring"
        )
