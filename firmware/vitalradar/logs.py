"""Logging to stderr: one line a record, marked for the journal, and never the same without end."""

import logging
import os
import sys
import threading
from collections import OrderedDict

BURST = 3
FIRST_PAUSE_S, LONGEST_PAUSE_S = 60.0, 6 * 3600.0
REMEMBERED = 256
SYSLOG_LEVELS = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}


def printable(text: object) -> str:
    """Users' text on one line, with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


class Throttle(logging.Filter):
    """Lets a message through a few times, then at doubling intervals, with a count of the rest."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: OrderedDict[str, tuple[int, int, float]] = OrderedDict()
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "always", False):
            return True
        key, now_s = record.getMessage(), record.relativeCreated / 1000
        with self._lock:
            shown, held, last_s = self._seen.pop(key, (0, 0, now_s))
            quiet_s = abs(now_s - last_s)
            pause_s = min(FIRST_PAUSE_S * 2.0 ** min(shown - BURST, 20), LONGEST_PAUSE_S)
            passes = shown < BURST or quiet_s >= pause_s
            self._seen[key] = (shown + 1, 0, now_s) if passes else (shown, held + 1, last_s)
            if len(self._seen) > REMEMBERED:
                self._seen.popitem(last=False)
        if passes and held:
            record.msg, record.args = f"{key} ({held} more times since it was last shown)", None
        return passes


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        lines = [printable(record.getMessage())]
        if record.exc_info:
            lines += self.formatException(record.exc_info).splitlines()
        if "JOURNAL_STREAM" in os.environ and not sys.stderr.isatty():
            return "\n".join(f"<{SYSLOG_LEVELS.get(record.levelno, 3)}>{line}" for line in lines)
        return f"vitalradar: {record.levelname.lower()}: " + "\n".join(lines)


def set_up(level: int) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    handler.addFilter(Throttle())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("vitalradar", "vitalradar_hal"):
        logging.getLogger(package).setLevel(level)
