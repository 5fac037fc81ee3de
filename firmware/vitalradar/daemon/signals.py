"""Handling signals for a while."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT)


@contextmanager
def on_signals(handler: Callable[[], object], *numbers: signal.Signals) -> Iterator[None]:
    before = {number: signal.signal(number, lambda *_: handler()) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def interruptible() -> AbstractContextManager[None]:
    """Makes every signal that can be caught unwind like Ctrl-C, so a device is closed properly."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    return on_signals(interrupt, signal.SIGHUP, *STOP_SIGNALS)
