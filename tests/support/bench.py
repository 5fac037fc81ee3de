"""A bench for `vitalradar setup`: a /sys and a /dev of its own, and a user at a pseudo-terminal.

The folders are laid out as the kernel and udev's 60-serial.rules lay them out. mDNS stays on
loopback.
"""

import fcntl
import os
import re
import select
import subprocess
import termios
import time
from functools import partial
from pathlib import Path

from tests.support import board
from tests.support.process import COMMAND
from vitalradar.daemon.embedded_broker import free_port


def enter(folder, chip=None, patch=setattr):
    import zeroconf

    from vitalradar.setup import broker, service
    from vitalradar_hal.devices import discovery, gpio

    patch(discovery, "SYS", folder / "sys")
    patch(discovery, "DEV", folder / "dev")
    patch(gpio, "DEVICES", folder / "dev")
    patch(service, "SYSTEMD", folder / "no systemd")
    patch(broker, "NAME_SERVICES", folder / "no nsswitch")
    patch(zeroconf, "Zeroconf", partial(zeroconf.Zeroconf, interfaces=["127.0.0.1"]))
    if chip:
        board.install(folder, chip)


class Bench:
    def __init__(self, folder):
        self.folder, self.config = folder, folder / "etc/config.yaml"
        self._env, self._chip, self._terminals = {}, None, []
        (folder / "dev").mkdir()

    def plug(self, socket, ids, name, *ttys, serial=""):
        """A USB device. Each of `ttys` is a node's name and its target. Gives the names by id."""
        device = self.folder / "sys/devices/usb1" / socket
        device.mkdir(parents=True)
        maker, _, product = name.partition(" ")
        values = *ids.split(":"), maker, product, serial
        names = "idVendor", "idProduct", "manufacturer", "product", "serial"
        for key, value in zip(names, values, strict=True):
            if value:
                (device / key).write_text(f"{value}\n")
        self._link(f"sys/bus/usb/devices/{socket}", device)
        by_id = []
        for interface, (node, target) in enumerate(ttys):
            (place := device / f"{socket}:1.{interface}" / node).mkdir(parents=True)
            self._link(f"sys/class/tty/{node}/device", place)
            own = self._link(f"dev/{node}", target)
            self._link(f"dev/serial/by-path/usb-0:{socket}:1.{interface}-port0", own)
            stem = f"{name} {serial}".strip().replace(" ", "_")
            by_id.append(self._link(f"dev/serial/by-id/usb-{stem}-if0{interface}-port0", own))
        return by_id

    def fit(self, chip):
        """A chip on the SPI bus."""
        self._env, self._chip = board.launcher(self.folder, chip)["env"], chip
        (self.folder / "dev/spidev0.0").touch()
        self._link("dev/gpiochip0", board.GPIO_CHIP)

    def run(self, *flags):
        """The daemon that it starts is on the bench too, through sitecustomize."""
        (self.folder / "sitecustomize.py").write_text(
            "import pathlib, tests.support.bench as bench\n"
            f"bench.enter(pathlib.Path({str(self.folder)!r}), {self._chip!r})\n"
        )
        paths = {"PYTHONPATH": f"{self.folder}:{Path(__file__).parents[2]}", "COLUMNS": "120"}
        page = f"127.0.0.1:{free_port()}"
        command = [*COMMAND, "setup", "-c", self.config, "--page", page, *flags]
        self._terminals.append(Terminal(command, os.environ | self._env | paths))
        return self._terminals[-1]

    def close(self):
        for terminal in self._terminals:
            terminal.close()

    def _link(self, name, target):
        link = self.folder / name
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(target)
        return link


class Terminal:
    def __init__(self, command, env):
        self._own, other = os.openpty()
        self.text, self._read_to = "", 0
        self.process = subprocess.Popen(
            command,
            env=env,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
            **dict.fromkeys(("stdin", "stdout", "stderr"), other),
        )
        os.close(other)

    def expect(self, pattern, answer=None, timeout_s=120):
        deadline = time.monotonic() + timeout_s
        while not (found := re.compile(pattern).search(self.text, self._read_to)):
            is_alive = time.monotonic() < deadline and self._read()
            assert is_alive, f"no {pattern!r} in:\n{self.text[-3000:]}"
        self._read_to = found.end()
        if answer is not None:
            os.write(self._own, f"{answer}\n".encode())
        return found

    def wait(self):
        deadline = time.monotonic() + 120
        while self._read():
            assert time.monotonic() < deadline, self.text[-3000:]
        assert "Traceback" not in self.text, self.text[-3000:]
        return self.process.wait()

    def close(self):
        self.process.terminate()
        self.process.wait()
        os.close(self._own)

    def _read(self):
        try:
            if select.select([self._own], [], [], 0.2)[0]:
                self.text += os.read(self._own, 65536).decode(errors="replace")
        except OSError:  # the other end is closed
            return False
        return True
