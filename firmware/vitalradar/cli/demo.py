"""Run the real daemon on a simulated scene, and show what an MQTT subscriber receives.

The broker is the demo's own, on a free loopback port. No hardware is needed.

example:
  vitalradar demo seat
  vitalradar demo cab --web
"""

import argparse
import logging
import threading
from dataclasses import asdict

from paho.mqtt.client import MQTTMessage

from vitalradar_hal.simulator import SCENES, SimulatorSettings

from ..config import Config, MqttSettings, WebSettings, Zone
from ..daemon.assemble import assemble, open_source
from ..daemon.embedded_broker import embedded_broker, free_port
from ..daemon.signals import STOP_SIGNALS, on_signals
from ..outputs.console import ConsoleLines
from ..outputs.mqtt.client import ROOT, Connector
from ..reports.summary import NOTICE
from . import options

SCENE_OF = {
    "seat": "driver",
    "room": "sleeper",
    "rescue": "rubble",
    "drive": "drive",
    "cab": "cab",
    "bed": "bed",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("profile", nargs="?", default="seat", choices=SCENE_OF)
    parser.add_argument("--speed", type=options.number(0.1, 100), help="default: 4 times real time")
    parser.add_argument("--web", action="store_true", help="serve the live page; in real time")


def main(arguments: argparse.Namespace) -> int:
    scene = SCENE_OF[arguments.profile]
    logging.getLogger("vitalradar").setLevel(logging.ERROR)  # the subscriber tells the story
    speed = arguments.speed or (1 if arguments.web else 4)
    # With a page to look at, the scene goes on until Ctrl-C.
    duration_s = 86400 if arguments.web else None
    with embedded_broker() as port:
        config = Config(
            profile=SCENES[scene].profile,
            device_id="demo",
            zones=tuple(Zone(**asdict(zone)) for zone in SCENES[scene].zones),
            source=SimulatorSettings(scene=scene, speed=speed, duration_s=duration_s),
            web=WebSettings(enabled=arguments.web, port=free_port()),
            mqtt=MqttSettings(port=port, protocol="3.1.1", home_assistant=False),
        )
        print(f"Simulated, at {speed:g}x speed: {SCENES[scene].about}.")
        if arguments.web:
            print(f"The live page is at http://127.0.0.1:{config.web.port}/ until Ctrl-C.")
        print(f"A subscriber to the broker at 127.0.0.1:{port} receives:\n", flush=True)
        _run_and_print(config)
    print(f"\n{NOTICE}")
    return 0


def _run_and_print(config: Config) -> None:
    console, offline = ConsoleLines(), threading.Event()

    def show(message: MQTTMessage) -> None:
        try:
            for line in console.lines(message.topic, bytes(message.payload)):
                print(line, flush=True)
        except BrokenPipeError:
            daemon.stop.set()
        if message.payload == b"offline":
            offline.set()

    subscriber = Connector(config.mqtt, "subscriber").connect(show, offline)
    subscriber.subscribe(f"{ROOT}/{config.device_id}/#")
    daemon = assemble(config, open_source(config), stdout=False)
    with on_signals(daemon.stop.set, *STOP_SIGNALS):
        daemon.run()
    offline.wait(2)
    subscriber.close()
