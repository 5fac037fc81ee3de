"""An ADC's wires: SPI through spidev, and its data-ready and chip-select lines."""

import re
from contextlib import AbstractContextManager, ExitStack, closing
from pathlib import Path

from ..errors import DeviceError, InputError
from ..optional import require
from .gpio import Line
from .guards import device_errors

READY_TIMEOUT_S = 0.5

Reading = tuple[float, float]
"""A time on the monotonic clock, and a value."""


def spi_lines(device: Path) -> dict[int, str]:
    """The lines of a Pi's first bus. Claiming one for GPIO takes it from the bus, with no error."""
    uses = {9: "SPI's MISO", 10: "SPI's MOSI", 11: "SPI's clock"}
    return uses if device.name.startswith("spidev0.") else {}


class SpiBus:
    """`resources` closes what this opens."""

    def __init__(self, resources: ExitStack, device: Path, mode: int, clock_hz: int) -> None:
        self._resources, self._device = resources, device
        self._ready: Line | None = None
        self._select: Line | None = None
        self._spi = resources.enter_context(closing(require("spidev", "spi").SpiDev()))
        with self._errors():
            self._open(device)
            # The kernel's default clock is the controller's highest, far beyond any of these chips.
            self._spi.max_speed_hz = clock_hz
            self._spi.mode = mode
            self._spi.bits_per_word = 8

    def use_lines(self, chip: Path, ready: int | None, select: int | None) -> None:
        keep = self._resources.enter_context
        if ready is not None:
            self._ready = keep(closing(Line.falling_edges(chip, ready)))
        if select is not None:
            self._select = keep(closing(Line.output(chip, select, active_low=True)))

    def transfer(self, sent: bytes) -> bytes:
        """The chip stays selected throughout."""
        if self._select:
            self._select.set(True)
        with self._errors():
            received = bytes(self._spi.xfer2(list(sent)))
        if self._select:
            self._select.set(False)
        return received

    def wait_ready(self, after: float = 0.0) -> list[float]:
        """The times of the data-ready edges that came later than `after`: at least one."""
        while self._ready and (edges := self._ready.edges(READY_TIMEOUT_S)):
            if edges[-1] > after:
                return [edge for edge in edges if edge > after]
        raise DeviceError("the ADC's data-ready line is silent; check drdy_line, clock and power")

    def _open(self, device: Path) -> None:
        if hasattr(self._spi, "open_path"):
            self._spi.open_path(str(device))
        elif numbers := re.fullmatch(r"/dev/spidev(\d+)\.(\d+)", str(device.resolve())):
            self._spi.open(*map(int, numbers.groups()))
        else:
            raise InputError(f"spidev before 3.8 cannot open {device}; name a /dev/spidevB.C")

    def _errors(self) -> AbstractContextManager[None]:
        return device_errors(self._device, "spi", "check that SPI is switched on")
