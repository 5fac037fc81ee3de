"""The product as users start it."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from tests.support.schemas import check_events

COMMAND = [sys.executable, "-m", "vitalradar"]


class DaemonProcess:
    """Without a `port`, MQTT is off: no test reaches a broker that it did not start."""

    def __init__(
        self, folder, port=None, mqtt=None, env=None, popen=None, command=COMMAND, **config
    ):
        own = Path(tempfile.mkdtemp(dir=folder))
        self.path, self._out, self._err = own / "config.yaml", own / "out", own / "err"
        broker = {"port": port} | (mqtt or {}) if port else {"enabled": False}
        self.config = json.loads(
            json.dumps({"device_id": "cab1", "mqtt": broker} | config, default=str)
        )
        self.path.write_text(yaml.safe_dump(self.config))
        with self._out.open("w") as out, self._err.open("w") as err:
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err} | (popen or {})
            self.process = subprocess.Popen(
                [*command, "run", "-c", self.path], env=os.environ | (env or {}), **streams
            )

    @property
    def log(self):
        return self._err.read_text()

    def events(self, kind=None):
        lines = self._out.read_text().split("\n")[:-1]
        events = [json.loads(line) for line in lines]
        check_events(events)
        return [event for event in events if kind in (None, event["type"])]

    def states(self, alarm):
        return [event["state"] for event in self.events("alarm") if event["alarm"] == alarm]

    def wait(self):
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()


def simulated(scene, speed, duration_s=1e6):
    return {"type": "simulator", "scene": scene, "speed": speed, "duration_s": duration_s}
