"""An Infineon BGT60TR13C on SPI, as on the DreamHAT+.

Registers, the burst read and the test pattern are those of Infineon/sensor-xensiv-bgt60trxx; the
packing of samples is as Infineon/micropython-radar-bgt60 reads it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import DeviceError, InputError
from ..settings import ConfigPath, SourceSettings
from ..source import Block, Samples, Source
from .bgt60_files import read_registers
from .bgt60_registers import CCR2, GAINS_DB, MAIN, SFCTL, Chirps, Registers, Sweep, derive
from .gpio import Line
from .guards import RepeatGuard
from .spi_bus import SpiBus, spi_lines

CHIP_ID, FSTAT, FIFO = 0x02, 0x5F, 0x60
TR13C = 0x000303
FRAME_START, RESET_ALL, FRAME_LIMIT = 0x1, 0x2, 0xFFF
FIFO_LIMIT, FAST_READ, TEST_PATTERN, CHIRP_HEADER = 0x1FFF, 1 << 16, 1 << 17, 1 << 18
OVER_LIMIT, OVERFLOW, BUS_ERRORS = 1 << 21, 1 << 23, 0b111 << 17
# The data sheet and the vendor's driver differ on their order. One is the fast mode, which is off.
STATUS_ERRORS = 0b1111
# spidev takes 4096 bytes at a time: the burst command, and words of two 12-bit samples.
BURST_WORDS = (4096 - 4) // 3
POLL_S, RESET_S, SILENT_S = 0.004, 0.01, 1.0
# Each transfer has its overhead, so only this share of the clock carries samples.
BUS_SHARE = 0.5
CHECK_WIRING = "check its wiring, or lower spi_clock_hz"

# Both keep the echo's tone under the chip's 500 kHz filter, and leave 0.13 s of room in its FIFO.
SEAT = Sweep(58.5e9, 62.5e9, 128, 4, (1, 2, 3), 28, 1e6, chirp_s=0, frame_s=1 / 80)
ROOM = SEAT._replace(start_hz=59.5e9, end_hz=61.5e9, chirps=8, if_gain_db=33, frame_s=1 / 40)
# The test pattern takes the place of the first receiver's samples only.
TEST = SEAT._replace(receivers=(1,))
SWEEP_KEYS = ("sweep_hz", "samples", "chirps", "frame_rate_hz", "if_gain_db")

Frequency = Annotated[float, Field(ge=58e9, le=63.5e9)]


class Bgt60Settings(SourceSettings):
    type: Literal["bgt60"] = "bgt60"
    sweep_hz: tuple[Frequency, Frequency] | None = None
    """From where to where. If unset, 58.5 to 62.5 GHz in a seat, and 59.5 to 61.5 GHz elsewhere."""
    samples: int | None = Field(default=None, ge=32, le=1024, multiple_of=2)
    """Of each chirp; 128 if unset. The range reaches samples x 7.5 cm over the sweep in GHz."""
    chirps: int | None = Field(default=None, ge=1, le=64)
    """How many each frame averages. If unset, 4 in a seat and 8 elsewhere."""
    frame_rate_hz: float | None = Field(default=None, ge=10, le=200)
    """Frames a second. If unset, 80 in a seat and 40 elsewhere."""
    if_gain_db: int | None = Field(default=None, ge=18, le=60)
    """The chip's nearest step is taken. If unset, 28 in a seat and 33 elsewhere."""
    registers: ConfigPath | None = None
    """In place of the five keys above: a C header from Infineon's tools, or a DreamHAT+'s list."""
    device: Path = Path("/dev/spidev0.0")
    """Its SPI device."""
    spi_clock_hz: int = Field(default=20_000_000, ge=1_000_000, le=25_000_000)
    """Lower it for long wires."""
    gpio_chip: Path = Path("header")
    """The chip of the line below: a device, a label, or `header` for the board's own pins."""
    reset_line: int = Field(default=12, ge=0, le=1023)
    """The line to the radar's reset pin; 12 on the DreamHAT+."""

    @model_validator(mode="after")
    def _has_one_sweep(self) -> Self:
        for key in SWEEP_KEYS:
            if self.registers and getattr(self, key):
                raise ValueError(f"has both registers and {key}; the file sets that, so give one")
        if self.sweep_hz and self.sweep_hz[1] - self.sweep_hz[0] < 1e8:
            raise ValueError("needs a sweep_hz that rises by 0.1 GHz or more")
        return self

    def suited_to(self, profile: str) -> Self:
        if self.registers:
            return self
        usual = SEAT if profile == "seat" else ROOM
        values = usual[:2], usual.samples, usual.chirps, 1 / usual.frame_s, usual.if_gain_db
        pairs = zip(SWEEP_KEYS, values, strict=True)
        return self.model_copy(update={key: getattr(self, key) or value for key, value in pairs})

    def register_list(self) -> Registers:
        if self.registers:
            return read_registers(self.registers)
        values = attrgetter(*SWEEP_KEYS)(self.suited_to("seat"))
        (start_hz, end_hz), samples, chirps, rate_hz, gain_db = values
        gain_db = min(GAINS_DB, key=lambda step_db: abs(step_db - gain_db))
        sweep = SEAT._replace(start_hz=start_hz, end_hz=end_hz, samples=samples, chirps=chirps)
        return derive(sweep._replace(if_gain_db=gain_db, frame_s=1 / rate_hz))

    def lines_in_use(self) -> tuple[Path, dict[int, str]]:
        lines = spi_lines(self.device) | {self.reset_line: "source.reset_line"}
        return self.gpio_chip, lines | (
            {25: "the DreamHAT+'s IRQ"} if self.reset_line == 12 else {}
        )

    def open(self) -> Source:
        return Bgt60(self)


def answers(device: Path) -> bool:
    """Whether a BGT60TR13C is there. It takes one read of four bytes, and writes no register."""
    with ExitStack() as resources:
        # After a reset the chip is in its fast mode, which may shift what is read.
        return _Chip(SpiBus(resources, device, 0, 1_000_000)).read(CHIP_ID) in (TR13C, TR13C << 1)


def next_test_word(word: Samples) -> Samples:
    """The chip's 12-bit shift register."""
    return word >> 1 | (word << 11 ^ word << 10 ^ word << 9 ^ word << 3) & 0x800


class Bgt60(Source):
    def __init__(self, settings: Bgt60Settings) -> None:
        self._settings = settings
        self._registers = settings.register_list()
        self._raw = Chirps(self._registers).info()
        self.info = self._raw.averaged()
        bits_per_s = 12 * self._raw.channels * self.info.sample_rate_hz
        if bits_per_s > BUS_SHARE * settings.spi_clock_hz:
            raise InputError(
                f"the BGT60 would send {bits_per_s / 1e6:.1f} Mbit/s, too much for SPI; "
                "use fewer chirps or frames, or raise spi_clock_hz"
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
                next(chip.frames(derive(TEST), TEST.chirps * TEST.samples, TEST_PATTERN))
            )
            for frame in chip.frames(self._registers, self._raw.channels, 0):
                guard.check(frame.tobytes())
                # The FIFO has each sample of every receiver in turn.
                chirps = frame.reshape(self._raw.chirps, self._raw.bins, self._raw.receivers)
                yield Block(chirps.mean(axis=0).T.reshape(1, -1))

    def _check_pattern(self, words: Samples) -> None:
        if not (words.all() and (next_test_word(words[:-1]) == words[1:]).all()):
            raise DeviceError(f"the BGT60's test pattern arrives damaged; {CHECK_WIRING}")
        self.findings = (
            "its chip id and its test pattern are right, and its FIFO has not overflowed"
        )


class _Chip:
    def __init__(self, bus: SpiBus) -> None:
        self._bus = bus

    def frames(self, registers: Registers, samples: int, mode: int) -> Iterator[Samples]:
        """The FIFO's fill may not be read while the chip samples, so a flag tells of a frame."""
        words = samples // 2
        self._start(registers, mode | words - 1)
        heard_at = time.monotonic()
        while True:
            status = self.read(FSTAT)
            if status & BUS_ERRORS:
                raise DeviceError(f"the BGT60 reports errors on its bus; {CHECK_WIRING}")
            if status & OVERFLOW:
                raise DeviceError(
                    "the BGT60's FIFO overflowed; use fewer chirps, or lighten the load"
                )
            if status & OVER_LIMIT:
                sizes = (min(words - done, BURST_WORDS) for done in range(0, words, BURST_WORDS))
                frame, heard_at = _unpack(b"".join(map(self._burst, sizes))), time.monotonic()
                self._check_id()  # samples have no checksum
                yield frame
            elif time.monotonic() - heard_at > SILENT_S:
                raise DeviceError("the BGT60 sends no frames; check its power and its 80 MHz clock")
            else:
                time.sleep(POLL_S)

    def stop(self) -> None:
        """Ends the chirps, and with them the transmitter."""
        with suppress(DeviceError):
            self._write(MAIN, RESET_ALL)

    def _start(self, registers: Registers, fifo_control: int) -> None:
        self._write(MAIN, RESET_ALL)
        time.sleep(RESET_S)
        self._write(SFCTL, 0)  # reads are shifted until the fast mode is off
        self._check_id()
        ours = {MAIN: FRAME_START, CCR2: FRAME_LIMIT}
        ours[SFCTL] = FIFO_LIMIT | FAST_READ | TEST_PATTERN | CHIRP_HEADER
        own = {address: registers[address] & ~bits for address, bits in ours.items()}
        own[SFCTL] |= fifo_control
        for address, value in (registers | own).items():
            self._write(address, value)
        self._write(MAIN, own[MAIN] | FRAME_START)

    def _check_id(self) -> None:
        if (found := self.read(CHIP_ID)) != TR13C:
            raise DeviceError(f"no BGT60TR13C answers (id {found:#x}); {CHECK_WIRING}")

    def read(self, address: int) -> int:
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
