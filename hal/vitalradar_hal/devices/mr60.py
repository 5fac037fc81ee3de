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
from .mr60_phase import PhaseFollower, Sends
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
# Not every firmware need count its frames, so a jump in the ids counts after this many in a row.
COUNTED_RUN = 32
CP210X_BAUD = 1_000_000


class Mr60Settings(SourceSettings):
    type: Literal["mr60bha2"] = "mr60bha2"
    port: Path = Path("/dev/ttyUSB0")
    """The serial device that the module's own UART is wired to."""
    baud: int = Field(default=115_200, ge=9600, le=4_000_000)
    """115200 for the MR60BHA2; an HLK-LD6002 comes set to 1382400."""
    sends: Sends = "auto"
    """Whether its total phase is the `phase`, or each frame's `steps` of it; `auto` finds out."""

    def open(self) -> Source:
        return Mr60(self)


class Parser:
    """Skips whatever is not a sound frame."""

    def __init__(self) -> None:
        self._held = b""
        self._id = self._run = 0
        self.has_missed = False
        """Whether a frame went missing or was damaged. The reader clears it."""

    def push(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        self._held += data
        while len(held := self._from_start()) > HEADER.size:
            number, length, kind = HEADER.unpack_from(held)
            end = HEADER.size + length + bool(length)
            is_header = reduce(xor, held[: HEADER.size]) == 0xFF and length <= MAX_DATA
            if is_header and len(held) < end:
                break
            if is_header and reduce(xor, held[HEADER.size : end], 0xFF * (not length)) == 0xFF:
                is_next = (number - self._id) % 2**16 == 1
                self.has_missed |= not is_next and self._run >= COUNTED_RUN
                self._held, self._id, self._run = held[end:], number, (self._run + 1) * is_next
                yield kind, held[HEADER.size : end - 1]
            else:
                self._held, self.has_missed = held[1:], True

    def _from_start(self) -> bytes:
        skipped, start, rest = self._held.partition(START)
        self._held, self.has_missed = start + rest, self.has_missed or bool(skipped)
        return self._held


class Mr60(Source):
    def __init__(self, settings: Mr60Settings) -> None:
        self._settings, self._follower = settings, PhaseFollower(settings.sends)
        self.info = StreamInfo(RATE_HZ, carrier_hz=CARRIER_HZ, is_phase_only=True)

    def blocks(self) -> Generator[Block, None, None]:
        serial, path = require("serial", "serial"), self._settings.port
        retimer, rng = Retimer(RATE_HZ, False, SILENT_S), np.random.default_rng()
        with (
            device_errors(path, "dialout", "check the cable and source.port"),
            serial.Serial(str(path), self._settings.baud, timeout=0.05, exclusive=True) as port,
        ):
            lost, has_gap = 0, False
            for *reading, follows_gap in self._readings(port):
                has_gap = has_gap or bool(follows_gap)
                for block in retimer.push(np.array([[reading]])):
                    if has_gap:
                        lost, has_gap = lost + block.lost + len(block.samples), False
                        continue
                    noise = rng.normal(0, NOISE_RAD, (len(block.samples), 2)).view(complex)
                    yield Block(np.exp(1j * block.samples) + noise, lost + block.lost)
                    lost = 0

    def _readings(self, port: Any) -> Iterator[tuple[float, float, bool]]:
        """The time, the unwrapped phase, and whether a step before it is missing."""
        parser, guard, follower = Parser(), RepeatGuard("the radar module"), self._follower
        heard_at = read_at = time.monotonic()
        while time.monotonic() - heard_at < SILENT_S:
            frames = list(parser.push(port.read(port.in_waiting or 1)))
            now = time.monotonic()
            heard_at = now if frames else heard_at
            own = [data for kind, data in frames if kind == PHASES and len(data) >= 12]
            for i, data in enumerate(own, 1):
                (value,) = struct.unpack_from("<f", data)
                # Zero is the module's word for no target.
                if value and math.isfinite(value):
                    guard.check(data)
                    follower.push(value, now)
                at = read_at + (now - read_at) * i / len(own)
                yield at, follower.phase_rad, parser.has_missed and follower.has_steps
                parser.has_missed = False
            if own:
                read_at = now
                self.findings = f"it sends {'steps of ' * follower.has_steps}the chest's phase"
            elif frames and now - read_at > NO_TARGET_S:
                read_at, self.findings = now, self.findings or "it sees nobody, so sends no phase"
                yield now, follower.phase_rad, False
        adapter = ", and use no CP210x adapter, which fails silently at this rate"
        raise DeviceError(
            "the radar module sends no sound frames; check source.baud and the wiring"
            + adapter * (self._settings.baud > CP210X_BAUD)
        )
