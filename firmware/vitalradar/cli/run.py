"""Run the daemon: samples in, events out over MQTT and as JSON Lines on stdout.

SIGTERM stops it. SIGHUP reads the alarm limits again.

example:
  vitalradar run -c config/seat.yaml
"""

import argparse
import logging
import signal

from ..config_file import load_config
from ..daemon.assemble import assemble, open_source
from ..daemon.signals import STOP_SIGNALS, on_signals
from . import options

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser, required=True)
    parser.add_argument("-q", "--quiet", action="store_true", help="print no events on stdout")


def main(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config)
    source = open_source(config)
    daemon = assemble(config, source, stdout=not arguments.quiet)
    if config.source and config.source.type == "simulator":
        log.warning("the source is the simulator: these readings are of nobody")
    if source.speed is None and config.state_dir is None:
        log.warning("no state_dir is set, so a restart can lose alarms")

    def reload() -> None:
        daemon.reload = lambda: load_config(arguments.config)

    with on_signals(daemon.stop.set, *STOP_SIGNALS), on_signals(reload, signal.SIGHUP):
        daemon.run()
    return 0
