"""The config that setup is writing. It starts from the old one, whose other keys it keeps."""

import grp
import itertools
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from vitalradar_hal import InputError
from vitalradar_hal.atomic import write_atomically

from ..config import Config
from ..config_file import load_document, parse_config
from ..resources import shipped
from .service import USER

HEAD = """\
# Written by `vitalradar setup`, which keeps your keys when it is run again.
# Every key: vitalradar check-config --schema
"""
COMMENTS = {
    "profile": "The use: seat, room or rescue. It sets the defaults of the other keys.",
    "device_id": "Its name in Home Assistant, and in its topics.",
    "source": "The radar.",
    "zones": "Each has its own readings and alarms. The first is the main one.",
    "mqtt": "The broker.",
    "web": "The live page.",
    "state_dir": "Where the calibration and the alarms are kept.",
}
PLACEHOLDER = "mcp3208.yaml"


class _Dumper(yaml.BaseDumper, yaml.representer.SafeRepresenter):
    """As in the loader, every value is text, so only what would read as null needs quotes."""

    def represent_data(self, data: Any) -> Any:
        if isinstance(data, dict):
            return self.represent_mapping("tag:yaml.org,2002:map", list(data.items()))
        if isinstance(data, list | tuple):
            return self.represent_sequence("tag:yaml.org,2002:seq", data)
        text = str(data).lower() if isinstance(data, bool) else "~" if data is None else str(data)
        is_ambiguous = data is not None and re.fullmatch("|~|null", text, re.IGNORECASE)
        return self.represent_scalar("tag:yaml.org,2002:str", text, "'" if is_ambiguous else None)


class Draft:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        is_blocked = self.path.exists() and not os.access(self.path, os.W_OK)
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        if is_blocked or self.path.is_dir() or not os.access(self.path.parent, os.W_OK):
            raise InputError(f"cannot write {path}; run it with sudo, or name a file with -c")
        self._old = self.path.read_bytes() if self.path.exists() else b""
        self.document: dict[str, Any] = {}
        if self._old.strip() and not self._is_placeholder():
            try:
                self.document = load_document(self.path)
                self.config()
            except InputError as error:
                raise InputError(f"{error}; mend {path}, or move it away to start anew") from None
        self.is_new = not self.document
        self._secrets: set[Path] = set()
        self._secrets_in_use: set[Path | None] = set()

    def section(self, key: str) -> dict[str, Any]:
        section: dict[str, Any] = self.document.setdefault(key, {})
        return section

    def config(self, **changes: Any) -> Config:
        return parse_config(self.document | changes, self.path.parent)

    def add_secret(self, name: str, secret: str) -> Path:
        """In a new file, since the old config may still need its own."""
        for path in _numbered(self.path.with_name(f"{self.path.stem}-{name}")):
            if path in self._secrets or not path.exists():
                break
            if path.read_bytes() == f"{secret}\n".encode():
                return path
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            self._secrets.add(path)
            file.write(f"{secret}\n".encode())
            with suppress(KeyError, PermissionError):
                os.fchown(file.fileno(), -1, grp.getgrnam(USER).gr_gid)
                os.fchmod(file.fileno(), 0o640)
            file.flush()
            os.fsync(file.fileno())
        return path

    def save(self) -> Path | None:
        """Returns where the old config was copied to, if it differed."""
        config, text, copy = self.config(), self._text().encode(), None
        if not self.is_new and self._old != text:
            copy = next(own for own in _numbered(Path(f"{self.path}.old")) if not own.exists())
            write_atomically(copy, self._old)
        write_atomically(self.path.resolve(), text)
        self.path.chmod(0o644)  # it holds no secret, and the daemon's user must read it
        self._secrets_in_use = {config.mqtt.password_file, config.web.token_file}
        return copy

    def remove_unused_secrets(self) -> None:
        for path in self._secrets - self._secrets_in_use:
            path.unlink(missing_ok=True)

    def _text(self) -> str:
        parts = [HEAD]
        for key in dict.fromkeys([*COMMENTS, *self.document]):
            if value := self.document.get(key):
                style = None if key == "zones" else False
                options: dict[str, Any] = {"default_flow_style": style, "width": 10**6}
                body = yaml.dump({key: value}, Dumper=_Dumper, allow_unicode=True, **options)
                parts.append(f"# {COMMENTS[key]}\n{body}" if key in COMMENTS else body)
        return "\n".join(parts)

    def _is_placeholder(self) -> bool:
        """The installer's example holds no answers, unless it has been run."""
        example = shipped("config") / PLACEHOLDER
        state_dir = Path(load_document(example)["state_dir"])
        return self._old == example.read_bytes() and not state_dir.exists()


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (Path(f"{path}.{number}") for number in itertools.count(2))
