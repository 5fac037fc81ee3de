"""Microchip MCP3208 and MCP3008: 12 and 10 bits, eight multiplexed inputs, no clock of their own.

The framing is that of Linux's drivers/iio/adc/mcp320x.c. These chips have no id and no registers.
"""

import time
from collections.abc import Iterator

from ..errors import DeviceError
from .spi_bus import Reading, SpiBus

START, SINGLE_ENDED, INPUT_SHIFT = 1 << 6, 1 << 5, 2
NULL_BIT = 1
"""The last bit of the first byte that comes back. The chip always drives it low."""


class Mcp3208:
    SPI_MODE = 0
    CLOCK_HZ = MAX_CLOCK_HZ = 1_000_000  # the limit at 2.7 V
    GAINS: tuple[int, ...] = (1,)
    INPUTS = 8
    HAS_READY_LINE = False
    BITS = 12

    def __init__(self, bus: SpiBus, inputs: list[int], gain: int, rate_hz: float) -> None:
        self._bus, self._inputs, self._period_s = bus, inputs, 1 / rate_hz

    def readings(self) -> Iterator[list[Reading]]:
        deadline = time.monotonic()
        while True:
            # Absolute deadlines let no error add up. After a hold-up there is no point in hurrying.
            deadline = max(deadline + self._period_s, time.monotonic())
            time.sleep(max(deadline - time.monotonic(), 0))
            yield [self._convert(channel) for channel in self._inputs]

    def _convert(self, channel: int) -> Reading:
        at = time.monotonic()
        reply = self._bus.transfer(bytes([START | SINGLE_ENDED | channel << INPUT_SHIFT, 0, 0]))
        if reply[0] & NULL_BIT:
            raise DeviceError("the ADC does not answer; check MISO, chip select and power")
        return at, int.from_bytes(reply[1:]) >> (16 - self.BITS)


class Mcp3008(Mcp3208):
    BITS = 10
