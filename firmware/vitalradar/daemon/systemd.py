"""systemd's notify protocol: readiness, and a watchdog that only progress feeds."""

import logging
import os
import socket
import time

log = logging.getLogger(__name__)


class Notifier:
    """Does nothing outside systemd."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._interval_s = int(microseconds) / 3e6 if microseconds.isdecimal() and is_ours else 0
        self._fed_at = float("-inf")

    def send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            log.warning("cannot notify systemd: %s", error.strerror)

    def progress(self) -> None:
        if self._interval_s and time.monotonic() - self._fed_at >= self._interval_s:
            self._fed_at = time.monotonic()
            self.send("WATCHDOG=1")
