"""Show one device or a whole fleet, live from the broker, with the most urgent first.

example:
  vitalradar watch --host 127.0.0.1
  vitalradar watch -c /etc/vitalradar/config.yaml --device cab1
"""

import argparse
import math
import shutil
import sys
import threading
import time

from paho.mqtt.client import MQTTMessage

from ..config_file import load_config, parse_config
from ..daemon.signals import STOP_SIGNALS, on_signals
from ..logs import printable
from ..outputs.fleet import Fleet
from ..outputs.mqtt.client import ROOT, BrokerError, Connection, Connector
from . import options

HOME, CLEAR_LINE, CLEAR_REST = "\x1b[H", "\x1b[K", "\x1b[J"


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
    end, problem = time.monotonic() + arguments.seconds, ""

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
            _draw(fleet, problem)
    if connection:
        connection.close()
    return int(bool(problem))


def _draw(fleet: Fleet, problem: str) -> None:
    warning = [problem] if problem else []
    if not sys.stdout.isatty():
        print(*warning, *fleet.lines(time.monotonic()), "", sep="\n", flush=True)
        return
    columns, rows = shutil.get_terminal_size()
    lines = warning + fleet.lines(time.monotonic(), max(rows - 4, 1))
    screen = "".join(f"{line[: columns - 1]}{CLEAR_LINE}\n" for line in lines)
    print(HOME + screen + CLEAR_REST, end="", flush=True)
