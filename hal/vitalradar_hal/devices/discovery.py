"""Finds the radars that are attached, by what the kernel knows of them. It opens no serial port.

The ids are those of Acconeer's client (comm_devices.py), of Novelda's firmware (conf_usb.h), and of
the udev rules in `systemd/`.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import DeviceError, InputError
from . import bgt60
from .gpio import Line

SYS, DEV = Path("/sys"), Path("/dev")
HEADER_UARTS = ("serial0", "ttyAMA0", "ttyTHS1")
XDS110, ATMEL_SERIAL, CH340 = "0451:bef3", "03eb:2404", "1a86:7523"
WITHOUT_A_PORT = {
    **dict.fromkeys(("0483:a42d", "0483:a449"), "a121"),  # an XC120
    **dict.fromkeys(("0456:b673", "2fa2:5a02"), "pluto"),
}
# An evaluation board has two ports, and the exploration server is on the first.
ACCONEER_BOARD = re.compile(r"\bX[EM]12[5-9]\b|\bXB122\b")


class Usb(NamedTuple):
    folder: Path
    ids: str
    """The vendor's and the product's, as lsusb gives them."""
    name: str
    serial: str


class Port(NamedTuple):
    path: Path
    """One that outlasts replugging, where there is one."""
    usb: Usb | None = None

    def __str__(self) -> str:
        return f"{self.path} ({self.usb.name or self.usb.ids})" if self.usb else str(self.path)


class Found(NamedTuple):
    type: str
    """Of the source."""
    paths: tuple[Path, ...] = ()


def serial_ports() -> list[Port]:
    """Those of one USB device are together, and in their order."""
    owners: dict[Path, tuple[Path, Usb]] = {}
    for entry in (SYS / "class/tty").glob("tty[AU]*"):
        place = (entry / "device").resolve()
        if usb := next(filter(None, map(_usb, place.parents)), None):
            owners[DEV / entry.name] = place, usb
    devices = {usb for _, usb in owners.values()}
    ports = []
    for node, (_, usb) in sorted(owners.items(), key=lambda own: own[1]):
        # Two adapters with no serial number share one name by id, so their socket tells them apart.
        has_twin = sum((own.ids, own.serial) == (usb.ids, usb.serial) for own in devices) > 1
        folders = ("by-path",) if has_twin else ("by-id", "by-path")
        links = (link for own in folders for link in sorted((DEV / "serial" / own).glob("*")))
        ports.append(
            Port(next((own for own in links if own.resolve() == node.resolve()), node), usb)
        )
    header = [DEV / name for name in HEADER_UARTS if (DEV / name).exists()]
    return ports + [Port(path) for path in header[:1]]


def find_radars() -> list[Found]:
    """SPI is asked only if USB has none."""
    return list(_on_usb()) or list(_on_spi())


def _on_usb() -> Iterator[Found]:
    ports = serial_ports()
    for usb in filter(None, map(_usb, sorted((SYS / "bus/usb/devices").glob("*")))):
        own = tuple(port.path for port in ports if port.usb == usb)
        if usb.ids in WITHOUT_A_PORT:
            yield Found(WITHOUT_A_PORT[usb.ids])
        elif own and ACCONEER_BOARD.search(usb.name):
            yield Found("a121", own[:1])
        elif own and usb.ids == ATMEL_SERIAL and "xethru" in usb.name.lower():
            yield Found("x4", own[:1])
        elif len(own) == 2 and usb.ids == XDS110:
            yield Found("ti", own)


def _on_spi() -> Iterator[Found]:
    if not (devices := sorted(DEV.glob("spidev0.*"))):
        return
    usual = bgt60.Bgt60Settings()
    with ExitStack() as resources:
        # Only a pull-up takes a DreamHAT+ out of reset: something else may be wired to that line.
        with suppress(DeviceError, InputError):
            resources.enter_context(closing(Line.switch(usual.gpio_chip, usual.reset_line)))
        for device in devices:
            with suppress(DeviceError):
                if bgt60.answers(device):
                    yield Found("bgt60", (device,))


def _usb(folder: Path) -> Usb | None:
    def read(name: str) -> str:
        with suppress(OSError):
            return (folder / name).read_text(errors="replace").strip()
        return ""

    if not (vendor := read("idVendor")):
        return None
    name = f"{read('manufacturer')} {read('product')}".strip()
    return Usb(folder.resolve(), f"{vendor}:{read('idProduct')}", name, read("serial"))
