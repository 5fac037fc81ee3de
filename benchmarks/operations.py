"""The daemon over time and under stress, against a mosquitto of its own on loopback.

python -m benchmarks.operations [week] [kills] [latency] [fleet]
"""

import json
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from vitalradar.config import Config, MqttSettings, WebSettings
from vitalradar.daemon.assemble import assemble
from vitalradar.daemon.embedded_broker import free_port
from vitalradar.events import Event, Presence, Rate
from vitalradar.outputs import Output
from vitalradar.resources import shipped
from vitalradar_hal.files.sigmf_writer import SigmfWriter
from vitalradar_hal.simulator import Person, Scene, Simulator, Step

from .workloads import memory_mb

# The tests' helpers, which carry no types.
brokers, process, waiting = (
    import_module(f"tests.support.{name}") for name in ("brokers", "process", "waiting")
)
DAY_S, KILLS = 86400, 1000
HOLDS = tuple(Step(at_s, "hold_breath", 20) for at_s in range(40, 4000, 50))


@contextmanager
def mosquitto(*lines: str) -> Iterator[tuple[Any, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        broker = brokers.Mosquitto(Path(folder))
        broker.lines += lines
        broker.start()
        try:
            yield broker, Path(folder)
        finally:
            broker.kill()


class _Diary(Output):
    def __init__(self) -> None:
        self.memory_mb: list[float] = []
        self.right = np.zeros((8, 2))

    def publish(self, event: Event) -> None:
        if isinstance(event, Presence) and event.t % 3600 == 0:
            self.memory_mb.append(memory_mb("VmRSS"))
        elif isinstance(event, Rate) and event.rate_bpm:
            is_heart = event.type == "heart_rate"
            error = abs(event.rate_bpm - (Person.heart_bpm if is_heart else Person.breathing_bpm))
            self.right[int(event.t // DAY_S), int(is_heart)] += error <= (5 if is_heart else 2)


def week(days: int = 7) -> None:
    """With a broker, and with the page asked for its state or its history ten times a second."""
    with mosquitto() as (broker, folder):
        web = WebSettings(enabled=True, port=free_port())
        config = Config(mqtt=MqttSettings(port=broker.port), state_dir=folder, web=web)
        daemon, diary = assemble(config, Simulator(Scene(days * DAY_S)), stdout=False), _Diary()
        daemon.outputs.append(diary)
        runner = threading.Thread(target=daemon.run)
        runner.start()
        opener, answers = urllib.request.build_opener(urllib.request.ProxyHandler({})), 0
        while runner.is_alive():
            path = "state" if answers % 20 else "history"
            ask = urllib.request.Request(
                f"http://127.0.0.1:{web.port}/{path}", None, {"X-Token": "token:"}
            )
            with suppress(OSError), opener.open(ask) as answer:
                answers += bool(answer.read())
            time.sleep(0.1)
    first, *later = diary.memory_mb
    print(f"{days} d: {first:.1f} MB after an hour, then at most {max(later) - first:.1f} MB more")
    print(f"the page answered {answers} times")
    print("share of seconds right, breathing and heart, by day:")
    print((diary.right[:days] / DAY_S).round(4))


def kills() -> None:
    """Whatever reached stdout or the file had been journalled; a lasting session must get it."""
    with mosquitto() as (broker, folder):
        broker.lines += (shipped("systemd") / "mosquitto.conf").read_text().splitlines()
        broker.lines += [f"persistence_location {folder}/"]
        broker.kill()
        broker.start()
        client = paho.Client(CallbackAPIVersion.VERSION2, "witness", clean_session=False)
        witness = brokers.Subscriber(broker.port, "vitalradar/+/alarm/#", client=client)
        source = Simulator(Scene(600, (Person(script=HOLDS),)))
        with SigmfWriter(folder / "holds", source.info) as writer:
            deque(map(writer.write, source.blocks()), 0)
        replay = {"type": "replay", "path": writer.meta_path, "speed": 100, "loop": True}
        keys = {"port": broker.port, "source": replay, "state_dir": folder}
        runs, journalled, rng = [process.DaemonProcess(folder, **keys)], set(), random.Random(0)
        for _ in range(KILLS):
            time.sleep(rng.uniform(0.2, 3))
            if rng.random() < 0.5:
                runs[-1].kill()
                if (path := folder / "alarms.json").exists():
                    journalled |= {a["id"] for a in json.loads(path.read_text())["undelivered"]}
                runs.append(process.DaemonProcess(folder, **keys))
            else:
                broker.kill()
                time.sleep(rng.uniform(0, 0.5))
                broker.start()
        journalled |= {alarm["id"] for run in runs for alarm in run.events("alarm")}
        time.sleep(20)
        runs[-1].kill()
        heard = [json.loads(message.payload)["id"] for message in witness.messages]
        witness.close()
    lost, repeats = journalled - set(heard), len(heard) - len(set(heard))
    print(
        f"{KILLS} kills: {len(journalled)} changes journalled, {len(lost)} lost, {repeats} repeats"
    )


def latency() -> None:
    """From writing the second's last sample into the daemon's stdin, to the subscriber."""
    scene = Simulator(Scene(4000, (Person(script=HOLDS),)))
    seconds = np.concatenate([b.samples for b in scene.blocks()]).astype("<c8").reshape(4000, -1)
    with mosquitto() as (broker, folder):
        subscriber, written = brokers.Subscriber(broker.port), {}
        source = {"type": "stream", "datatype": "cf32_le", "sample_rate_hz": 100}
        pipe = {"stdin": subprocess.PIPE, "bufsize": 0}
        run = process.DaemonProcess(
            folder, broker.port, source=source, state_dir=folder, popen=pipe
        )
        waiting.eventually(lambda: subscriber.on("availability"))
        for t, second in enumerate(seconds, 1):
            written[t] = time.monotonic()
            run.process.stdin.write(second.tobytes())
            time.sleep(0.02)
        start = time.monotonic()
        run.process.send_signal(signal.SIGTERM)
        run.wait()
        print(f"SIGTERM to exit: {time.monotonic() - start:.2f} s")
        subscriber.close()
    for topic in ("presence", "alarm/apnea"):
        delays = [m.timestamp - written[json.loads(m.payload)["t"]] for m in subscriber.on(topic)]
        slow_ms = 1e3 * np.quantile(delays, 0.99)
        print(f"{topic}: {slow_ms:.0f} ms at the 99th percentile of {len(delays)}")


def fleet(devices: int = 1000, seconds: int = 30) -> None:
    """Each device has its own connection, and sends one real device's events in real time."""
    with mosquitto() as (broker, folder):
        recorded = process.DaemonProcess(folder, source=process.simulated("rest", 0, seconds))
        recorded.wait()
        command = [*process.COMMAND, "watch", "--port", str(broker.port)]
        with (
            (folder / "table").open("w") as table,
            subprocess.Popen(command, stdout=table) as watch,
        ):
            clients = [paho.Client(CallbackAPIVersion.VERSION2) for _ in range(devices)]
            for client in clients:
                client.connect("127.0.0.1", broker.port, keepalive=600)
            time.sleep(3)
            start, events = time.monotonic(), recorded.events()
            for event in events:
                time.sleep(max(start + event["t"] - time.monotonic(), 0))
                for i, client in enumerate(clients):
                    client.publish(f"vitalradar/d{i}/{event['type']}", json.dumps(event))
            time.sleep(2)
            watch.terminate()
        last = (folder / "table").read_text().strip().split("\n\n")[-1]
    print(f"sent {devices * len(events)} messages; watch says: {last.splitlines()[0]}")


if __name__ == "__main__":
    for part in (week, kills, latency, fleet):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
