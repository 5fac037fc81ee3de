"""Texas Instruments ADS131M04: 24 bits, four inputs sampled at the same instant.

Frames, commands and the CRC are those of Linux's drivers/iio/adc/ti-ads131m02.c; the id and the
CLOCK and GAIN fields those of Klipper's klippy/extras/ads131m0x.py.
"""

import time
from binascii import crc_hqx
from collections.abc import Iterator

from ..errors import DeviceError
from .spi_bus import Reading, SpiBus

NULL, RESET, RREG, WREG = 0x0000, 0x0011, 0xA000, 0x6000
ID, MODE, CLOCK, GAIN = 0x00, 0x02, 0x03, 0x04
CHIP_ID, RESET_ANSWER = 0x24, 0xFF24
WORDS_OF_24_BITS = 0x0100
STATUS_SETTINGS = 0x0F00
"""Reset flag, CRC type and word length: after a brown-out they no longer match."""
ALL_INPUTS, SLOWEST, HIGH_RESOLUTION = 0x0F00, 7 << 2, 2
"""With the usual 8.192 MHz clock, the slowest rate is about 250 Hz."""
WORD, WORDS = 3, 6
MAX_BAD_FRAMES = 10


class Ads131m04:
    SPI_MODE = 1
    CLOCK_HZ, MAX_CLOCK_HZ = 2_000_000, 4_000_000
    GAINS: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 64, 128)
    INPUTS = 4
    HAS_READY_LINE = True

    def __init__(self, bus: SpiBus, inputs: list[int], gain: int, rate_hz: float) -> None:
        self._bus, self._inputs, self._gain = bus, inputs, gain

    def readings(self) -> Iterator[list[Reading]]:
        self._set_up()
        at, bad = time.monotonic(), 0
        self._exchange(NULL)
        while bad < MAX_BAD_FRAMES:
            edges = self._bus.wait_ready(after=at)
            # The chip queues two results, so after a missed edge the older comes out first.
            for _ in edges[:2]:
                words = self._exchange(NULL)
            at, bad = edges[-1], 0 if words else bad + 1
            if words:
                if words[0] >> 8 & STATUS_SETTINGS != WORDS_OF_24_BITS:
                    raise DeviceError("the ADS131M04 has reset itself; check its power")
                yield [(at, words[1 + channel]) for channel in self._inputs]
        raise DeviceError("the ADS131M04's frames fail their CRC; check the wiring, or slow SPI")

    def _set_up(self) -> None:
        self._exchange(RESET)
        time.sleep(0.001)
        if self._answer() != RESET_ANSWER or self._read(ID) >> 8 != CHIP_ID:
            raise DeviceError("no ADS131M04 answers; check wiring, power and its clock input")
        settings = {
            MODE: WORDS_OF_24_BITS,
            CLOCK: ALL_INPUTS | SLOWEST | HIGH_RESOLUTION,
            GAIN: 0x1111 * self.GAINS.index(self._gain),
        }
        for register, value in settings.items():
            self._exchange(WREG | register << 7, value)
            if self._read(register) != value:
                raise DeviceError("the ADS131M04 does not hold its settings; check the wiring")

    def _read(self, register: int) -> int:
        self._exchange(RREG | register << 7)
        return self._answer()

    def _answer(self) -> int:
        """The answer to a command comes in the next frame. -1 if that is damaged."""
        words = self._exchange(NULL)
        return words[0] >> 8 & 0xFFFF if words else -1

    def _exchange(self, *sent: int) -> list[int] | None:
        """One frame. None if its CRC is wrong."""
        command = b"".join((word << 8).to_bytes(WORD) for word in sent)
        frame = self._bus.transfer(command.ljust(WORD * WORDS, b"\0"))
        if crc_hqx(frame[:-WORD], 0xFFFF) != int.from_bytes(frame[-WORD:-1]):
            return None
        starts = range(0, len(frame) - WORD, WORD)
        return [int.from_bytes(frame[i : i + WORD], signed=True) for i in starts]
