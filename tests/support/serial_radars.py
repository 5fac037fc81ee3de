"""Stand-ins on pseudo-terminals, beneath the real pyserial, that play a scene in real time."""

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
from vitalradar_hal.simulator import Person, Radar, Scene, Step

ARREST_S = 30
ARREST = Scene(70, (Person(script=(Step(ARREST_S, "arrest"),)),))


class SerialRadar(SerialDevice):
    """Commands go to the first port, and frames come from the last."""

    rate_hz = _count = _due = 0

    def serve(self, ports):
        console, data = ports[0], ports[-1]
        with suppress(BlockingIOError):
            if select.select([console], [], [], 0.002)[0]:
                os.write(console, self.answer(os.read(console, 4096)))
            if self.rate_hz and time.monotonic() > self._due:
                self._due = max(self._due, time.monotonic() - 1) + 1 / self.rate_hz
                self._count += 1
                packet = self.frame(self._count, 9 if self.fault == "repeat" else self._count)
                os.write(data, random.randbytes(len(packet)) if self.fault == "garbage" else packet)


class TiDemo(SerialRadar):
    """The out-of-box demo of mmWave SDK 3: mmw_cli.c, and MmwDemo_transmitProcessedOutput."""

    PORTS = ("ttyUSB0", "ttyUSB1")
    NEEDED = {"dfeDataOutputMode": 1, "channelCfg": 3, "adcCfg": 2, "adcbufCfg": 5, "lowPower": 2}  # noqa: RUF012
    NEEDED |= {"profileCfg": 14, "chirpCfg": 8, "frameCfg": 7, "guiMonitor": 7, "cfarCfg": 9}
    NEEDED |= {"multiObjBeamForming": 3, "clutterRemoval": 2, "calibDcRangeSig": 5, "bpmCfg": 4}
    NEEDED |= {"extendedMaxVelocity": 2, "lvdsStreamCfg": 4, "compRangeBiasAndRxChanPhase": 25}
    NEEDED |= {"measureRangeBiasAndRxChanPhase": 3, "CQRxSatMonitor": 5, "CQSigImgMonitor": 3}
    NEEDED |= {"analogMonitor": 2, "aoaFovCfg": 5, "cfarFovCfg": 4, "calibData": 3}

    def __init__(self, folder, item=4, scene=ARREST):
        """The demo that sends item 8 is xwr64xx's, for the IWR6843AOP. It has no bpmCfg."""
        self._item, self.scene, self._played = item, scene, {}
        self.NEEDED = {key: n for key, n in self.NEEDED.items() if (item, key) != (8, "bpmCfg")}
        super().__init__(folder)

    def power_on(self):
        self.rate_hz, self._line, self._given = 0, b"", {}
        self._opened_with, self._has_crashed = None, False

    def answer(self, data):
        if self._has_crashed:
            return b""
        *lines, self._line = (self._line + data).split(b"\n")
        replies = (line + b"\n\r" + self._obey(*line.decode().split()) for line in lines if line)
        return b"".join(reply + b"\n\rmmwDemo:/>" * (not self._has_crashed) for reply in replies)

    def _obey(self, name, *arguments):
        if name in ("sensorStop", "flushCfg"):
            self.rate_hz, self._given = 0, self._given if name == "sensorStop" else {}
        elif name == "sensorStart":
            if self._given.keys() != self.NEEDED.keys():
                return b"Error: Full configuration must be provided\nError -1"
            self._opened_with = self._opened_with or self._given["channelCfg"]
            if self._opened_with != self._given["channelCfg"]:
                self._has_crashed = True
                return b"Exception: ./mss/mmw_cli.c, line 288.\n"
            self.rate_hz, self._due = 1e3 / self._given["frameCfg"][4], time.monotonic()
            self._bins()
        elif name not in self.NEEDED:
            return f"'{name}' is not recognized as a CLI command".encode()
        elif len(arguments) != self.NEEDED[name] or self.rate_hz:
            return b"Error: Invalid usage of the CLI command\nError -1"
        else:
            self._given[name] = list(map(float, arguments))
        return b"Done"

    def _bins(self):
        profile, rate_hz, scene = self._given["profileCfg"], self.rate_hz, self.scene
        swept_hz = profile[7] * 1e12 * profile[9] / (profile[10] * 1e3)
        if repr(scene) not in self._played:
            radar = Radar("fmcw", profile[1] * 1e9 + swept_hz / 2, rate_hz, drift=0.002)
            radar = replace(radar, bins=int(profile[9]), range_step_m=1.499e8 / swept_hz)
            chirps = samples_of(
                replace(scene, radar=replace(radar, rx_positions_m=((0, 0, 0),) * 4))
            )
            z = np.fft.fft(chirps.reshape(len(chirps), 4, -1) * np.blackman(radar.bins)) * 300
            parts = np.stack([z.imag, z.real], -1).transpose(0, 2, 1, 3)
            self._played[repr(scene)] = parts.round().astype("<i2")
        return self._played[repr(scene)]

    def frame(self, number, index):
        raw = self._bins()[index % len(self._bins())].tobytes()
        item = struct.pack("<II", self._item, len(raw)) + raw
        length = -(-(40 + len(item)) // 32) * 32
        words = 0x03060000, length, 0xA6843, number, 0, 0, 1, 0
        head = struct.pack("<4H8I", 0x0102, 0x0304, 0x0506, 0x0708, *words)
        return (head + item).ljust(length, b"\x0f")


def chest_phase(scene, rate_hz=16):
    """Wrapped, and NaN while nobody is there."""
    radar = Radar("cw", 60e9, rate_hz, leakage=0, gain_ratio=1, phase_error_deg=0, snr_db=40)
    z = samples_of(replace(scene, radar=radar))[:, 0]
    return np.where(abs(z) > 0.3, np.angle(z), np.nan)


def steps_of(phase):
    return np.angle(np.exp(1j * np.diff(phase, prepend=phase[0])))


class Mr60Module(SerialRadar):
    """Frames as Seeed's library packs them (SeeedmmWave::packetFrame). With nobody there, a real
    module sends zeros for its rates and its distance, and no phase.

    An MR60BHA2 sends each frame's step of phase, as the disassembly in algorithmicgaze/hands shows.
    """

    rate_hz = 16

    def __init__(self, folder, scene=ARREST):
        self._id = 0
        self.play(scene)
        super().__init__(folder)

    def play(self, scene):
        self._count, self._values = 0, steps_of(chest_phase(scene, self.rate_hz))

    def answer(self, data):
        return b""

    def frame(self, number, index):
        value, wire = self._values[index % len(self._values)], b""
        for kind, data in [(0x0A13, (value, 0, 0))] * bool(value == value) + [(0x0A15, (88,))]:
            self._id += 1
            wire += packet(self._id, kind, struct.pack(f"<{len(data)}f", *data))
        return wire


def packet(number, kind, data):
    def checked(part):
        return part + bytes([~np.bitwise_xor.reduce(np.frombuffer(part, np.uint8))])

    return checked(struct.pack(">BHHH", 1, number % 65536, len(data), kind)) + checked(data)
