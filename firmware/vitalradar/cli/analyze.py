"""Run the daemon's pipeline on recordings, as fast as it goes.

example:
  vitalradar analyze drive.sigmf-meta --profile seat
"""

import argparse
import sys
from pathlib import Path

from vitalradar_hal import InputError
from vitalradar_hal.files import open_recording

from ..calibration import Calibration
from ..config import PROFILES, Config
from ..config_file import load_config
from ..logs import printable
from ..outputs.summary import NOTICE, Summary, clock
from ..processor import Processor
from . import complain, options
from .progress import blocks_with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", type=Path, metavar="RECORDING")
    parser.add_argument("--profile", choices=PROFILES, help="default: the config's, or seat")
    options.add_config(parser)
    parser.add_argument("--format", choices=("summary", "jsonl"), default="summary")


def main(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config, arguments.profile)
    failures = 0
    for path in arguments.recordings:
        try:
            _analyze(path, config, arguments)
        except InputError as error:
            failures += 1
            complain(error, 2)
    if arguments.format == "summary" and failures < len(arguments.recordings):
        print(NOTICE)
    return 2 if failures else 0


def _analyze(path: Path, config: Config, arguments: argparse.Namespace) -> None:
    source = open_recording(path)
    processor = Processor(source.info, config, Calibration.load(source.info, config))
    summary = Summary()
    lines_scroll = arguments.format != "summary" and sys.stdout.isatty()
    for block in blocks_with_progress(source, path.name, not lines_scroll):
        for event in processor.push(block):
            summary.publish(event)
            if arguments.format == "jsonl":
                print(event.to_json())
    if arguments.format == "summary":
        info = source.info
        about = f"{clock(summary.seconds)} of {info.kind} at {info.sample_rate_hz:.4g} Hz"
        print(f"{printable(path)}: {about}, profile {config.profile}\n{summary.text()}\n")
