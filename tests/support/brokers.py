"""Brokers on loopback, and a subscriber that remembers."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack

import paho.mqtt.client as paho

from tests.support.waiting import eventually
from vitalradar.daemon.embedded_broker import embedded_broker, free_port

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self, folder):
        self.port = free_port()
        self.config = folder / f"mosquitto-{self.port}.conf"
        self.lines = ["allow_anonymous true"]
        self.process = None

    def start(self):
        head = [f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        head += [f"listener {self.port} 127.0.0.1"]
        self.config.write_text("\n".join(head + self.lines) + "\n")
        self.process = subprocess.Popen([MOSQUITTO, "-c", self.config], stderr=subprocess.DEVNULL)
        eventually(lambda: is_listening(self.port))

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


class Embedded:
    def __init__(self):
        self.port = free_port()
        self._running = ExitStack()

    def start(self):
        self._running.enter_context(embedded_broker(self.port))

    def kill(self):
        self._running.close()


class Subscriber:
    def __init__(self, port, *topics, client=None):
        self.messages = []
        ready = threading.Event()
        self.client = client or paho.Client(paho.CallbackAPIVersion.VERSION2)
        wanted = [(topic, 1) for topic in topics or ["vitalradar/#"]]
        self.client.on_connect = lambda client, *_: client.subscribe(wanted)
        self.client.on_subscribe = lambda *_: ready.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.05, 0.05)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert ready.wait(10)

    def on(self, ending):
        return [message for message in list(self.messages) if message.topic.endswith("/" + ending)]

    def texts(self, ending):
        return [message.payload.decode() for message in self.on(ending)]

    def events(self, ending):
        return [json.loads(text) for text in self.texts(ending)]

    def states(self, alarm):
        """Without repeated deliveries."""
        return [*{event["id"]: event["state"] for event in self.events(f"alarm/{alarm}")}.values()]

    def send(self, topic, payload, retain=False):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(topic, text, qos=1, retain=retain).wait_for_publish(10)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
