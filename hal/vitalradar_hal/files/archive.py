"""Reads the plain files inside a tar or zip archive, in place. Links are not followed."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO

from ..errors import InputError

MAX_MEMBERS = 1000


def member_sizes(path: Path) -> dict[str, int]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            return {own.filename: own.file_size for own in zipped.infolist()[:MAX_MEMBERS]}
    try:
        with tarfile.open(path) as tar:
            return {own.name: own.size for own in islice(tar, MAX_MEMBERS) if own.isfile()}
    except tarfile.ReadError:
        raise InputError("this archive is damaged or cut short; copy it again") from None


@contextmanager
def opened(path: Path, name: str) -> Iterator[IO[bytes]]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped, zipped.open(name) as member:
            yield member
    else:
        with tarfile.open(path) as tar:
            found = tar.extractfile(next(own for own in tar if own.name == name and own.isfile()))
            assert found is not None
            yield found
