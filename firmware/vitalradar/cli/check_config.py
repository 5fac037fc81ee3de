"""Check a config without starting anything; or print the schema, or a commented example.

example:
  vitalradar check-config --example seat > my.yaml
  vitalradar check-config my.yaml
"""

import argparse
import json
import os
from contextlib import suppress
from pathlib import Path

from vitalradar_hal import InputError
from vitalradar_hal.replay import ReplaySettings

from ..config import Config
from ..config_file import json_schema, load_config
from ..logs import printable
from ..outputs.notify.heartbeat import load_heartbeat
from ..outputs.notify.services import load_services
from ..resources import shipped
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    examples = sorted(path.stem for path in shipped("config").glob("*.yaml"))
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE")
    options.add_config(parser)
    parser.add_argument("--schema", action="store_true", help="print every key, as JSON Schema")
    parser.add_argument("--example", nargs="?", const="seat", choices=examples, help="print one")


def main(arguments: argparse.Namespace) -> int:
    path = arguments.file or arguments.config
    if arguments.schema:
        print(json.dumps(json_schema(), indent=2))
    elif arguments.example:
        print((shipped("config") / f"{arguments.example}.yaml").read_text(), end="")
    elif path:
        config = load_config(path)
        _check_files(config)
        source = config.source.type if config.source else "none (only `analyze` can use it)"
        print(f"{printable(path)} is valid: profile {config.profile}, source {source}")
    else:
        raise InputError("give a config file, --schema or --example")
    return 0


def _check_files(config: Config) -> None:
    """A secret may be closed to this user, and is then not checked."""
    if isinstance(config.source, ReplaySettings):
        config.source.open()
    for section, settings in (
        ("mqtt", config.mqtt),
        ("web", config.web),
        ("notify", config.notify),
    ):
        for key, value in settings if getattr(settings, "enabled", True) else ():
            with suppress(PermissionError):
                if isinstance(value, Path) and not value.exists():
                    raise InputError(f"{section}.{key} {value} does not exist; check the path")
    notify = config.notify
    for path, load in (
        (notify.urls_file, load_services),
        (notify.heartbeat_url_file, load_heartbeat),
    ):
        if path and os.access(path, os.R_OK):
            load(notify)
