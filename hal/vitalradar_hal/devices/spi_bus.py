"""An ADC's wires: SPI through spidev, and its data-ready and chip-select lines."""

import re
import threading
from collections import defaultdict
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field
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


@dataclass
class _Wires:
    """What the chips on one bus share. The kernel's own lock does not cover a GPIO line."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    mode: int | None = None
    """Of the last transfer."""


_BUSES: defaultdict[Path, _Wires] = defaultdict(_Wires)


class SpiBus:
    """`resources` closes what this opens."""

    def __init__(self, resources: ExitStack, device: Path, mode: int, clock_hz: int) -> None:
        self._resources, self._device, self._mode = resources, device, mode
        self._wires = _BUSES[device.resolve().with_suffix("")]
        self._ready: Line | None = None
        self._select: Line | None = None
        self._spi = resources.enter_context(closing(require("spidev", "spi").SpiDev()))
        with self._errors(), self._wires.lock:
            self._open(device)
            self._wires.mode = None  # setting a mode may move the clock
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
        with self._errors(), self._wires.lock, ExitStack() as selection:
            if self._select:
                if self._wires.mode != self._mode:
                    # The clock moves to this mode's idle level, which the chip must not count.
                    self._spi.xfer2([0])
                self._select.set(True)
                selection.callback(self._select.set, False)
            self._wires.mode = self._mode
            return bytes(self._spi.xfer2(list(sent)))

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
