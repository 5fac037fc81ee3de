"""The ADXL345 and ADXL355 over SPI, through their FIFOs.

Registers and scales are those of Analog Devices' no-OS drivers (drivers/accel/adxl345, adxl355).
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..acceleration import GRAVITY_M_S2
from ..errors import DeviceError
from ..source import Samples
from .spi_bus import SpiBus

# Above 1.6 MHz the ADXL345 would need a pause between two reads of its FIFO.
CLOCK_HZ = 1_000_000
# Both FIFOs hold 32 rows, which is 0.13 s or more. The odd period lets the clock see every phase.
POLL_S = 0.0313


class Batch(NamedTuple):
    rows: Samples
    time: float
    """By when the last row had been taken."""
    follows_gap: bool


class Adxl345:
    RATE_HZ, MODE = 200.0, 3
    DEVID, BW_RATE, POWER_CTL, INT_SOURCE, DATA_FORMAT, DATAX0 = 0x00, 0x2C, 0x2D, 0x30, 0x31, 0x32
    FIFO_CTL, FIFO_STATUS = 0x38, 0x39
    READ, MULTIPLE, OVERRUN = 0x80, 0x40, 0x01
    ID, RATE_200_HZ, FULL_RESOLUTION_16_G, STREAM, MEASURE = 0xE5, 0x0B, 0x0B, 0x80, 0x08

    def __init__(self, bus: SpiBus) -> None:
        self._bus = bus

    def start(self) -> None:
        _check_id("ADXL345", self._read(self.DEVID, 1), bytes([self.ID]))
        for register, value in (
            (self.POWER_CTL, 0),
            (self.FIFO_CTL, 0),  # bypass, which empties it
            (self.BW_RATE, self.RATE_200_HZ),
            (self.DATA_FORMAT, self.FULL_RESOLUTION_16_G),
            (self.FIFO_CTL, self.STREAM),
            (self.POWER_CTL, self.MEASURE),
        ):
            self._bus.transfer(bytes([register, value]))

    def read(self) -> Batch:
        has_overrun = bool(self._read(self.INT_SOURCE, 1)[0] & self.OVERRUN)
        mode, status = self._read(self.FIFO_CTL, 2)
        now = time.monotonic()
        if mode != self.STREAM or status & 0x3F > 33:
            raise DeviceError("the ADXL345 has lost its settings; check its wiring and power")
        raw = b"".join(self._read(self.DATAX0, 6) for _ in range(status & 0x3F))
        return Batch(
            np.frombuffer(raw, "<i2").reshape(-1, 3) * (0.0039 * GRAVITY_M_S2), now, has_overrun
        )

    def _read(self, register: int, count: int) -> bytes:
        command = register | self.READ | self.MULTIPLE * (count > 1)
        return self._bus.transfer(bytes([command]) + bytes(count))[1:]


class Adxl355:
    RATE_HZ, MODE = 250.0, 0
    DEVID_AD, STATUS, FIFO_DATA, FILTER, RANGE, POWER_CTL, RESET = (
        0x00,
        0x04,
        0x11,
        0x28,
        0x2C,
        0x2D,
        0x2F,
    )
    READ, FIFO_OVERRUN, X_MARKER, EMPTY = 0x01, 0x04, 0x01, 0x02
    ID, RESET_CODE, RATE_250_HZ, RANGE_4_G, MEASURE = b"\xad\x1d\xed", 0x52, 0x04, 0x02, 0x00
    SHADOW, SHADOW_BYTES, RESETS = 0x50, 5, 5
    M_S2_PER_COUNT = 2 * 38245e-9

    def __init__(self, bus: SpiBus) -> None:
        self._bus = bus

    def start(self) -> None:
        _check_id("ADXL355", self._read(self.DEVID_AD, 3), self.ID)
        self._reset()
        self._write(self.FILTER, self.RATE_250_HZ)
        self._write(self.RANGE, self.RANGE_4_G)
        self._write(self.POWER_CTL, self.MEASURE)

    def read(self) -> Batch:
        status, entries = self._read(self.STATUS, 2)
        now = time.monotonic()
        if entries > 96:
            raise DeviceError("the ADXL355 sends garbage; check its wiring and power")
        raw = self._read(self.FIFO_DATA, entries // 3 * 9) if entries >= 3 else b""
        words = np.frombuffer(raw, np.uint8).reshape(-1, 3, 3).astype(np.int32)
        if (words[:, :, 2] & (self.X_MARKER | self.EMPTY) != (self.X_MARKER, 0, 0)).any():
            raise DeviceError("the ADXL355's axes are out of step; check its wiring")
        counts = (words[..., 0] << 24 | words[..., 1] << 16 | words[..., 2] << 8) >> 12
        return Batch(counts * self.M_S2_PER_COUNT, now, bool(status & self.FIFO_OVERRUN))

    def _read(self, register: int, count: int) -> bytes:
        return self._bus.transfer(bytes([register << 1 | self.READ]) + bytes(count))[1:]

    def _reset(self) -> None:
        """A soft reset may load the factory's trim wrongly, which shows in its shadow registers."""
        trim = self._read(self.SHADOW, self.SHADOW_BYTES)
        for _ in range(self.RESETS):
            self._write(self.RESET, self.RESET_CODE)
            time.sleep(0.01)
            if self._read(self.SHADOW, self.SHADOW_BYTES) == trim:
                return
        raise DeviceError("the ADXL355 loses its trim in a reset; switch its power off and on")

    def _write(self, register: int, value: int) -> None:
        self._bus.transfer(bytes([register << 1, value]))


CHIPS: dict[str, type[Adxl345] | type[Adxl355]] = {"adxl345": Adxl345, "adxl355": Adxl355}


def batches(name: str, device: Path) -> Iterator[Batch]:
    with ExitStack() as resources:
        chip = CHIPS[name](SpiBus(resources, device, CHIPS[name].MODE, CLOCK_HZ))
        chip.start()
        while True:
            time.sleep(POLL_S)
            yield chip.read()


def _check_id(name: str, found: bytes, expected: bytes) -> None:
    if found != expected:
        raise DeviceError(
            f"no {name} answers (its id reads {found.hex()}); check its device and wiring"
        )
