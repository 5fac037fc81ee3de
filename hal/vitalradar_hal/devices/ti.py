"""A TI IWR6843 or its kin, with the out-of-box demo: commands on one port, data on another."""

import re
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from ..antennas import TiBoard, rx_positions_m
from ..errors import DeviceError, InputError
from ..optional import require
from ..settings import ConfigPath, SourceSettings
from ..source import Block, Source
from ..ti_config import TiConfig, read_config
from ..ti_frames import Parser
from .guards import RepeatGuard, device_errors

COMMAND_BAUD, DATA_BAUD = 115_200, 921_600
# The demo sends between frames, and stops with an assertion if it is not done in time.
LINK_SHARE = 0.75
OTHER_BYTES, POINTS_BYTES = 150, 1000
ANSWER_S, SILENT_S, MAX_GAP_S = 2.0, 2.0, 10
ANSWER = re.compile(rb"Done|Error|not recognized|Exception")
# The xwr68xx demo insists on this command, and the IWR6843AOP's does not know it.
NOT_IN_EVERY_DEMO = "bpmCfg"
STOPPED = (
    "the TI radar's demo has stopped, as it does on a changed channelCfg; "
    "switch its power off and on"
)


class TiSettings(SourceSettings):
    type: Literal["ti"] = "ti"
    radar_config: ConfigPath | None = None
    """A .cfg for the demo. If unset, one for an IWR6843 with SDK 3.5 or 3.6 is used."""
    command_port: Path = Path("/dev/ttyUSB0")
    """The board's first serial device; ttyACM0 behind an XDS110."""
    data_port: Path = Path("/dev/ttyUSB1")
    """Its second."""
    board: TiBoard = "isk"
    """Its antennas, for angles: `isk` for a row of four, or an IWR6843's `ods` or `aop`."""

    def open(self) -> Source:
        return Ti(self)


def _check_outputs(config: TiConfig, path: Path) -> None:
    flags = [word != "0" for word in config.arguments("guiMonitor")[-6:]]
    if len(flags) < 6 or not flags[3]:
        raise InputError(f"{path} asks for no complex range data; set `guiMonitor -1 0 0 0 1 0 0`")
    if config.arguments("clutterRemoval")[-1:] == ["1"]:
        raise InputError(f"{path} removes still echoes such as a chest; set clutterRemoval to 0")
    info = config.range_bins()
    points, profile, noise, _, doppler, _ = flags
    size = OTHER_BYTES + POINTS_BYTES * points + 4 * info.channels * config.chirps_per_loop
    size += 2 * info.bins * (profile + noise + doppler * config.loops)
    most_hz = LINK_SHARE * DATA_BAUD / 10 / size
    if info.sample_rate_hz > most_hz:
        raise InputError(
            f"{path} overfills the data port: frames of {size} bytes fit {most_hz:.0f} times a "
            "second; use one transmitter, fewer samples or outputs, or a longer frame period"
        )


class Ti(Source):
    def __init__(self, settings: TiSettings) -> None:
        path = settings.radar_config or Path(__file__).with_name("iwr6843.cfg")
        self._settings, self._config = settings, read_config(path)
        _check_outputs(self._config, path)
        self._has_stopped = False
        info, config = self._config.range_bins(), self._config
        places_m = rx_positions_m(settings.board, config.receivers, config.carrier_hz)
        self.info = replace(info, rx_positions_m=places_m)

    def blocks(self) -> Generator[Block, None, None]:
        serial, settings = require("serial", "serial"), self._settings
        options = {"timeout": 0.05, "write_timeout": 1, "exclusive": True}
        ports = f"{settings.command_port} or {settings.data_port}"
        with (
            device_errors(ports, "dialout", "check the USB cable and both ports"),
            serial.Serial(str(settings.command_port), COMMAND_BAUD, **options) as console,
            serial.Serial(str(settings.data_port), DATA_BAUD, **options) as data,
        ):
            try:
                self._start(console, data)
                yield from self._frames(data)
            finally:
                with suppress(OSError):
                    console.write(b"sensorStop\n")

    def _start(self, console: Any, data: Any) -> None:
        lines = [" ".join(words) for words in self._config.commands if "sensorSt" not in words[0]]
        self._command(console, "sensorStop", may_fail=True)  # half a line may be waiting before it
        self._command(console, "sensorStop")
        data.reset_input_buffer()
        for line in [*lines, "sensorStart"]:
            self._command(console, line)
        self.findings = f"it took the {len(lines)} commands"

    def _command(self, console: Any, line: str, may_fail: bool = False) -> None:
        answer = _answer(console, line)
        self._has_stopped = answer == b"Exception" or (self._has_stopped and not answer)
        if self._has_stopped:
            raise DeviceError(STOPPED)
        if not answer:
            raise DeviceError(
                "the TI radar does not answer; check source.command_port and that its switches "
                "are in functional mode, and switch its power off and on"
            )
        may_fail |= answer == b"not recognized" and line.startswith(NOT_IN_EVERY_DEMO)
        if answer != b"Done" and not may_fail:
            raise DeviceError(f"the TI radar refuses `{line}`; use a .cfg of its SDK, and reset it")

    def _frames(self, data: Any) -> Generator[Block, None, None]:
        parser, guard, last = Parser(), RepeatGuard("the TI radar"), None
        heard_at = time.monotonic()
        while time.monotonic() - heard_at < SILENT_S:
            for frame in parser.push(data.read(data.in_waiting or 1)):
                samples = frame.range_bins(self.info)
                if samples is None:
                    raise DeviceError(
                        "the TI radar's frames hold no complex range data that fits its config; "
                        "flash the out-of-box demo"
                    )
                guard.check(samples.tobytes())
                lost = 0 if last is None else (frame.number - last - 1) % 2**32
                if lost > MAX_GAP_S * self.info.sample_rate_hz:
                    raise DeviceError("the TI radar's frame counter jumped; check its power")
                last, heard_at = frame.number, time.monotonic()
                yield Block(samples, lost)
        raise DeviceError(
            "the TI radar sends no sound frames; check source.data_port and the cable"
        )


def _answer(console: Any, line: str) -> bytes | None:
    console.reset_input_buffer()
    console.write(line.encode() + b"\n")
    answer, deadline = b"", time.monotonic() + ANSWER_S
    while not (found := ANSWER.search(answer)):
        if time.monotonic() > deadline:
            return None
        answer += console.read(console.in_waiting or 1)
    console.read_until(b">")  # the prompt
    return found[0]
