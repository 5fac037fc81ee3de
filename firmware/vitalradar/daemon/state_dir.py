"""Keeps a state folder to one daemon at a time, and to one device for good."""

import fcntl
import os
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from vitalradar_hal import InputError
from vitalradar_hal.atomic import write_atomically

FILE_NAME = "device.json"
MAX_BYTES = 4096


class Owner(BaseModel):
    version: Literal[1] = 1
    device_id: str


class Claim:
    """The kernel drops the lock with the process, so a kill leaves nothing to clean up.

    A disk that fails is no reason not to sense; the journal reports it.
    """

    def __init__(self, folder: Path | None, device_id: str) -> None:
        self._finalizer: weakref.finalize[[int], Claim] | None = None
        if folder is None:
            return
        try:
            with suppress(OSError):
                self._lock(folder)
                if not check_owner(folder, device_id):
                    owner = Owner(device_id=device_id).model_dump_json().encode()
                    write_atomically(folder / FILE_NAME, owner)
        except InputError:
            self.release()
            raise

    def release(self) -> None:
        if self._finalizer:
            self._finalizer()

    def _lock(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
        self._finalizer = weakref.finalize(self, os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another daemon is using the state_dir {folder}; stop it, or give each its own"
            ) from None


def check_owner(folder: Path, device_id: str) -> bool:
    """Whether the folder is marked as this device's. Refuses another's."""
    path = folder / FILE_NAME
    try:
        with path.open("rb") as file:
            owner = Owner.model_validate_json(file.read(MAX_BYTES)).device_id
    except (OSError, ValidationError):
        return False
    if owner != device_id:
        raise InputError(
            f"the state_dir {folder} belongs to the device {owner}; give {device_id} its own, "
            f"or delete {path} if the device was only renamed"
        )
    return True
