"""A register-level model of the BGT60TR13C, from its data sheet (2.4.9) and the vendor's driver.

What it samples, and when, follows from the registers alone.
"""

import random
import time
from dataclasses import replace

import numpy as np

from tests.support.scenes import samples_of
from tests.support.serial_radars import ARREST
from vitalradar_hal.simulator import SCENES

FIFO_BYTES, CLOCK_HZ = 3 * 8192, 80e6
# What every output of Infineon's configurator shares, as address and value.
COMMON = {0x00: 0x1E8270, 0x04: 0xE967FD, 0x05: 0x0805B4, 0x0B: 0x000BE0, 0x0F: 0x000B60}
COMMON |= {0x16: 0x490, 0x1D: 0x480, 0x24: 0x480, 0x2B: 0x480, 0x2C: 0x11BE0E, 0x2F: 0x787E1E}
COMMON |= {0x3F: 0x100, 0x47: 0x100, 0x4F: 0x100, 0x06: 0x1027FF, 0x07: 0x010700}
COMMON |= dict.fromkeys((0x08, 0x09, 0x0A, 0x0C, 0x0D, 0x0E, 0x34, 0x35, 0x36, 0x56, 0x5B), 0)
OWN = (0x01, 0x10, 0x11, 0x12, 0x2D, 0x2E, 0x30, 0x31, 0x32, 0x33, 0x37)


def published(values):
    return COMMON | {key: int(value, 16) for key, value in zip(OWN, values.split(), strict=True)}


# Infineon's gesture example: 58.5 to 62.5 GHz, three receivers, 32 chirps of 64 samples in 30 ms.
GESTURE = published("A0210 13FC51 7FF41F C63 56040A 1F000 B12902 91D 172 40 2A0B10")
# The same with 8 chirps, on the third receiver alone.
RX3_ALONE = GESTURE | {0x10: 0x130C51, 0x11: 0x4FF41F, 0x2E: 0x7000, 0x2D: 0x5C940A}


def header(registers=GESTURE):
    """In the configurator's form."""
    words = ", ".join(f"{key << 25 | 1 << 24 | value:#x}UL" for key, value in registers.items())
    stated = {"START_FREQ_HZ": 58.5e9, "END_FREQ_HZ": 62.5e9, "NUM_SAMPLES_PER_CHIRP": 64}
    stated |= {"NUM_CHIRPS_PER_FRAME": (registers[0x2E] >> 12) + 1, "NUM_REGS": 38}
    stated |= {"NUM_RX_ANTENNAS": (registers[0x11] >> 20).bit_count()}
    stated |= {"FRAME_REPETITION_TIME_S": 0.0300446}
    lines = [f"#define XENSIV_BGT60TRXX_CONF_{name} ({value})" for name, value in stated.items()]
    return "\n".join([*lines, f"const uint32_t register_list[] = {{{words}}}; /* 0x1 */"])


def delay(count, multiplier):
    return count * 2**multiplier * 8 + multiplier + 3 if count else 1


class Bgt60:
    next_ready = None

    def __init__(self, fault, scene=lambda: ARREST, capture=None):
        """`capture` is a real radar.npy, which is played in place of the scene."""
        self._capture = capture
        self._fault, self._scene, self._count, self._played = fault, scene, 0, {}
        self._reset()

    def _reset(self):
        self._registers = {0x00: 0x1C0000, 0x02: 0x000303, 0x06: 0x010000}
        self._fifo, self._errors, self._due, self._word = b"", 0, None, 1

    def accepts(self, mode, clock_hz):
        return mode == 0 and clock_hz <= 25e6

    def transfer(self, sent):
        assert len(sent) <= 4096, "spidev's buffer"
        self._sample()
        word, status = int.from_bytes(sent[:4]), bytes([8 * bool(self._errors)])
        address = word >> 25
        if sent[0] == 0xFF:
            assert word >> 17 & 0x7F == 0x60
            data, self._fifo = self._fifo[: len(sent) - 4], self._fifo[len(sent) - 4 :]
            self._errors |= (len(data) < len(sent) - 4) << 19
            if self._fault() == "stuck bit":
                data = bytes(byte | 1 for byte in data)
            return (status + bytes(3) + data).ljust(len(sent))
        value = self._fifo_status() if address == 0x5F else self._registers.get(address, 0)
        if word >> 24 & 1:
            self._write(address, word & 0xFFFFFF)
        # In the fast mode MISO changes half a clock early, which a slow reader sees as a shift.
        return status + (value << (self._registers[0x06] >> 16 & 1) & 0xFFFFFF).to_bytes(3)

    def _fifo_status(self):
        """Table 43: FILL_STATUS holds only while the state machine rests."""
        words = len(self._fifo) // 3
        fill = random.randrange(8193) if self._due else words
        return self._errors | (words > self._registers[0x06] & 0x1FFF) << 21 | fill

    def _write(self, address, value):
        if address == 0 and value & 2:
            self._reset()
            return
        self._registers[address] = value
        if address == 0 and value & 1:
            self._start(self._registers)

    def _start(self, r):
        chirps, samples, step_hz = (r[0x2E] >> 12) + 1, r[0x33], 640e6 * r[0x31] / 2**20
        start, ramp = (r[0x2D] & 511) * 8 + 10, (r[0x32] & 0x3FFF) * 8
        first = (r[0x2F] & 511) * 8 + (r[0x2F] >> 9 & 31) * 8 + 1 - start
        sampled = samples * (r[0x01] >> 14)
        assert first + sampled <= ramp, "the converter samples beyond the ramp"
        low_hz = 640e6 * (96 + int.from_bytes(r[0x30].to_bytes(3), signed=True) / 2**20)
        assert 57.5e9 < low_hz < low_hz + ramp * step_hz < 63.6e9, "beyond the oscillator"
        init = sum(delay(r[key] >> 14 & 255, r[key] >> 22) for key in (0x2C, 0x2F))
        shape_end, frame_end = (delay(r[key] >> 11 & 255, r[key] >> 19) for key in (0x37, 0x2D))
        chirp = start + ramp + (r[0x2C] & 511) * 8 + 5 + 2 + shape_end + init * (r[0x37] >> 9 & 1)
        wake = delay(r[0x00] >> 4 & 255, r[0x00] >> 12 & 15) + init
        self._period_s = (chirps * chirp - shape_end + frame_end + wake) / CLOCK_HZ
        self._on = [i for i in range(3) if r[0x11] >> 20 + i & 1 and r[0x10] >> 12 + 2 * i & 3 == 3]
        carrier_hz = low_hz + (first + sampled / 2) * step_hz
        places_m = [(x * 1.499e8 / carrier_hz, 0, z * 0.0025) for x, z in ((1, 0), (0, 1), (0, 0))]
        self._radar = replace(
            SCENES["fmcw"].radar,
            carrier_hz=carrier_hz,
            sample_rate_hz=1 / self._period_s,
            bins=samples,
            chirps=1,
            range_step_m=1.499e8 / (sampled * step_hz),
            rx_positions_m=tuple(places_m),
            snr_db=40,
        )
        self._chirps = chirps
        if not r[0x06] >> 17 & 1:
            self._frames()
        self._due = time.monotonic()

    def _frames(self):
        scene = replace(self._scene(), radar=self._radar)
        if repr(scene) not in self._played:
            x = samples_of(scene).reshape(-1, 3, scene.radar.bins).transpose(0, 2, 1)
            self._played[repr(scene)] = (2048 + 800 * x).round().clip(0, 4095).astype(int)
        return self._played[repr(scene)]

    def _sample(self):
        while self._due and self._due < time.monotonic() and self._fault() != "stall":
            self._due, self._count = self._due + self._period_s, self._count + 1
            if self._registers[0x06] >> 17 & 1:
                codes = self._test_pattern()
            elif self._capture is not None:
                codes = self._capture[self._count % len(self._capture)].reshape(3, -1).T.astype(int)
            else:
                frames = self._frames()
                index = 0 if self._fault() == "repeat" else self._count % len(frames)
                codes = np.tile(frames[index], (self._chirps, 1))
            codes = codes[:, self._on].ravel()
            words = (codes[::2] << 12 | codes[1::2]).astype(">u4")
            self._fifo += words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
            if len(self._fifo) > FIFO_BYTES or self._fault() == "overflow":
                self._errors, self._due = 1 << 23, None

    def _test_pattern(self):
        """Section 10.1: it takes the place of the first converter only."""
        codes = np.random.default_rng().integers(2000, 2100, (self._chirps * self._radar.bins, 3))
        for row in codes:
            row[0] = self._word
            taps = (self._word >> bit for bit in (0, 1, 2, 8))
            self._word = self._word >> 1 | (sum(tap & 1 for tap in taps) & 1) << 11
        return codes
