"""Calls to a service that may never answer, in full or at all."""

import queue
import threading
from collections.abc import Callable

ANSWER_S = 30.0
MAX_HANGING = 4


class Attempts:
    """Each call has a thread, which is left behind if it hangs, and never holds up the exit."""

    def __init__(self, name: str) -> None:
        self._name, self._free = name, threading.Semaphore(MAX_HANGING)

    def make(self, call: Callable[[], str | None]) -> str | None:
        """`call` returns why it failed, or None; so does this."""
        outcome: queue.SimpleQueue[str | None] = queue.SimpleQueue()

        def run() -> None:
            try:
                outcome.put(call())
            except Exception as error:
                outcome.put(type(error).__name__)  # its text may hold the URL
            finally:
                self._free.release()

        if not self._free.acquire(blocking=False):
            return "it hangs"
        threading.Thread(target=run, name=self._name, daemon=True).start()
        try:
            return outcome.get(timeout=ANSWER_S)
        except queue.Empty:
            return "it hangs"
