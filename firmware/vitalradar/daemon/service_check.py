"""What the systemd unit would deny to a config that works from a shell."""

import grp
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from vitalradar_hal import DeviceError, InputError
from vitalradar_hal.devices.gpio import find_chip
from vitalradar_hal.devices.stream import StreamSettings

from ..config import Config
from ..resources import shipped

UNITS = Path("/etc/systemd/system")
DRIVERS = Path("/proc/devices")
MODULES = Path("/sys/module")
NAME = "vitalradar.service"
HIDDEN = {"ProtectHome": ("/home", "/root", "/run/user"), "PrivateTmp": ("/tmp", "/var/tmp")}
# DevicePolicy=closed leaves /dev/null and its kin, and pseudo-terminals.
ALWAYS_ALLOWED = ("char-mem", "char-pts")
PI_DRIVERS = ("pinctrl_rp1", "pinctrl_bcm2835")


class Unit:
    """The installed unit with its drop-ins, or else the one that would be installed."""

    def __init__(self) -> None:
        self.is_installed = (UNITS / NAME).is_file()
        main = UNITS / NAME if self.is_installed else shipped("systemd") / NAME
        self._values: dict[str, list[str]] = {}
        for path in [main, *sorted((UNITS / f"{NAME}.d").glob("*.conf"))]:
            for line in path.read_text(errors="replace").splitlines():
                key, _, value = (part.strip() for part in line.partition("="))
                self._values[key] = self[key] + value.split() if value else []

    def __getitem__(self, key: str) -> list[str]:
        return self._values.get(key, [])

    def denials(self, config: Config) -> Iterator[str]:
        source = config.source
        if isinstance(source, StreamSettings) and (not source.path or source.path.name == "-"):
            yield "the service has no stdin; give source.path a named pipe"
        for path in _paths(config):
            with suppress(OSError):
                yield from self._denials_of(path.resolve())
        if config.state_dir:
            places = [f"/var/lib/{name}" for name in self["StateDirectory"]]
            places += [path.lstrip("-+") for path in self["ReadWritePaths"]]
            if not any(map(config.state_dir.resolve().is_relative_to, places)):
                yield f"the service cannot write {config.state_dir}; keep it in /var/lib/vitalradar"

    def _denials_of(self, path: Path) -> Iterator[str]:
        for key, folders in HIDDEN.items():
            if self[key][-1:] == ["yes"] and any(map(path.is_relative_to, folders)):
                yield f"the service cannot see {path} ({key}); move it to /etc/vitalradar"
        status = path.stat()
        if not stat.S_ISCHR(status.st_mode) or self["DevicePolicy"][-1:] not in (
            ["closed"],
            ["strict"],
        ):
            return
        names = [str(path), *(f"char-{name}" for name in _drivers(os.major(status.st_rdev)))]
        allowed = [*self["DeviceAllow"], *ALWAYS_ALLOWED]
        if not any(fnmatchcase(name, pattern) for name in names for pattern in allowed):
            fix = f"add `DeviceAllow={names[-1]} rw` with `systemctl edit vitalradar`"
            yield f"the service may not open {path}; {fix}"
        elif not self._has_access(status):
            groups = ", ".join(self["SupplementaryGroups"])
            yield f"the service's user may not open {path}; give it to one of the groups {groups}"

    def _has_access(self, status: os.stat_result) -> bool:
        with suppress(KeyError):
            if grp.getgrgid(status.st_gid).gr_name in self["SupplementaryGroups"] + self["User"]:
                return bool(status.st_mode & stat.S_IWGRP)
        return bool(status.st_mode & stat.S_IWOTH)


def keeps_outputs_driven() -> bool:
    """Whether this is a Pi whose kernel leaves a released output as it was."""
    for driver in PI_DRIVERS:
        with suppress(OSError):
            if (MODULES / driver / "parameters/persist_gpio_outputs").read_text().strip() == "Y":
                return True
    return False


def _paths(config: Config) -> Iterator[Path]:
    outputs = config.mqtt, config.notify, config.web, config.cab
    for section in (config.source, config.accelerometer, *outputs):
        for key, value in section or ():
            if key == "gpio_chip":
                if any(k.endswith("_line") and v is not None for k, v in section or ()):
                    with suppress(InputError, DeviceError):
                        yield find_chip(value)
            elif isinstance(value, Path):
                yield value


def _drivers(major: int) -> list[str]:
    rows = map(str.split, DRIVERS.read_text().partition("Block devices")[0].splitlines())
    return [row[1] for row in rows if row[:1] == [str(major)]]
