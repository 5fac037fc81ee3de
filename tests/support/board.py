"""A stand-in for a Pi's kernel with a chip on its SPI bus, beneath the real spidev and gpiod.

    python -m tests.support.board FOLDER CHIP real|virtual COMMAND...

runs the product on it. The file FOLDER/fault names the present fault. Output lines are logged to
FOLDER/lines, and creating FOLDER/press gives an edge on the button's line. Someone sits on the seat
switch while FOLDER/seated exists, and FOLDER/empty or FOLDER/couple sets the BGT60's scene,
or FOLDER/radar.npy its samples.

CHIP may be `ads1256+adxl345`: a converter on SELECT_LINE, and an accelerometer on FOLDER/spidev0.1.
With FOLDER/jetson, the GPIO chip has a Jetson's label and ignores pull-ups.
"""

import atexit
import ctypes
import errno
import os
import random
import struct
import subprocess
import sys
import threading
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from tests.support import accelerometers, bgt60, chips
from tests.support.scenes import samples_of
from tests.support.serial_radars import ARREST
from vitalradar.cli import main
from vitalradar.config_file import load_config
from vitalradar_hal.files.sigmf_writer import SigmfWriter
from vitalradar_hal.simulator import Person, Radar, Scene

READY_LINE, SELECT_LINE, BUTTON_LINE = 17, 22, 27
SEAT_LINE, EMPTY_LINE, DRIVE_LINE = 24, 5, 6
GPIO_CHIP = "/dev/null"
SCENE = Scene(55, radar=Radar(carrier_hz=10.525e9, sample_rate_hz=1000, snr_db=45))
COUPLE = Person(position_m=(0, 0.7, 0)), Person(18, heart_bpm=82, position_m=(0, 1.6, 0))
BGT60_SCENES = {"empty": Scene(40, ()), "couple": Scene(60, COUPLE)}


def launcher(folder, chip="mcp3208", clock="real"):
    """The command and environment that start the product on this board."""
    shim = folder / "shim.so"
    source = Path(__file__).with_name("kernel_shim.c")
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", shim, "-ldl"], check=True)
    for name in ("spidev", "spidev0.0", "spidev0.1"):
        (folder / name).touch()
    (folder / "fault").touch()
    return {
        "command": [sys.executable, "-m", "tests.support.board", folder, chip, clock],
        "env": {"LD_PRELOAD": str(shim), "PYTHONPATH": str(Path(__file__).parents[2])},
    }


class Board:
    def __init__(self, folder, chip, is_virtual):
        self._folder, self._is_virtual = folder, is_virtual
        self._clock = self._awaited = 1000.0
        if is_virtual:
            time.monotonic, time.sleep = (lambda: self._clock), self._advance
        self._started = time.monotonic()
        z = samples_of(SCENE)[:, 0]
        self._levels = np.array([z.real, z.imag]) / 4
        wiring = self._sample, time.monotonic
        capture = np.load(folder / "radar.npy") if (folder / "radar.npy").exists() else None
        kinds = {
            "mcp3208": lambda: chips.Mcp(*wiring, 12),
            "mcp3008": lambda: chips.Mcp(*wiring, 10),
            "ads1256": lambda: chips.Ads1256(*wiring),
            "ads131m04": lambda: chips.Ads131m04(*wiring),
            "bgt60": lambda: bgt60.Bgt60(lambda: self._fault, self._scene, capture),
            "adxl345": accelerometers.Adxl345,
            "adxl355": accelerometers.Adxl355,
        }
        self._chip, *self._beside = (kinds[name]() for name in chip.split("+"))
        # For each open device: mode, word length and the Pi's default clock.
        self._spi = defaultdict(lambda: {1: 0, 3: 8, 4: 125_000_000})
        self._levels_out, self._clock_idles_high = {}, False
        self._edges, self._lines = {}, {}
        self._fault, self._lock = (folder / "fault").read_text(), threading.Lock()
        if not is_virtual:
            threading.Thread(target=self._tick, daemon=True).start()

    def _scene(self):
        return next(
            (own for name, own in BGT60_SCENES.items() if (self._folder / name).exists()), ARREST
        )

    def _advance(self, seconds):
        self._clock += seconds + random.uniform(0, 3e-4)

    def _sample(self, channel, at):
        index = 0 if self._fault == "repeat" else round((at - self._started) * 1000)
        return float(self._levels[channel, index % self._levels.shape[1]])

    def _tick(self):
        for count in range(sys.maxsize):
            time.sleep(0.001)
            if count % 20 == 0:
                self._fault = (self._folder / "fault").read_text()
                if (self._folder / "press").exists() and BUTTON_LINE in self._edges:
                    (self._folder / "press").unlink()
                    self._edge(BUTTON_LINE, time.monotonic())
            with self._lock:
                while (due := self._chip.next_ready) and due <= time.monotonic():
                    self._convert(due)

    def _convert(self, at):
        self._chip.ready(at)
        if self._fault != "stall":
            self._edge(READY_LINE, at)

    def _edge(self, line, at):
        try:
            os.write(self._edges[line], struct.pack("<QIIII24x", int(at * 1e9), 2, line, 0, 0))
        except (KeyError, OSError):
            return

    def ioctl(self, fd, request, address):
        size, number = request >> 16 & 0x3FFF, request & 0xFF
        memory = (ctypes.c_char * size).from_address(address)
        if request >> 8 & 0xFF == 0xB4:
            return self._gpio(fd, number, memory)
        if self._fault == "unplug":
            return -errno.ESHUTDOWN
        if number == 0:
            return self._transfer(fd, memory)
        if request >> 30 == 1:
            self._spi[fd][number] = int.from_bytes(memory, "little")
        else:
            memory.raw = self._spi[fd].get(number, 0).to_bytes(size, "little")
        return 0

    def _transfer(self, fd, memory):
        sent_at, received_at, length, clock_hz = struct.unpack_from("<QQII", memory)
        clock_hz = clock_hz or self._spi[fd][4]
        while self._fault == "stall" and isinstance(self._chip, chips.Mcp):
            time.sleep(0.01)
        self._clock = max(self._clock, self._awaited)
        with self._lock:
            chip, mode = self._selected(fd), self._spi[fd][1]
            reply = chip.transfer(ctypes.string_at(sent_at, length)) if chip else bytes(length)
            if self._fault == "garbage" or (chip and not chip.accepts(mode, clock_hz)):
                reply = random.randbytes(length)
            if self._is_virtual:
                self._clock += 8 * length / clock_hz
                if self._chip.next_ready:
                    self._awaited = self._chip.next_ready
                    self._convert(self._awaited)
        ctypes.memmove(received_at, reply, length)
        return length

    def _selected(self, fd):
        """The kernel moves the clock to a device's idle level, and then lowers its own select."""
        if not self._beside and SELECT_LINE not in self._levels_out:
            return self._chip
        is_own = Path(f"/proc/self/fd/{fd}").resolve().name == "spidev0.1"
        idled_high, self._clock_idles_high = self._clock_idles_high, self._spi[fd][1] >= 2
        is_held = self._levels_out.get(SELECT_LINE)
        if is_held and (is_own or idled_high != self._clock_idles_high):
            with (self._folder / "clashes").open("a") as log:
                print("both selected" if is_own else "stray clock edge", file=log)
        return self._beside[0] if is_own else self._chip if is_held else None

    def _is_low(self, line):
        """The switch's common is on DRIVE_LINE if that is an output, and else on ground."""
        is_seated = (self._folder / "seated").exists()
        is_closed = is_seated == (line == SEAT_LINE) and self._fault != "broken wire"
        if self._fault == "short":
            return True
        if is_closed:
            return not self._levels_out.get(DRIVE_LINE)
        return self._fault == "floating" and random.random() < 0.5

    def _gpio(self, fd, number, memory):
        if number == 0x01:  # the chip's description
            label = b"tegra234-gpio" if (self._folder / "jetson").exists() else b"stand-in"
            memory.raw = struct.pack("<32s32sI", b"gpiochip0", label, 54)
        elif number == 0x07:  # a request for lines
            (line,) = struct.unpack_from("<I", memory)
            if line >= 54:
                return -errno.EINVAL
            ours, self._edges[line] = os.pipe()
            os.set_blocking(self._edges[line], False)
            self._lines[ours] = line
            struct.pack_into("<i", memory, len(memory) - 4, ours)
            self._log_first_level(line, memory)
        elif number == 0x0E:  # read values, of lines that are active when low
            struct.pack_into("<Q", memory, 0, self._is_low(self._lines[fd]))
        elif number == 0x0F:  # new values
            self._log(self._lines[fd], memory.raw[0] & 1)
        return 0

    def _log_first_level(self, line, request):
        """struct gpio_v2_line_request in linux/gpio.h. Flag 8 asks for an output."""
        flags, count = struct.unpack_from("<QI", request, 288)
        attributes = [struct.unpack_from("<I4xQ", request, 320 + 24 * i) for i in range(count)]
        if flags & 8:
            self._log(line, dict(attributes).get(2, 0) & 1)

    def _log(self, line, level):
        self._levels_out[line] = level
        if line not in (SELECT_LINE, DRIVE_LINE):
            with (self._folder / "lines").open("a") as log:
                print(line, level, file=log)


def capture(config, output):
    """Drains the driver on one thread, as a virtual clock needs."""
    source = load_config(config).source.open()
    with SigmfWriter(output, source.info) as writer:
        for block in source.blocks():
            writer.write(block)
            if writer.frames > 51 * source.info.sample_rate_hz:
                return 0
    return 1


def install(folder, chip, is_virtual=False):
    """Puts this process, which has the shim preloaded, on the board."""
    kind = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_ulong, ctypes.c_void_p)
    install.hook = kind(Board(folder, chip, is_virtual).ioctl)
    slot = ctypes.c_void_p.in_dll(ctypes.CDLL(os.environ["LD_PRELOAD"]), "model")
    slot.value = ctypes.cast(install.hook, ctypes.c_void_p).value
    atexit.register(setattr, slot, "value", None)


if __name__ == "__main__":
    install(Path(sys.argv[1]), sys.argv[2], sys.argv[3] == "virtual")
    status = capture(*map(Path, sys.argv[5:])) if sys.argv[4] == "capture" else main(sys.argv[4:])
    sys.stdout.flush()
    os._exit(status)  # the hook must outlive every thread that may call it
