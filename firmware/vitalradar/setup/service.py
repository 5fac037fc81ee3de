"""Stops and starts the daemon: by its systemd unit, or else as a child while setup lasts."""

import os
import pwd
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vitalradar_hal import DeviceError, InputError

from ..daemon import service_check

USER = "vitalradar"
CONFIG, STATE = Path("/etc/vitalradar/config.yaml"), Path("/var/lib/vitalradar")
SYSTEMD = Path("/run/systemd/system")
STOP_S = 10


class Service:
    def __init__(self, config: Path) -> None:
        self._config, self.unit = config, None
        has_units = SYSTEMD.is_dir() and (service_check.UNITS / service_check.NAME).is_file()
        if has_units and config.parent == CONFIG.parent and config.suffix == ".yaml":
            self.unit = "vitalradar" if config == CONFIG else f"vitalradar@{config.stem}"
        self._child: subprocess.Popen[bytes] | None = None

    def state_dir(self, device_id: str) -> Path:
        return (STATE if self.unit else self._config.parent / "state") / device_id

    def stop(self) -> bool:
        """Whether the unit was running, or trying to."""
        if not self.unit or self._systemctl("is-active").stdout.strip() in ("inactive", "failed"):
            return False
        if (result := self._systemctl("stop")).returncode:
            raise InputError(f"cannot stop {self.unit} ({result.stderr.strip()}); use sudo")
        return True

    def start(self) -> None:
        if not self.unit:
            command = [sys.executable, "-m", "vitalradar", "run", "-q", "-c", str(self._config)]
            self._child = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        elif self._systemctl("enable", "--now").returncode:
            raise DeviceError(f"{self.unit} does not start; see `journalctl -u {self.unit}`")

    def resume(self) -> None:
        self._systemctl("start", "--no-block")

    def close(self) -> None:
        if self._child:
            self._child.terminate()
            self._child.wait(STOP_S)

    @contextmanager
    def as_its_user(self) -> Iterator[None]:
        """So that what works here works for the service, and what is stored belongs to it."""
        if not self.unit or os.geteuid() != 0:
            yield
            return
        try:
            user = pwd.getpwnam(USER)
        except KeyError:
            raise InputError(f"there is no user {USER}; run systemd/install.sh again") from None
        groups, group = os.getgroups(), os.getegid()
        os.initgroups(USER, user.pw_gid)
        os.setegid(user.pw_gid)
        os.seteuid(user.pw_uid)
        try:
            yield
        finally:
            os.seteuid(0)
            os.setegid(group)
            os.setgroups(groups)

    def _systemctl(self, *words: str) -> subprocess.CompletedProcess[str]:
        command = ["systemctl", *words, str(self.unit)]
        return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
