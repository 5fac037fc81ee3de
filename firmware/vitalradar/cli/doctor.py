"""Check the device, its signal, the broker and notifications, and say how to mend each failure.

Stop the daemon first: only one program can hold the device. The status is 1 if a check fails.

example:
  vitalradar doctor -c /etc/vitalradar/config.yaml
"""

import argparse
import logging

from ..config_file import load_config
from ..daemon.doctor import examine
from ..daemon.signals import interruptible
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser, required=True)
    parser.add_argument("--seconds", type=options.number(3, 60, "s"), default=8, help="to listen")


def main(arguments: argparse.Namespace) -> int:
    logging.getLogger("vitalradar.daemon").setLevel(logging.ERROR)  # the checks say it better
    failures = 0
    with interruptible():
        for check in examine(load_config(arguments.config), arguments.seconds):
            print(check, flush=True)
            failures += check.result == "FAIL"
    return int(failures > 0)
