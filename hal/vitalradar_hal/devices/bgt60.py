"""An Infineon BGT60TR13C on SPI, as on the DreamHAT+.

Registers, the burst read and the test pattern are those of Infineon/sensor-xensiv-bgt60trxx; the
packing of samples is as Infineon/micropython-radar-bgt60 reads it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ..errors import DeviceError, InputError
from ..settings import ConfigPath, SourceSettings
from ..source import Block, Samples, Source
from .bgt60_header import read_header
from .gpio import Line
from .guards import RepeatGuard
from .spi_bus import SpiBus, spi_lines

MAIN, CHIP_ID, SFCTL, FSTAT, FIFO = 0x00, 0x02, 0x06, 0x5F, 0x60
TR13C = 0x000303
FRAME_START, RESET_ALL = 0x1, 0x2
FAST_READ, TEST_PATTERN = 1 << 16, 1 << 17
FILL, OVERFLOW, BUS_ERRORS = 0x3FFF, 1 << 23, 0b111 << 17
STATUS_ERRORS = 0b1101
FIFO_WORDS = 8192
# spidev takes 4096 bytes at a time: the burst command, and words of two 12-bit samples.
BURST_WORDS = (4096 - 4) // 3
POLL_S, RESET_S, SILENT_S = 0.004, 0.01, 1.0
# Each transfer has its overhead, so only this share of the clock carries samples.
BUS_SHARE = 0.5
CHECK_WIRING = "check its wiring, or lower spi_clock_hz"


class Bgt60Settings(SourceSettings):
    type: Literal["bgt60"] = "bgt60"
    registers: ConfigPath
    """The C header that Infineon's configurator, or its Radar Fusion GUI, exports."""
    device: Path = Path("/dev/spidev0.0")
    """Its SPI device."""
    spi_clock_hz: int = Field(default=20_000_000, ge=1_000_000, le=25_000_000)
    """Lower it for long wires."""
    gpio_chip: Path = Path("header")
    """The chip of the line below: a device, a label, or `header` for the board's own pins."""
    reset_line: int = Field(default=12, ge=0, le=1023)
    """The line to the radar's reset pin; 12 on the DreamHAT+."""

    def lines_in_use(self) -> tuple[Path, dict[int, str]]:
        lines = spi_lines(self.device) | {self.reset_line: "source.reset_line"}
        return self.gpio_chip, lines | (
            {25: "the DreamHAT+'s IRQ"} if self.reset_line == 12 else {}
        )

    def open(self) -> Source:
        return Bgt60(self)


def next_test_word(word: Samples) -> Samples:
    """The chip's 12-bit shift register."""
    return word >> 1 | (word << 11 ^ word << 10 ^ word << 9 ^ word << 3) & 0x800


class Bgt60(Source):
    def __init__(self, settings: Bgt60Settings) -> None:
        self._settings = settings
        self._raw, self._registers = read_header(settings.registers, 2 * FIFO_WORDS)
        self.info = self._raw.averaged()
        bits_per_s = 12 * self._raw.channels * self.info.sample_rate_hz
        if bits_per_s > BUS_SHARE * settings.spi_clock_hz:
            raise InputError(
                f"{settings.registers} needs {bits_per_s / 1e6:.1f} Mbit/s, too much for SPI; "
                "export it with fewer chirps or frames, or raise spi_clock_hz"
            )

    def blocks(self) -> Generator[Block, None, None]:
        settings, guard = self._settings, RepeatGuard("the BGT60")
        with ExitStack() as resources:
            chip = _Chip(SpiBus(resources, settings.device, 0, settings.spi_clock_hz))
            reset = Line.output(settings.gpio_chip, settings.reset_line)  # it starts low: in reset
            resources.enter_context(closing(reset))
            time.sleep(RESET_S)
            reset.set(True)
            time.sleep(RESET_S)
            resources.callback(chip.stop)
            self._check_pattern(
                next(chip.frames(self._registers, self._raw.channels, TEST_PATTERN))
            )
            for frame in chip.frames(self._registers, self._raw.channels, 0):
                guard.check(frame.tobytes())
                # The FIFO has each sample of every receiver in turn.
                chirps = frame.reshape(self._raw.chirps, self._raw.bins, self._raw.receivers)
                yield Block(chirps.mean(axis=0).T.reshape(1, -1))

    def _check_pattern(self, frame: Samples) -> None:
        """It replaces the first receiver's samples, and may advance for the others' too."""
        words = frame[:: self._raw.receivers]
        expected, matches = words[:-1], []
        for _ in range(self._raw.receivers):
            expected = next_test_word(expected)
            matches.append((expected == words[1:]).all())
        if not (words.all() and any(matches)):
            raise DeviceError(f"the BGT60's test pattern arrives damaged; {CHECK_WIRING}")
        self.findings = (
            "its chip id and its test pattern are right, and its FIFO has not overflowed"
        )


class _Chip:
    def __init__(self, bus: SpiBus) -> None:
        self._bus = bus

    def frames(self, registers: dict[int, int], samples: int, mode: int) -> Iterator[Samples]:
        self._start(registers, mode)
        held, heard_at = b"", time.monotonic()
        while True:
            status = self._read(FSTAT)
            if status & BUS_ERRORS or status & FILL > FIFO_WORDS:
                raise DeviceError(f"the BGT60 reports errors on its bus; {CHECK_WIRING}")
            if status & OVERFLOW:
                raise DeviceError(
                    "the BGT60's FIFO overflowed; use fewer chirps, or lighten the load"
                )
            if words := min(status & FILL, BURST_WORDS):
                held, heard_at = held + self._burst(words), time.monotonic()
            elif time.monotonic() - heard_at > SILENT_S:
                raise DeviceError("the BGT60 sends no frames; check its power and source.registers")
            else:
                time.sleep(POLL_S)
            while len(held) >= (size := 3 * samples // 2):
                self._check_id()  # samples have no checksum
                yield _unpack(held[:size])
                held = held[size:]

    def stop(self) -> None:
        """Ends the chirps, and with them the transmitter."""
        with suppress(DeviceError):
            self._write(MAIN, RESET_ALL)

    def _start(self, registers: dict[int, int], mode: int) -> None:
        self._write(MAIN, RESET_ALL)
        time.sleep(RESET_S)
        self._write(SFCTL, 0)  # reads are shifted until the fast mode is off
        self._check_id()
        own = {MAIN: registers[MAIN] & ~FRAME_START, SFCTL: registers[SFCTL] & ~FAST_READ | mode}
        for address, value in (registers | own).items():
            self._write(address, value)
        self._write(MAIN, own[MAIN] | FRAME_START)

    def _check_id(self) -> None:
        if (found := self._read(CHIP_ID)) != TR13C:
            raise DeviceError(f"no BGT60TR13C answers (id {found:#x}); {CHECK_WIRING}")

    def _read(self, address: int) -> int:
        return int.from_bytes(self._bus.transfer((address << 25).to_bytes(4))[1:])

    def _write(self, address: int, value: int) -> None:
        self._bus.transfer((address << 25 | 1 << 24 | value).to_bytes(4))

    def _burst(self, words: int) -> bytes:
        reply = self._bus.transfer((0xFF << 24 | FIFO << 17).to_bytes(4) + bytes(3 * words))
        if reply[0] & STATUS_ERRORS:
            raise DeviceError(f"the BGT60 reports a bad read; {CHECK_WIRING}")
        return reply[4:]


def _unpack(raw: bytes) -> Samples:
    a, b, c = np.frombuffer(raw, np.uint8).reshape(-1, 3).T.astype(np.int32)
    return np.stack([a << 4 | b >> 4, (b & 15) << 8 | c], axis=1).ravel()
