"""Switch the cab's output off. The unit does this whenever the daemon has ended.

A Pi's kernel keeps a line driven after its process has died, so the relay would stay at "all well".

example:
  vitalradar drop-relay -c /etc/vitalradar/config.yaml
"""

import argparse

from vitalradar_hal.devices.gpio import Line

from ..config_file import load_part
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser, required=True)


def main(arguments: argparse.Namespace) -> int:
    # A mistake elsewhere in the config may be why the daemon has ended.
    cab = load_part(arguments.config, lambda document: {"cab": document.get("cab")}).cab
    if cab.output_line is not None:
        Line.output(cab.gpio_chip, cab.output_line, cab.active_low).close()
    return 0
