"""A stand-in for a Pluto: iiod's text protocol on loopback, beneath real pyadi-iio and libiio.

It serves one context at a time, as libiio's USB backend (usb.c) claims the interface for itself.
"""

import errno
import socket
import socketserver
import threading
import time
from contextlib import ExitStack

import numpy as np

from tests.support.scenes import samples_of
from tests.support.stand_ins import LoopbackServer
from vitalradar_hal.simulator import Person, Radar, Scene

PHY, TX, RX = "iio:device0", "iio:device2", "iio:device3"
NAMES = {PHY: "ad9361-phy", TX: "cf-ad9361-dds-core-lpc", RX: "cf-ad9361-lpc"}
FORMATS = {TX: "le:S16/16&gt;&gt;0", RX: "le:S12/16&gt;&gt;0"}
OSCILLATOR = {"frequency": "2400000000", "frequency_available": "[325000000 1 3800000000]"}
FILTERS = {"rf_bandwidth": "18000000", "rf_bandwidth_available": "[200000 1 40000000]"}
RATE = {"sampling_frequency": "30720000"}
FPGA = {"sampling_frequency": "1000000", "sampling_frequency_available": "1000000 125000"}
TRACKING = {f"{loop}_tracking_en": "1" for loop in ("bb_dc_offset", "rf_dc_offset", "quadrature")}
DOCTYPE = """<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [
<!ELEMENT context (device)*><!ELEMENT device (channel|attribute|debug-attribute)*>
<!ELEMENT channel (scan-element?, attribute*)><!ELEMENT attribute EMPTY>
<!ELEMENT scan-element EMPTY><!ELEMENT debug-attribute EMPTY><!ATTLIST context name CDATA #REQUIRED>
<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>
<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>
<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>
<!ATTLIST attribute name CDATA #REQUIRED><!ATTLIST debug-attribute name CDATA #REQUIRED>]>"""


def power_on_state():
    """By device, then direction and channel."""
    receiver = {"gain_control_mode": "slow_attack", "hardwaregain": "71.000000 dB"}
    transmitter = {"hardwaregain": "-10.000000 dB", "hardwaregain_available": "[-89.75 0.25 0]"}
    return {
        (PHY,): {
            "filter_fir_config": "FIR Rx: 0,0 Tx: 0,0",
            "tx_path_rates": "BBPLL:9 DAC:122880000 T2:1 T1:1 TF:1 TXSAMP:30720000",
        },
        (PHY, "OUTPUT", "altvoltage0"): OSCILLATOR | {"powerdown": "0"},
        (PHY, "OUTPUT", "altvoltage1"): OSCILLATOR | {"powerdown": "0"},
        (PHY, "INPUT", "voltage0"): receiver
        | FILTERS
        | RATE
        | TRACKING
        | {"hardwaregain_available": "[-3 1 71]"},
        (PHY, "OUTPUT", "voltage0"): transmitter | FILTERS | RATE,
        (PHY, "INPUT", "out"): {"voltage_filter_fir_en": "0"},
        (TX, "OUTPUT", "altvoltage0"): {"raw": "1", "scale": "0"},
        **{(TX, "OUTPUT", f"voltage{i}"): dict(FPGA) for i in range(2)},
        **{(RX, "INPUT", f"voltage{i}"): dict(FPGA) for i in range(2)},
        (PHY, "DEBUG"): {"loopback": "0"},
        (RX, "DEBUG"): {"direct_reg_access": "0x0"},
    }


class Iiod(socketserver.ThreadingMixIn, LoopbackServer):
    daemon_threads = True

    @property
    def uri(self):
        return f"ip:127.0.0.1:{self.port}"


class PlutoServer(Iiod):
    def __init__(self, paced=True, lose_at=None, is_empty=False):
        super().__init__(Session)
        self.state, self.tone, self.calibrated_at_hz = power_on_state(), None, set()
        self._paced, self._lose_at, self._buffers, self._sent = paced, lose_at, 0, 0
        people = () if is_empty else (Person(),)
        self._echo = 60 * samples_of(
            Scene(60, people, Radar(carrier_hz=2.45e9, snr_db=60, leakage=8))
        )
        self.interface = threading.Lock()
        self._rng, self._due = np.random.default_rng(0), 0
        self._noise = self._rng.normal(0, 3, 600_000).astype("f4")
        self.start()

    @property
    def is_transmitting(self):
        return self.state[PHY, "OUTPUT", "altvoltage1"]["powerdown"] == "0"

    def xml(self):
        devices = dict.fromkeys(NAMES, "")
        for (device, *channel), attributes in self.state.items():
            tag = "debug-attribute" if channel == ["DEBUG"] else "attribute"
            inner = "".join(f'<{tag} name="{name}"/>' for name in attributes)
            if len(channel) == 2:
                if device in FORMATS and channel[1].startswith("voltage"):
                    element = f'index="{channel[1][-1]}" format="{FORMATS[device]}"'
                    inner = f"<scan-element {element}/>{inner}"
                inner = f'<channel id="{channel[1]}" type="{channel[0].lower()}">{inner}</channel>'
            devices[device] += inner
        body = "".join(f'<device id="{d}" name="{NAMES[d]}">{devices[d]}</device>' for d in NAMES)
        return f'{DOCTYPE}<context name="network">{body}</context>'.encode()

    def write(self, owner, name, value):
        own = self.state[owner]
        if name == "direct_reg_access":
            own[name] = "0x0" if " " in value else own[name]
            return True
        if owner[0] in FORMATS and name == "sampling_frequency":
            own[name] = value
            return value in own[f"{name}_available"].split()
        low, _, high = map(float, own.get(f"{name}_available", "[nan 0 nan]")[1:-1].split())
        if low == low and not low <= float(value) <= high:
            return False
        if name == "hardwaregain" and own.get("gain_control_mode", "manual") != "manual":
            return False
        needs_fir = name == "sampling_frequency" and float(value) < 2083333
        if needs_fir and self.state[PHY, "INPUT", "out"]["voltage_filter_fir_en"] != "1":
            return False
        if name in ("sampling_frequency", "rf_bandwidth"):  # each calibrates, with a tone
            self.calibrated_at_hz.add(float(self.state[PHY, "OUTPUT", "altvoltage1"]["frequency"]))
        own[name] = value
        return True

    def receive(self, count):
        while self.fault == "stall":
            time.sleep(0.01)
        if self._paced:
            self._due = max(self._due, time.monotonic() - 0.3) + count / 1e6
            time.sleep(max(self._due - time.monotonic(), 0))
        if self.fault == "garbage":
            return self._rng.integers(-2048, 2048, 2 * count, "<i2").tobytes()
        if self.fault != "repeat":
            self._buffers += 1
            if self._buffers == self._lose_at:
                self._sent += 212_345
                self.state[RX, "DEBUG"]["direct_reg_access"] = "0x4"
            t = (self._sent + np.arange(0, count, 100)) / 1e6 % 60
            echo = np.interp(t * 100, np.arange(len(self._echo)), self._echo[:, 0]).astype("c8")
            tone = np.roll(self.tone, -self._sent % len(self.tone))[:count] * self.is_transmitting
            start = self._rng.integers(len(self._noise) - 2 * count)
            parts = (tone * echo.repeat(100)).view("f4") + self._noise[start : start + 2 * count]
            self._last, self._sent = np.rint(parts + 20).astype("<i2").tobytes(), self._sent + count
        return self._last


class Session(socketserver.StreamRequestHandler):
    MASK = b"00000003\n"

    def say(self, number, more=b""):
        self.wfile.write(b"%d\n" % number + more)

    def handle(self):
        with ExitStack() as self._claims:
            self._serve()

    def _serve(self):
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        pluto = self.server
        for line in self.rfile:
            if pluto.fault == "unplug":
                return
            verb, *words = line.decode().split() or ["EXIT"]
            if verb == "EXIT":
                return
            if verb == "VERSION":
                self.wfile.write(b"0.24.v0.24  \n")
            elif verb == "PRINT":
                if interface := getattr(pluto, "interface", None):
                    if not interface.acquire(timeout=0.2):
                        return
                    self._claims.callback(interface.release)
                self.say(len(pluto.xml()), pluto.xml() + b"\n")
            elif verb == "READ":
                value = pluto.state[tuple(words[:-1])][words[-1]].encode() + b"\0"
                self.say(len(value), value + b"\n")
            elif verb == "WRITE":
                value = self.rfile.read(int(words[-1])).rstrip(b"\0").decode()
                is_taken = pluto.write(tuple(words[:-2]), words[-2], value)
                self.say(int(words[-1]) if is_taken else -errno.EINVAL)
            elif verb == "WRITEBUF":
                self.say(0)
                parts = np.frombuffer(self.rfile.read(int(words[1])), "<i2")
                pluto.tone = (parts / np.float32(2**14)).astype("f4").view("c8")
                self.say(int(words[1]))
            elif verb == "READBUF":
                self.say(int(words[1]), self.MASK + pluto.receive(int(words[1]) // 4))
            else:
                is_refused = verb == "OPEN" and words[0] == TX and words[-1] != "CYCLIC"
                is_known = verb in ("OPEN", "CLOSE", "TIMEOUT", "SET")
                self.say(0 if is_known and not is_refused else -errno.EINVAL)
