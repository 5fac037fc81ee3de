"""Events on a file descriptor, one JSON object a line."""

import logging
import os
import queue
import threading
from contextlib import suppress

from ..events import Event
from . import Output

log = logging.getLogger(__name__)

QUEUE_LINES = 2000
CLOSE_S = 0.3


class JsonLines(Output):
    """A reader that stalls loses lines, unless the source is a file, which can `wait` for it."""

    def __init__(self, descriptor: int, wait: bool, stop: threading.Event) -> None:
        self._descriptor, self._wait, self._stop = descriptor, wait, stop
        self._lines: queue.Queue[bytes | None] = queue.Queue(QUEUE_LINES)
        self._writer = threading.Thread(target=self._write, name="stdout", daemon=True)
        self._writer.start()

    def publish(self, event: Event) -> None:
        self._put(event.to_json().encode() + b"\n")

    def close(self) -> None:
        self._put(None)
        self._writer.join(CLOSE_S)
        while self._is_patient():
            self._writer.join(0.1)

    def _is_patient(self) -> bool:
        return self._wait and self._writer.is_alive() and not self._stop.is_set()

    def _put(self, line: bytes | None) -> None:
        while self._writer.is_alive():
            patient = self._is_patient()
            with suppress(queue.Full):
                self._lines.put(line, patient, 0.1)
                return
            if not patient:
                log.warning("nothing reads stdout; its events are dropped")
                return

    def _write(self) -> None:
        try:
            while line := self._lines.get():
                while line:
                    line = line[os.write(self._descriptor, line) :]
        except OSError as error:
            log.warning("stdout is closed (%s); the other outputs go on", error.strerror)
