"""Stand-ins for Acconeer's exploration server, beneath the real acconeer-exptool.

The messages are those that the vendor's client parses, in a121/_core/communication. As on a real
XM125, ticks are whole milliseconds, and frames come 0.26 % faster than they were asked for.
"""

import fcntl
import json
import os
import random
import select
import socketserver
import struct
import termios
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tests.support.scenes import samples_of
from tests.support.serial_radars import ARREST
from tests.support.stand_ins import LoopbackServer, SerialDevice
from vitalradar_hal.simulator.library import PULSED_60GHZ

POINT_M, FAST = 0.00250227400101721, 1.0026
SYSTEM = {"rss_version": "a121-v1.11.0", "sensor": "a121", "sensor_count": 1, "hw": "xm125"}
SYSTEM |= {"ticks_per_second": 1000, "max_baudrate": 2_000_000}


def message(header, payload=b""):
    return json.dumps(header, separators=(",", ":")).encode() + b"\n" + payload


class Firmware:
    """`capture` is a real session's frames and its ticks, in ms. `slow` stretches each period."""

    def prepare(self, skipped=(), flags=(), slow=1 / FAST, capture=(None, None), scene=ARREST):
        self.count, self.due, self.skipped, self.flags = 0, None, skipped, flags
        self.slow, self.capture, self.scene, self._played = slow, capture, scene, {}

    def obey(self, command):
        if command["cmd"] == "get_system_info":
            return message({"status": "ok", "system_info": SYSTEM})
        if command["cmd"] == "get_sensor_info":
            return message({"status": "ok", "sensor_info": [{"connected": True, "serial": "1"}]})
        if command["cmd"] == "set_uart_baudrate":
            return message({"status": "ok", "message": "set baudrate"})
        if command["cmd"] == "setup":
            return self._set_up(command["groups"][0][0]["config"])
        self.due = time.monotonic() if command["cmd"] == "start_streaming" else None
        return message({"status": command["cmd"].partition("_")[0]})

    def _set_up(self, config):
        (self._sweep,), self.sweeps = config["subsweeps"], config["sweeps_per_frame"]
        self.rate_hz, count = config["frame_rate"], self._sweep["num_points"]
        self.frames()
        lengths = {"frame_data_length": count * self.sweeps, "sweep_data_length": count}
        lengths |= {"subsweep_data_offset": [0], "subsweep_data_length": [count]}
        more = {"calibration_temperature": 25, "base_step_length_m": POINT_M, "max_sweep_rate": 900}
        return message({"status": "ok", "tick_period": 0, "metadata": [[lengths | more]]})

    def frames(self):
        if self.capture[0] is not None:
            return self.capture[0]
        step = self._sweep["step_length"]
        first = round(self._sweep["start_point"] / step)
        shape = {"bins": first + self._sweep["num_points"], "range_step_m": POINT_M * step}
        radar = replace(PULSED_60GHZ, sample_rate_hz=self.rate_hz, snr_db=40, **shape)
        if (key := repr(scene := replace(self.scene, radar=radar))) not in self._played:
            self._played[key] = samples_of(scene)[:, first:] * 2000
        return self._played[key]

    def frame(self):
        frames, ticks = self.frames(), self.capture[1]
        self.due += self.slow / self.rate_hz
        index, self.count = self.count % len(frames), self.count + 1
        z = frames[0 if self.fault == "repeat" else index]
        payload = np.tile(z.view(float).round().astype("<i2"), self.sweeps).tobytes()
        names = "data_saturated", "frame_delayed", "calibration_needed"
        result = {name: name in self.flags for name in names} | {"temperature": 25}
        tick = 1000 * self.count * self.slow / self.rate_hz if ticks is None else ticks[index]
        result["tick"] = (int(tick) - 5000) % 2**32
        if self.fault == "garbage":
            return random.randbytes(400)
        header = {"status": "ok", "payload_size": len(payload), "result_info": [[result]]}
        return message(header, payload) * (self.count not in self.skipped)


class A121Server(Firmware, LoopbackServer):
    def __init__(self, paced=True, **options):
        super().__init__(Session)
        self.paced = paced
        self.prepare(**options)
        self.start()


class Session(socketserver.StreamRequestHandler):
    rbufsize = 0
    disable_nagle_algorithm = True

    def handle(self):
        server, server.due = self.server, None
        while server.fault != "unplug":
            wait_s = max(server.due - time.monotonic(), 0) * server.paced if server.due else 0.02
            if server.fault == "stall":
                time.sleep(0.01)
            elif select.select([self.request], [], [], wait_s)[0]:
                self.wfile.write(server.obey(json.loads(self.rfile.readline())))
            elif server.due:
                self.wfile.write(server.frame())
        self.wfile.write(message({"status": "ok", "payload_size": 400}, b"cut"))


class Xm125(Firmware, SerialDevice):
    """On its UART. SparkFun's board has no RTS/CTS, and works at 115200 baud only."""

    def __init__(self, folder, is_sparkfun=False, **options):
        self._is_sparkfun = is_sparkfun
        self.prepare(**options)
        super().__init__(folder)

    def power_on(self):
        self._baud, self._line, self._free_at, self.due = 115_200, b"", 0, None

    def serve(self, ports):
        (port,), has_input = ports, select.select(ports, [], [], 0.002)[0]
        # struct termios2 in asm/termbits.h, by TCGETS2.
        flags, baud = struct.unpack("8xI28xI", fcntl.ioctl(port, 0x802C542A, bytes(44)))
        if baud == 115_200 != self._baud and time.monotonic() > self._switched_at + 1:
            self.power_on()  # for the client's break, which no pseudo-terminal carries
        with suppress(BlockingIOError):
            if has_input:
                self._line += os.read(port, 4096)
                if baud != self._baud or (self._is_sparkfun and flags & termios.CRTSCTS):
                    self._line = b""
            if self._line.endswith(b"\n"):
                command, self._line = json.loads(self._line), b""
                os.write(port, self.obey(command))
                if "baudrate" in command:
                    self._baud = -1 if self._is_sparkfun else command["baudrate"]
                    self._switched_at = time.monotonic()
            if self.due and time.monotonic() > self.due:
                self.due = max(self.due, time.monotonic() - 1)
                packet = self.frame()
                if self.due >= self._free_at:  # else the link still carries the frame before
                    self._free_at = self.due + 10 * len(packet) / self._baud
                    os.write(port, packet)
