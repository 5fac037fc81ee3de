"""Single GPIO lines, through gpiod 2 (the kernel's character device)."""

import platform
import re
from contextlib import AbstractContextManager
from datetime import timedelta
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..optional import require
from .guards import device_errors

# The chip behind the 40-pin header, as the kernel's drivers label it: Pi 5, Pi 4, earlier Pis, and
# Jetson Orin, Xavier, TX2 and Nano. Its number differs from kernel to kernel.
HEADER_LABELS = (
    *("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"),
    *("tegra234-gpio", "tegra194-gpio", "tegra186-gpio", "tegra-gpio"),
)
# gpiod 2 needs the second version of the kernel's interface. The first Jetson Nano has Linux 4.9.
OLDEST_KERNEL = (5, 10)
HEADER, DEVICES = Path("header"), Path("/dev")


def find_chip(chip: Path) -> Path:
    """`chip` is a device, a chip's label, or `header`."""
    if len(chip.parts) > 1 or (chip != HEADER and chip.exists()):
        return chip
    labels: dict[str, Path] = {}
    for path in sorted(DEVICES.glob("gpiochip*")):
        labels.setdefault(_label(path), path)
    if chip == HEADER:
        known = (labels[label] for label in HEADER_LABELS if label in labels)
        return next(known, DEVICES / "gpiochip0")
    if chip.name not in labels:
        raise InputError(f"no GPIO chip has the label {chip}; `gpiodetect` lists them")
    return labels[chip.name]


def sets_pull_ups(chip: Path) -> bool:
    """A Jetson takes the request and ignores it: only its pinmux sets them."""
    return not _label(find_chip(chip)).startswith("tegra")


def _label(path: Path) -> str:
    with (
        device_errors(path, "gpio", "see `gpiodetect`"),
        require("gpiod", "gpio").Chip(str(path)) as opened,
    ):
        return str(opened.get_info().label)


class Line:
    def __init__(self, chip: Path, offset: int, **settings: Any) -> None:
        self._gpiod, self._offset = require("gpiod", "gpio"), offset
        if not hasattr(self._gpiod, "request_lines"):
            raise InputError("gpiod is too old; run: pip install 'gpiod>=2'")
        if tuple(map(int, re.findall(r"\d+", platform.release())[:2])) < OLDEST_KERNEL:
            raise InputError(
                f"GPIO lines need Linux 5.10 or later, and this is {platform.release()}; "
                "upgrade the system, or use a radar on USB and no cab lines"
            )
        self._chip = chip = find_chip(chip)
        config = {offset: self._gpiod.LineSettings(**settings)}
        with self._errors():
            try:
                self._request = self._gpiod.request_lines(str(chip), config, "vitalradar")
            except ValueError:
                raise InputError(f"{chip} has no line {offset}; `gpioinfo` lists them") from None

    @classmethod
    def output(cls, chip: Path, offset: int, active_low: bool = False) -> "Line":
        """It starts inactive."""
        kinds = require("gpiod.line", "gpio")
        off = kinds.Value.INACTIVE
        return cls(
            chip, offset, direction=kinds.Direction.OUTPUT, active_low=active_low, output_value=off
        )

    @classmethod
    def falling_edges(cls, chip: Path, offset: int, debounce_s: float = 0) -> "Line":
        kinds = require("gpiod.line", "gpio")
        debounce = timedelta(seconds=debounce_s)
        edge, bias = kinds.Edge.FALLING, kinds.Bias.PULL_UP
        return cls(chip, offset, edge_detection=edge, bias=bias, debounce_period=debounce)

    @classmethod
    def switch(cls, chip: Path, offset: int) -> "Line":
        """A contact to ground, which is active while it is closed."""
        kinds = require("gpiod.line", "gpio")
        direction, bias = kinds.Direction.INPUT, kinds.Bias.PULL_UP
        return cls(chip, offset, direction=direction, bias=bias, active_low=True)

    def get(self) -> bool:
        with self._errors():
            return bool(self._request.get_value(self._offset).value)

    def set(self, active: bool) -> None:
        with self._errors():
            self._request.set_value(self._offset, self._gpiod.line.Value(int(active)))

    def edges(self, timeout_s: float) -> list[float]:
        """When the kernel saw each waiting edge, on the monotonic clock; none after a time-out."""
        with self._errors():
            if not self._request.wait_edge_events(timeout_s):
                return []
            return [event.timestamp_ns / 1e9 for event in self._request.read_edge_events()]

    def close(self) -> None:
        self._request.release()

    def _errors(self) -> AbstractContextManager[None]:
        return device_errors(f"{self._chip} line {self._offset}", "gpio", "see `gpioinfo`")
