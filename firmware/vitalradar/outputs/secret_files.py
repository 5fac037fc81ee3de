"""Secrets come from files: one that the config names, or a credential that systemd hands over."""

import os
from pathlib import Path

from vitalradar_hal import InputError

MAX_BYTES = 16384


def secret_path(given: Path | None, credential: str) -> Path | None:
    if given is None and "CREDENTIALS_DIRECTORY" in os.environ:
        path = Path(os.environ["CREDENTIALS_DIRECTORY"], credential)
        return path if path.exists() else None
    return given


def read_secret(path: Path, key: str) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"{key} {path} is over {MAX_BYTES} bytes; check the path")
        return content.decode("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not UTF-8"
        raise InputError(f"cannot read {key} {path}: {cause}; check the file") from None


def secret_lines(path: Path, key: str) -> list[tuple[int, str]]:
    """Each line with its number, but for blank ones and comments."""
    lines = enumerate(map(str.strip, read_secret(path, key).splitlines()), 1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]
