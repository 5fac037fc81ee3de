"""Options that several commands share."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import get_args

from vitalradar_hal import InputError, Source
from vitalradar_hal.files import FileOptions
from vitalradar_hal.files.options import IqOrder, PhaseUnit, TiLayout
from vitalradar_hal.source import MAX_RATE_HZ, MIN_RATE_HZ

from ..config import PROFILES, Config
from ..config_file import load_config

UNITS = {
    "Hz": {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "k": 1e3, "g": 1e9, "sps": 1, "fps": 1},
    "m": {"m": 1, "cm": 1e-2, "mm": 1e-3},
    "s": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600},
}


def add_config(parser: argparse.ArgumentParser, required: bool = False) -> None:
    parser.add_argument(
        "-c", "--config", type=Path, metavar="FILE", required=required, help="the YAML config"
    )


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite the output if it exists")


def number(low: float, high: float, unit: str = "") -> Callable[[str], float]:
    """With a `unit`, such as Hz, the number may carry that and a prefix."""

    def parse(text: str) -> float:
        try:
            value = _quantity(text, UNITS.get(unit, {}))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            limits = f"from {low:g} to {high:g} {unit}".rstrip()
            raise argparse.ArgumentTypeError(f"{text!r} is not a number {limits}")
        return value

    return parse


def _quantity(text: str, units: dict[str, float]) -> float:
    found = re.fullmatch(r"\s*(.*[\d.])\s*([a-z/]*)\s*", text.lower())
    if not found or (found[2] and found[2] not in units):
        raise ValueError(text)
    return float(found[1]) * units.get(found[2], 1)


def add_profile(parser: argparse.ArgumentParser) -> None:
    """For `config_for`."""
    parser.add_argument(
        "--profile", choices=PROFILES, help="default: the config's, the file's, or seat"
    )


def check_output(path: Path, force: bool) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write {path}; name a file in a folder that exists")
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another name, or pass --force")


def check_not_read(output: Path, *read: Path) -> None:
    if output.exists() and any(own.exists() and output.samefile(own) for own in read):
        raise InputError(f"{output} is the recording itself; choose another name")


def check_picture(path: Path, force: bool) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("--plot must end in .png, .svg or .pdf")
    check_output(path, force)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what a file may lack").add_argument
    add("--rate", type=number(MIN_RATE_HZ, MAX_RATE_HZ, "Hz"), metavar="HZ", help="the sample rate")
    add("--carrier", type=number(1e6, 1e12, "Hz"), metavar="HZ", help="optional")
    add("--columns", default="", metavar="I,Q", help="names or numbers from 1, or one; ARRAY,1,2")
    add("--range-step", type=number(1e-6, 99, "m"), metavar="METRES", help="makes it a radargram")
    add("--radar-config", type=Path, metavar="FILE", help="a TI capture's .cfg, XML or JSON")
    add("--datatype", metavar="TYPE", help="of bare samples, such as cf32_le or ci16_le")
    add("--session", type=int, metavar="N", help="of an Acconeer file with several, from 0")
    add("--phase", action=argparse.BooleanOptionalAction, help="whether its signal is a phase")
    add("--phase-unit", choices=get_args(PhaseUnit), help="default: rad")
    add("--ti-layout", choices=get_args(TiLayout), help="of a DCA1000 capture; default: found")
    add("--iq-order", choices=get_args(IqOrder), help="of a DCA1000 capture; default: found")


def file_options(arguments: argparse.Namespace) -> FileOptions:
    columns = tuple(filter(None, map(str.strip, arguments.columns.split(","))))
    keys = ("radar_config", "datatype", "session", "phase", "phase_unit", "ti_layout", "iq_order")
    more = {key: getattr(arguments, key, None) for key in keys}
    return FileOptions(arguments.rate, arguments.carrier, columns, arguments.range_step, **more)


def config_for(arguments: argparse.Namespace, recording: Source) -> Config:
    """The profile is the flag's, or else the config's, or else the recording's own."""
    config = load_config(arguments.config, arguments.profile)
    if "profile" in config.model_fields_set or recording.profile not in PROFILES:
        return config
    return load_config(arguments.config, recording.profile)
