"""Texas Instruments ADS1256: 24 bits, eight multiplexed inputs, measured against AINCOM.

Registers, commands and timings are those of data sheet SBAS288, as PiPyADC (ul-gh/PiPyADC,
ADS1256_definitions.py and pipyadc.py) gives them, for a 7.68 MHz crystal.
"""

import itertools
import time
from collections.abc import Iterator

from ..errors import DeviceError
from .spi_bus import Reading, SpiBus

WAKEUP, RDATA, SDATAC, RREG, WREG = 0x00, 0x01, 0x0F, 0x10, 0x50
SELFCAL, SYNC, RESET = 0xF0, 0xFC, 0xFE
STATUS, MUX, ADCON, DRATE = range(4)
CHIP_ID, STATUS_SETTINGS = 3, 0x0E
AINCOM = 0x08
DRATE_500 = 0x92
# Each switch of input waits 1.18 ms for the filter, which gives up to 285 pairs a second. At 500
# it is 2.18 ms and 182 pairs, which folds the third harmonic of 60 Hz onto the heart.
DRATE_1000 = 0xA1
CALIBRATION_S = 0.02
# The data have no checksum, so the registers are read back this often instead.
CHECK_EVERY = 32


class Ads1256:
    SPI_MODE = 1
    # A read needs a pause of 50 crystal periods (6.5 us) between command and data. spidev cannot
    # pause inside a transfer, so the clock is slow enough for half a period to be that pause.
    CLOCK_HZ, MAX_CLOCK_HZ = 70_000, 76_000
    GAINS: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 64)
    INPUTS = 8
    HAS_READY_LINE = True

    def __init__(self, bus: SpiBus, inputs: list[int], gain: int, rate_hz: float) -> None:
        self._bus, self._inputs = bus, inputs
        self._adcon = self.GAINS.index(gain)

    def readings(self) -> Iterator[list[Reading]]:
        self._set_up()
        self._switch_and_read(self._inputs[0])
        following = self._inputs[1:] + self._inputs[:1]
        for count in itertools.count():
            row = []
            for channel in following:
                at = self._bus.wait_ready(after=self._switched_at)[-1]
                row.append((at, float(self._switch_and_read(channel))))
            if count % CHECK_EVERY == 0:
                self._check()
            yield row

    def _set_up(self) -> None:
        self._bus.transfer(bytes([SDATAC, RESET]))
        time.sleep(CALIBRATION_S)
        mux = self._inputs[0] << 4 | AINCOM
        self._bus.transfer(bytes([WREG | STATUS, 3, 0, mux, self._adcon, DRATE_1000, SELFCAL]))
        time.sleep(CALIBRATION_S)
        self._check()

    def _check(self) -> None:
        status, _, adcon, drate = self._bus.transfer(bytes([RREG | STATUS, 3, 0, 0, 0, 0]))[2:]
        if status >> 4 != CHIP_ID:
            raise DeviceError(f"no ADS1256 answers (id {status >> 4}); check wiring and power")
        if (status & STATUS_SETTINGS, adcon, drate) != (0, self._adcon, DRATE_1000):
            raise DeviceError("the ADS1256 does not hold its settings; check wiring and power")

    def _switch_and_read(self, channel: int) -> int:
        """Starts a conversion of `channel`, and reads the one that has just ended."""
        command = [WREG | MUX, 0, channel << 4 | AINCOM, SYNC, WAKEUP, RDATA]
        reply = self._bus.transfer(bytes([*command, 0, 0, 0]))
        self._switched_at = time.monotonic()  # any edge before now belongs to the old channel
        return int.from_bytes(reply[-3:], signed=True)
