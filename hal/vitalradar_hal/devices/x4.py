"""A Novelda X4M03 or X4M300 over USB, sending raw frames.

Commands and the frame's layout are from novelda/Legacy-SW: MCPWrapper 1.3.1 (protocol.c,
protocol_host_parser.c, xtserial_definitions.h). The sweep's settings, and the order of I and Q,
are from its ModuleConnector example that plots raw radar data. The X4M03's firmware is XEP
(xep_application.c there), which has no modes and takes only whole frame rates.
"""

import math
import struct
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import DeviceError
from ..optional import require
from ..settings import SourceSettings
from ..source import SPEED_OF_LIGHT_M_S, Block, Samples, Source, StreamInfo
from .guards import RepeatGuard, device_errors
from .x4_protocol import Parser, encode

SET_MODE, MODE_MANUAL, MODE_STOP = 0x20, 0x12, 0x13
X4DRIVER, X4_SET, X4_INIT = 0x50, 0x10, 0x20
FPS, PULSES_PER_STEP, ITERATIONS, DOWNCONVERSION, FRAME_AREA = range(0x10, 0x15)
DAC_MIN, DAC_MAX, FRAME_AREA_OFFSET, TX_CENTRE = 0x16, 0x17, 0x18, 0x20
ACK, ERROR, FLOAT_DATA = b"\x10", b"\x20", b"\xa0\x12"
FRAME_HEADER = struct.Struct("<2sIII")
"""The kind, a content id, the frame counter and the number of floats."""

BANDS = {"eu": (3, 7.29e9), "kcc": (4, 8.748e9)}
RF_STEP_M = SPEED_OF_LIGHT_M_S / (2 * 23.328e9)
BASEBAND_DECIMATION = 8
BASEBAND_STEP_M = BASEBAND_DECIMATION * RF_STEP_M
# x4driver_set_frame_area: the frame is cut from a window of this many baseband bins, which starts
# on a grid of this many, and at most one step of it before the antennas.
WINDOW_BINS, WINDOW_GRID_BINS = 187, 12
# The module rounds the frame's end to its own grid, so a little more is asked for.
SPARE_M = 0.15
TIMEOUT_S = 1.5
LARGEST_VALUE = 1e3
MAX_GAP_S = 10


class X4Settings(SourceSettings):
    type: Literal["x4"] = "x4"
    port: Path = Path("/dev/ttyACM0")
    """The module's serial device."""
    frame_rate_hz: float = Field(default=20, ge=8, le=60)
    """Frames a second; the module drops a fraction."""
    baseband: bool = True
    """False gives RF samples: four times the data."""
    range_start_m: float = Field(default=0.4, ge=0, le=9)
    """The nearest range."""
    range_end_m: float = Field(default=5, ge=0.5, le=9.5)
    """The furthest range."""
    range_offset_m: float = Field(default=0.18, ge=-1, le=1)
    """The delay in the module's own leads and antennas."""
    band: Literal["eu", "kcc"] = "eu"
    """7.29 GHz or 8.748 GHz; it must match the module's antennas and the local rules."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.range_end_m < self.range_start_m + 0.3:
            raise ValueError("needs range_end_m at least 0.3 m beyond range_start_m")
        if self.range_end_m > (most_m := self._window_m + WINDOW_BINS * BASEBAND_STEP_M):
            raise ValueError(
                f"needs a range_end_m of {most_m // 0.1 / 10} at most, from this start"
            )
        return self

    @property
    def step_m(self) -> float:
        return BASEBAND_STEP_M if self.baseband else RF_STEP_M

    @property
    def first_range_m(self) -> float:
        """Where the module really starts its frame."""
        bins = max(self.range_start_m - self._window_m, 0) / self.step_m
        return self._window_m + math.floor(bins + 1e-4) * self.step_m

    @property
    def _window_m(self) -> float:
        grid_m = WINDOW_GRID_BINS * BASEBAND_STEP_M
        steps = (self.range_start_m - self.range_offset_m) // grid_m
        return self.range_offset_m + max(steps, -1) * grid_m

    def open(self) -> Source:
        return X4(self)


def _set(parameter: int, layout: str, *values: float) -> bytes:
    return struct.pack(f"<BBI{layout}", X4DRIVER, X4_SET, parameter, *values)


class X4(Source):
    def __init__(self, settings: X4Settings) -> None:
        self._settings = settings
        self.info = StreamInfo(
            int(settings.frame_rate_hz),
            settings.baseband,
            int((settings.range_end_m - settings.range_start_m) / settings.step_m),
            "radargram",
            BANDS[settings.band][1],
            range_start_m=settings.first_range_m,
            range_step_m=settings.step_m,
        )

    def blocks(self) -> Generator[Block, None, None]:
        serial, path = require("serial", "serial"), self._settings.port
        with (
            device_errors(path, "dialout", "check the USB cable and source.port"),
            serial.Serial(str(path), 115200, timeout=0.05, write_timeout=1, exclusive=True) as port,
        ):
            link = _Link(port)
            try:
                for command in self._commands():
                    link.command(command)
                yield from self._frames(link)
            finally:
                with suppress(OSError):
                    port.write(encode(_set(FPS, "f", 0)))  # stops the transmitter

    def _commands(self) -> list[bytes]:
        settings = self._settings
        return [
            bytes([SET_MODE, MODE_STOP]),
            bytes([SET_MODE, MODE_MANUAL]),
            bytes([X4DRIVER, X4_INIT]),
            _set(DAC_MIN, "I", 900),
            _set(DAC_MAX, "I", 1150),
            _set(ITERATIONS, "I", 16),
            _set(PULSES_PER_STEP, "I", 26),
            _set(TX_CENTRE, "B", BANDS[settings.band][0]),
            _set(DOWNCONVERSION, "B", settings.baseband),
            _set(FRAME_AREA_OFFSET, "f", settings.range_offset_m),
            _set(FRAME_AREA, "ff", settings.range_start_m, settings.range_end_m + SPARE_M),
            _set(FPS, "f", self.info.sample_rate_hz),
        ]

    def _frames(self, link: "_Link") -> Generator[Block, None, None]:
        guard, last = RepeatGuard("the X4"), None
        while True:
            payload = link.next(lambda payload: self._samples(payload) is not None, "sound frames")
            guard.check(payload[FRAME_HEADER.size :])
            counter = FRAME_HEADER.unpack_from(payload)[2]
            lost = 0 if last is None else (counter - last - 1) % 2**32
            if lost > MAX_GAP_S * self.info.sample_rate_hz:
                raise DeviceError("the X4's frame counter jumped; check its power")
            last = counter
            yield Block(np.asarray(self._samples(payload)), lost)

    def _samples(self, payload: bytes) -> Samples | None:
        if not payload.startswith(FLOAT_DATA) or len(payload) < FRAME_HEADER.size:
            return None
        count, parts = FRAME_HEADER.unpack_from(payload)[3], 1 + self.info.is_complex
        is_whole = len(payload) == FRAME_HEADER.size + 4 * count and count % parts == 0
        if not is_whole or count < parts * self.info.channels:
            return None
        values = np.frombuffer(payload, "<f4", offset=FRAME_HEADER.size)
        with np.errstate(invalid="ignore"):
            if not (abs(values) < LARGEST_VALUE).all():
                return None
        rows = values.reshape(parts, 1, -1)[..., : self.info.channels].astype(np.float64)
        return np.asarray(rows[0] + 1j * rows[1] if self.info.is_complex else rows[0])


class _Link:
    def __init__(self, port: Any) -> None:
        self._port, self._parser = port, Parser()
        self._waiting: deque[bytes] = deque()

    def command(self, payload: bytes) -> None:
        self._port.write(encode(payload))
        answer = self.next(lambda answer: answer[:1] in (ACK, ERROR), "answer")
        if answer[:1] == ERROR and payload[0] != SET_MODE:
            raise DeviceError(f"the X4 refuses command {payload.hex(' ')}; check its firmware")

    def next(self, is_wanted: Callable[[bytes], bool], what: str) -> bytes:
        deadline = time.monotonic() + TIMEOUT_S
        while self._waiting or time.monotonic() < deadline:
            if not self._waiting:
                self._waiting.extend(self._parser.push(self._port.read(self._port.in_waiting or 1)))
            elif is_wanted(payload := self._waiting.popleft()):
                return payload
        raise DeviceError(f"the X4 sends no {what}; check the cable and source.port")
