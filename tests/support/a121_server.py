"""A stand-in for Acconeer's exploration server, on loopback beneath the real acconeer-exptool.

Its messages are those that the vendor's client parses, in a121/_core/communication.
"""

import json
import random
import select
import socketserver
import time
from dataclasses import replace

import numpy as np

from tests.support.scenes import samples_of
from tests.support.serial_radars import ARREST
from tests.support.stand_ins import LoopbackServer
from vitalradar_hal.simulator.library import PULSED_60GHZ

POINT_M = 0.00250227400101721
SYSTEM = {"rss_version": "a121-v1.11.0", "sensor": "a121", "sensor_count": 1, "hw": "xm125"}


class A121Server(LoopbackServer):
    def __init__(self, paced=True, skipped=(), flags=()):
        super().__init__(Session)
        self.frames, self.count = None, 0
        self.paced, self.skipped, self.flags = paced, skipped, flags
        self.start()


class Session(socketserver.StreamRequestHandler):
    rbufsize = 0
    disable_nagle_algorithm = True

    def say(self, header, payload=b""):
        self.wfile.write(json.dumps(header).encode() + b"\n" + payload)

    def handle(self):
        server, self.due = self.server, None
        while server.fault != "unplug":
            wait_s = (
                0.02 if self.due is None else max(self.due - time.monotonic(), 0) * server.paced
            )
            if server.fault == "stall":
                time.sleep(0.01)
            elif select.select([self.request], [], [], wait_s)[0]:
                self.obey(json.loads(self.rfile.readline()))
            elif self.due is not None:
                self.due += 1 / self.rate_hz
                self.send_frame()
        self.say({"status": "ok", "payload_size": 400}, b"cut")

    def obey(self, command):
        if command["cmd"] == "get_system_info":
            self.say({"status": "ok", "system_info": SYSTEM | {"ticks_per_second": 1000}})
        elif command["cmd"] == "get_sensor_info":
            self.say({"status": "ok", "sensor_info": [{"connected": True, "serial": "1"}]})
        elif command["cmd"] == "setup":
            self.set_up(command["groups"][0][0]["config"])
        else:
            self.due = time.monotonic() if command["cmd"] == "start_streaming" else None
            self.say({"status": command["cmd"].partition("_")[0]})

    def set_up(self, config):
        (sweep,), self.sweeps = config["subsweeps"], config["sweeps_per_frame"]
        self.rate_hz, count = config["frame_rate"], sweep["num_points"]
        first = round(sweep["start_point"] / sweep["step_length"])
        if self.server.frames is None:
            shape = {"bins": first + count, "range_step_m": POINT_M * sweep["step_length"]}
            radar = replace(PULSED_60GHZ, sample_rate_hz=self.rate_hz, snr_db=40, **shape)
            self.server.frames = samples_of(replace(ARREST, radar=radar))[:, first:] * 2000
        lengths = {"frame_data_length": count * self.sweeps, "sweep_data_length": count}
        lengths |= {"subsweep_data_offset": [0], "subsweep_data_length": [count]}
        more = {"calibration_temperature": 25, "base_step_length_m": POINT_M, "max_sweep_rate": 900}
        self.say({"status": "ok", "tick_period": 0, "metadata": [[lengths | more]]})

    def send_frame(self):
        server = self.server
        server.count += 1
        z = server.frames[0 if server.fault == "repeat" else server.count % len(server.frames)]
        payload = np.tile(z.view(float).round().astype("<i2"), self.sweeps).tobytes()
        names = "data_saturated", "frame_delayed", "calibration_needed"
        result = {name: name in server.flags for name in names} | {"temperature": 25}
        result["tick"] = (round(1000 * server.count / self.rate_hz) - 5000) % 2**32
        if server.fault == "garbage":
            self.wfile.write(random.randbytes(400))
        elif server.count not in server.skipped:
            self.say(
                {"status": "ok", "payload_size": len(payload), "result_info": [[result]]}, payload
            )
