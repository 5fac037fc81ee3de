"""Checks that every driver needs."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from errno import EACCES, EBUSY, EPERM
from pathlib import Path

from ..errors import DeviceError, InputError


@contextmanager
def device_errors(path: Path | str, group: str, if_missing: str) -> Iterator[None]:
    """Turns the system's errors into ours, with what to do about each."""
    try:
        yield
    except OSError as error:
        if error.errno in (EACCES, EPERM):
            raise InputError(
                f"no permission for {path}; run `sudo usermod -aG {group} $USER` and log in again"
            ) from None
        fix = "stop the other program that uses it" if error.errno == EBUSY else if_missing
        raise DeviceError(f"{path}: {error.strerror or error}; {fix}") from None


class RepeatGuard:
    """Noise never repeats, so a buffer that comes again is a driver's or a chip's stale memory."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._recent: deque[int] = deque(maxlen=32)

    def check(self, raw: bytes) -> None:
        mark = hash(raw)
        if mark in self._recent:
            raise DeviceError(f"{self._name} repeats the same samples; check its wiring and power")
        self._recent.append(mark)
