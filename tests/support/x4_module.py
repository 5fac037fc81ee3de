"""A stand-in for an X4 module, on a pseudo-terminal beneath the real pyserial.

From novelda/Legacy-SW: the XEP firmware (xep_application.c) has no handler for SET_MODE, and keeps
the frame rate as an integer, by a timer that runs 0.3 % fast. x4driver_set_frame_area rounds the
frame's start down to a grid. An X4M300 takes driver commands only in its manual mode.
"""

import math
import os
import random
import select
import struct
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tests.support.scenes import samples_of
from tests.support.stand_ins import SerialDevice
from vitalradar_hal.simulator import Person, Radar, Scene

LAYOUTS = {0x10: "f", 0x11: "I", 0x12: "I", 0x13: "B", 0x14: "ff"}
LAYOUTS |= {0x16: "I", 0x17: "I", 0x18: "f", 0x20: "B"}


def escaped(payload):
    checksum = np.bitwise_xor.reduce(np.frombuffer(b"\x7d" + payload, np.uint8))
    body = (bytes([0x7F, b] if b in (0x7D, 0x7E, 0x7F) else [b]) for b in (*payload, checksum))
    return b"\x7d" + b"".join(body) + b"\x7e"


def plain(payload):
    return b"\x7c\x7c\x7c\x7c" + struct.pack("<IB", len(payload), 0) + payload


class X4Module(SerialDevice):
    PORTS = ("ttyACM0",)

    def __init__(
        self, folder, framing=plain, paced=True, skipped=(), has_modes=False, capture=None
    ):
        self._capture, self.scene = capture, Scene(50, (Person(position_m=(0, 0, -1.2)),))
        self._framing, self._paced, self._skipped = framing, paced, skipped
        self._settings, self._is_manual = {}, not has_modes
        self._has_modes = has_modes
        super().__init__(folder)

    def power_on(self):
        self.fps, self._held, self._out = 0, b"", b""

    def serve(self, ports):
        wants_more = self._out or (self.fps and not self._paced)
        if select.select(ports, ports if wants_more else [], [], 0.005)[0]:
            self._receive(os.read(ports[0], 4096))
        if self.fps and not self._out and (not self._paced or time.monotonic() > self._due):
            self._out = self._frame()
        with suppress(BlockingIOError):
            self._out = self._out[os.write(ports[0], self._out) :]

    def _receive(self, data):
        for byte in data:
            self._held += bytes([byte])
            body = self._held[1:-1].replace(b"\x7f\x7f", b"\0")
            if byte == 0x7E and not body.endswith(b"\x7f"):
                packet, self._held = self._held, b""
                for flag in b"\x7d\x7e\x7f":
                    body = packet[1:-1] if flag == 0x7D else body
                    body = body.replace(bytes([0x7F, flag]), bytes([flag]))
                is_accepted = escaped(body[:-1]) == packet and self._obey(body[:-1])
                self._out += escaped(b"\x10" if is_accepted else b"\x20\x01\0\0\0")

    def _obey(self, command):
        if self._has_modes and command in (b"\x20\x13", b"\x20\x12"):
            self.fps, self._is_manual = 0, command[1] == 0x12
            return True
        if not self._is_manual or command[:2] not in (b"\x50\x10", b"\x50\x20"):
            return False
        if command[1] == 0x10:
            (parameter,) = struct.unpack_from("<I", command, 2)
            self._settings[parameter] = struct.unpack("<" + LAYOUTS[parameter], command[6:])
            if parameter == 0x10:
                self._start(int(self._settings[0x10][0]))
        return True

    def _start(self, fps):
        if fps:
            (start_m, end_m), (baseband,) = self._settings[0x14], self._settings[0x13]
            (offset_m,), rf_step_m = self._settings[0x18], 0.00642559
            step_m, coarse_m = rf_step_m * (8 if baseband else 1), 96 * rf_step_m
            window_m = offset_m + max((start_m - offset_m) // coarse_m, -1) * coarse_m
            first = math.floor(max(start_m - window_m, 0) / step_m + 1e-4)
            last = min(math.ceil((end_m - window_m) / step_m), 187 if baseband else 1535)
            bins = np.rint((window_m + step_m * np.arange(first, last + 1)) / rf_step_m).astype(int)
            shape = {"bins": bins[-1] + 1, "range_step_m": rf_step_m, "pulse_m": 0.05}
            radar = Radar("radargram", 7.29e9, fps, bool(baseband), drift=0.002, **shape)
            x = self._capture
            x = samples_of(replace(self.scene, radar=radar))[:, bins] / 100 if x is None else x
            self._frames = (np.hstack([x.real, x.imag]) if baseband else x).astype("<f4")
        self.fps, self._count, self._due = fps, 0, time.monotonic()

    def _frame(self):
        self._count, self._due = (
            self._count + 1,
            max(self._due, time.monotonic() - 1) + 1 / (1.003 * self.fps),
        )
        values = self._frames[0 if self.fault == "repeat" else self._count % len(self._frames)]
        counter = (self._count - 100) % 2**32
        packet = self._framing(
            b"\xa0\x12" + struct.pack("<III", 0, counter, len(values)) + values.tobytes()
        )
        if self.fault == "garbage":
            return random.randbytes(len(packet))
        return packet[:40] if self._count in self._skipped else packet
