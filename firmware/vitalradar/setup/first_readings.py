"""Shows what the daemon that has just started sends to the broker."""

import json
import queue
import threading
import time
from contextlib import closing, suppress

from paho.mqtt.client import MQTTMessage

from vitalradar_hal import DeviceError

from ..config import Config
from ..outputs.console import ConsoleLines
from ..outputs.mqtt.client import ROOT, BrokerError, Connector
from .dialogue import say

# A rate comes within about 20 s of samples. A small board takes a while to start.
ENOUGH_S, WAIT_S = 30, 120
SHOWN = (
    "presence",
    "respiration",
    "heart_rate",
    "alarm/+",
    "zone/+/presence",
    "zone/+/respiration",
)


def show_first_readings(config: Config) -> None:
    """Until there is a breathing rate, or it is clear that nobody is there."""
    messages: queue.Queue[MQTTMessage] = queue.Queue()
    console, deadline, reason = ConsoleLines(), time.monotonic() + WAIT_S, None
    try:
        connection = Connector(config.mqtt, "setup").connect(messages.put, threading.Event())
    except BrokerError as error:
        raise DeviceError(f"the daemon runs, but no readings can be shown: {error}") from None
    with closing(connection):
        for topic in SHOWN:
            connection.subscribe(f"{ROOT}/{config.device_id}/{topic}")
        while time.monotonic() < deadline:
            with suppress(queue.Empty, ValueError, LookupError, TypeError, AttributeError):
                message = messages.get(timeout=0.2)
                event = json.loads(message.payload)
                if event["type"] != "alarm" or event["state"] != "cleared":
                    for line in console.lines(message.topic, bytes(message.payload)):
                        say(line)
                if event["type"] == "respiration":
                    reason = event.get("reason")
                    if event["rate_bpm"] or event["t"] >= ENOUGH_S:
                        break
        else:
            raise DeviceError("no readings reach the broker; see the daemon's log")
    if reason == "fault":
        raise DeviceError("the daemon gets no sound samples from the radar; see its log")
