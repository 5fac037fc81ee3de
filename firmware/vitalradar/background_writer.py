"""Writes a file on a thread of its own, so that a card that stalls holds up nothing else."""

import logging
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)


class BackgroundWriter:
    """Calls `write` soon after each request. Requests that come during a write share the next."""

    def __init__(self, write: Callable[[], None], name: str) -> None:
        self._write, self._name = write, name
        self._changed = threading.Condition()
        self._requested = self._written = 0
        self._is_running = False

    def request(self) -> None:
        with self._changed:
            self._requested += 1
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=self._run, name=self._name, daemon=True).start()

    def wait(self, timeout_s: float) -> bool:
        """Whether all that was requested so far has been written, or has failed, in time."""
        with self._changed:
            wanted = self._requested
            return self._changed.wait_for(lambda: self._written >= wanted, timeout_s)

    def _run(self) -> None:
        while True:
            with self._changed:
                if self._written == self._requested:
                    self._is_running = False
                    return
                started = self._requested
            try:
                self._write()
            except Exception:
                log.exception("the %s could not be written", self._name)
            with self._changed:
                self._written = started
                self._changed.notify_all()
