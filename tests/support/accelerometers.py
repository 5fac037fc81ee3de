"""Register-level models of two accelerometers, and iiod with one.

The chips follow Analog Devices' no-OS drivers (drivers/accel/adxl345, adxl355). The ADXL345's
FIFO follows Klipper's sensor_adxl345.c. Their clocks run 2 % fast. The server speaks the text
protocol of libiio 0.x's iiod, with the channels of the kernel's adxl355_core.c.
"""

import time
from collections import deque

import numpy as np

from tests.support.pluto_server import DOCTYPE, Iiod, Session

FAST = 1.02


def shaking(t):
    """m/s² at a time on the monotonic clock."""
    return np.array([2 * np.sin(2 * np.pi * 3 * t), np.cos(2 * np.pi * 1.3 * t), 9.81 + 0 * t])


class Fifo:
    def __init__(self):
        self.rows, self.overrun, self._due = deque(maxlen=32), False, None

    def fill(self, rate_hz):
        """`rate_hz` is 0 in standby."""
        self._due = (self._due or time.monotonic()) if rate_hz else None
        while self._due and self._due <= time.monotonic():
            self.overrun |= len(self.rows) == 32
            self.rows.append(shaking(self._due) + np.random.default_rng().normal(0, 0.03, 3))
            self._due += 1 / (FAST * rate_hz)


class Adxl345:
    next_ready = None

    def __init__(self):
        self._registers, self._fifo = bytearray(64), Fifo()
        self._registers[0x00], self._registers[0x2C] = 0xE5, 0x0A

    def accepts(self, mode, clock_hz):
        return mode == 3 and clock_hz <= 1_600_000  # faster, the FIFO needs pauses

    def transfer(self, sent):
        registers, fifo, address = self._registers, self._fifo, sent[0] & 0x3F
        is_streaming = registers[0x2D] & 8 and registers[0x38] >> 6 == 2
        fifo.fill(3200 / 2 ** (15 - (registers[0x2C] & 15)) if is_streaming else 0)
        if not sent[0] & 0x80:
            registers[address] = sent[1]
            return bytes(len(sent))
        registers[0x30], registers[0x39] = fifo.overrun, len(fifo.rows)
        if address == 0x32 and fifo.rows:
            per_count = (
                0.0039 * 9.80665 * (1 if registers[0x31] & 8 else 2 ** (registers[0x31] & 3))
            )
            limit = 2 ** (9 + (registers[0x31] & 3 if registers[0x31] & 8 else 0))
            counts = np.clip(np.rint(fifo.rows.popleft() / per_count), -limit, limit - 1)
            registers[0x32:0x38], fifo.overrun = counts.astype("<i2").tobytes(), False
        step = bool(sent[0] & 0x40)
        return bytes([0, *(registers[address + step * i] for i in range(len(sent) - 1))])


class Adxl355:
    next_ready = None

    TRIM = bytes.fromhex("1c07a3550e")

    def __init__(self, resets=0):
        """The first soft reset loads the factory's trim wrongly, which no-OS checks for."""
        self._registers, self._fifo, self._words = bytearray(0x55), Fifo(), deque()
        self._resets, self._registers[0x50:] = resets, bytes(5) if resets == 1 else self.TRIM
        self._registers[:3], self._registers[0x2C], self._registers[0x2D] = b"\xad\x1d\xed", 0x81, 1

    def accepts(self, mode, clock_hz):
        return mode == 0 and clock_hz <= 10_000_000

    def transfer(self, sent):
        registers, fifo, address = self._registers, self._fifo, sent[0] >> 1
        fifo.fill(0 if registers[0x2D] & 1 else 4000 / 2 ** (registers[0x28] & 15))
        if not sent[0] & 1:
            if (address, sent[1]) == (0x2F, 0x52):
                self.__init__(self._resets + 1)
            elif registers[0x2D] & 1 or address == 0x2D:  # settings change only in standby
                registers[address] = sent[1]
            return bytes(len(sent))
        if address == 0x11:
            return b"\0" + b"".join(self._word() for _ in range(len(sent) // 3))
        registers[4], registers[5], fifo.overrun = (
            4 * fifo.overrun,
            3 * len(fifo.rows) + len(self._words),
            False,
        )
        return b"\0" + registers[address : address + len(sent) - 1]

    def _word(self):
        if not self._words and self._fifo.rows:
            per_count = 38245e-9 * 2 ** ((self._registers[0x2C] & 3) - 1)
            per_count *= 1 if self._registers[0x50:] == self.TRIM else 1.2
            counts = np.rint(self._fifo.rows.popleft() / per_count)
            self._words.extend(
                (int(n) << 4 & 0xFFFFF0 | (i == 0)).to_bytes(3) for i, n in enumerate(counts)
            )
        return self._words.popleft() if self._words else b"\0\0\2"


class IioSession(Session):
    MASK = b"00000007\n"


class IioServer(Iiod):
    def __init__(self):
        super().__init__(IioSession)
        self._due = None
        own = {"scale": "0.000038245", "sampling_frequency": "4000.000000"}
        own["sampling_frequency_available"] = "4000 2000 1000 500 250 125 62.5"
        self.state = {("iio:device0", "INPUT", f"accel_{axis}"): own for axis in "xyz"}
        self.start()

    def xml(self):
        channels = "".join(
            f'<channel id="{key[2]}" type="input">'
            f'<scan-element index="{i}" format="be:s20/32&gt;&gt;4"/>'
            + "".join(f'<attribute name="{name}"/>' for name in own)
            + "</channel>"
            for i, (key, own) in enumerate(self.state.items())
        )
        device = f'<device id="iio:device0" name="adxl355">{channels}</device>'
        return f'{DOCTYPE}<context name="network">{device}</context>'.encode()

    def write(self, owner, name, value):
        is_offered = value in self.state[owner].get(f"{name}_available", "").split()
        self.state[owner][name] = value if is_offered else self.state[owner][name]
        return is_offered

    def receive(self, words):
        rate_hz = FAST * float(next(iter(self.state.values()))["sampling_frequency"])
        start = self._due if self._due and time.monotonic() - self._due < 1 else time.monotonic()
        t = start + np.arange(1, words // 3 + 1) / rate_hz
        self._due = t[-1]
        time.sleep(max(self._due - time.monotonic(), 0))
        return (np.rint(shaking(t).T / 38245e-9).astype("i4") << 4).astype(">i4").tobytes()
