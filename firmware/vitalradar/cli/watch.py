"""Show one device or a whole fleet, live from the broker, with the most urgent first.

The terminal's bell rings for each new high alarm. NO_COLOR=1 switches colour off.

example:
  vitalradar watch --host 127.0.0.1
  vitalradar watch -c /etc/vitalradar/config.yaml --device cab1
"""

import argparse
import math
import os
import shutil
import sys
import threading
import time

from paho.mqtt.client import MQTTMessage

from ..config_file import load_config, parse_config
from ..daemon.signals import STOP_SIGNALS, on_signals
from ..logs import printable
from ..outputs.fleet import Fleet
from ..outputs.fleet_device import Row
from ..outputs.mqtt.client import ROOT, BrokerError, Connection, Connector
from . import options

HOME, CLEAR_LINE, CLEAR_REST = "\x1b[H", "\x1b[K", "\x1b[J"
BELL = "\a"
COLOURS = {"high": "1;97;41", "medium": "30;43", "low": "36", "acknowledged": "35", "lost": "7"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("--host", help="default: the config's, or 127.0.0.1")
    parser.add_argument("--port")
    parser.add_argument("--device", metavar="ID", help="default: all")
    parser.add_argument(
        "--seconds", type=options.number(0.1, 1e9, "s"), default=math.inf, help="then end"
    )


def main(arguments: argparse.Namespace) -> int:
    given = {key: value for key in ("host", "port") if (value := getattr(arguments, key))}
    mqtt = load_config(arguments.config).mqtt.model_dump(exclude_unset=True) | given
    settings = parse_config({"mqtt": mqtt, "device_id": arguments.device}).mqtt
    connector, fleet, stop = Connector(settings, "watch"), Fleet(), threading.Event()
    connection: Connection | None = None
    end, problem, rung = time.monotonic() + arguments.seconds, "", 0

    def hear(message: MQTTMessage) -> None:
        fleet.hear(message.topic, bytes(message.payload), time.monotonic())

    with on_signals(stop.set, *STOP_SIGNALS):
        while not stop.is_set() and time.monotonic() < end:
            if connection is None or connection.is_lost:
                try:
                    connection, problem = connector.connect(hear, threading.Event()), ""
                    connection.subscribe(f"{ROOT}/{arguments.device or '+'}/#")
                except BrokerError as error:
                    problem = printable(f"NO BROKER: {error}")
            stop.wait(max(min(end - time.monotonic(), 1), 0))
            heard = fleet.high_alarms
            _draw(fleet, problem, rings=heard > rung)
            rung = heard
    if connection:
        connection.close()
    return int(bool(problem))


def _draw(fleet: Fleet, problem: str, rings: bool) -> None:
    warning = [Row(problem, "high")] if problem else []
    if not sys.stdout.isatty():
        lines = [row.text for row in warning + fleet.table(time.monotonic())]
        print(*lines, "", sep="\n", flush=True)
        return
    columns, height = shutil.get_terminal_size()
    # The totals, the header, the count of hidden rows and the cursor each take a line.
    rows = fleet.table(time.monotonic(), max(height - 4 - len(warning), 1), columns - 1)
    screen = "".join(f"{_painted(row, columns - 1)}{CLEAR_LINE}\n" for row in warning + rows)
    print(HOME + screen + CLEAR_REST + BELL * rings, end="", flush=True)


def _painted(row: Row, columns: int) -> str:
    """Colour only repeats what the words say."""
    text = row.text[:columns]
    if row.tone == "plain" or os.environ.get("NO_COLOR"):
        return text
    return f"\x1b[{COLOURS[row.tone]}m{text}\x1b[0m"
