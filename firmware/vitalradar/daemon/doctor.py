"""Checks a device's set-up, and says how to mend what is wrong."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import dropwhile
from typing import Literal, NamedTuple

import numpy as np

from vitalradar_hal import Block, DeviceError, InputError, Samples, Source, StreamInfo
from vitalradar_hal.acceleration import GRAVITY_M_S2

from ..config import CabSettings, Config
from ..dsp import TINY, Transforms, power_of_two, tukey
from ..intake.accelerometer import SILENT, Accelerometer
from ..intake.demodulate import demodulate
from ..intake.health import HealthCheck
from ..intake.seconds import Second, SecondCutter
from ..logs import printable
from ..outputs.mqtt.client import BrokerError
from ..outputs.notify.heartbeat import load_heartbeat
from ..outputs.notify.message import Message, sender
from ..outputs.notify.services import load_services
from ..outputs.seat_switch import UNSTEADY, SeatSwitch
from . import service_check
from .acquisition import live_blocks
from .assemble import open_source
from .broker_check import check_broker
from .state_dir import check_owner

RATE_TOLERANCE = 0.02
"""2 % is 1.4 bpm of a resting heart."""
START_S = 5.0
MAX_HUM_DB = 40.0
MAX_AXIS_RATIO = 1.5
MIN_NOISE_CODES = 0.3
# A cheap accelerometer's offset is up to a quarter of gravity.
GRAVITY_TOLERANCE = 0.3
# Enough, over a second, to see mains hum on a floating line.
SEAT_READINGS = 137


class Check(NamedTuple):
    result: Literal["ok", "note", "FAIL"]
    name: str
    detail: str

    def __str__(self) -> str:
        return f"{self.result:<5}{self.name:<13}{printable(self.detail)}"


def _verdict(is_fine: bool, name: str, detail: str, fix: str) -> Check:
    return Check("ok", name, detail) if is_fine else Check("FAIL", name, f"{detail}; {fix}")


def examine(config: Config, seconds: float) -> Iterator[Check]:
    try:
        yield from _device(open_source(config), seconds)
    except InputError as error:
        yield Check("FAIL", "device", str(error))
    yield _state_dir(config)
    yield _service(config)
    if config.cab.output_line is not None:
        yield _relay(config)
    if config.cab.seat_line is not None:
        yield _seat_switch(config.cab)
    yield _broker(config)
    yield from _notify(config)


def _device(source: Source, seconds: float) -> Iterator[Check]:
    info, is_live = source.info, source.speed is None
    if not is_live:
        source.speed = 0
    blocks: list[Block] = []
    arrivals, frames, deadline = [], 0, time.monotonic() + seconds + START_S
    try:
        with closing(live_blocks(source)) as arriving:
            for block in arriving:
                if len(block.samples):
                    blocks.append(block)
                    frames += len(block.samples)
                    arrivals.append((time.monotonic(), frames))
                if frames >= seconds * info.sample_rate_hz or time.monotonic() >= deadline:
                    break
            remark = source.remark
    except DeviceError as error:
        yield Check("FAIL", "device", str(error))
        return
    if frames < 2 * info.sample_rate_hz:
        yield Check("FAIL", "device", "too few samples arrive; check cable and sender")
        return
    found = f"; {source.findings}" if source.findings else ""
    yield Check("ok", "device", f"it opens, is permitted, and sends samples{found}")
    if is_live and len(arrivals) > 2:
        times, counts = np.array(arrivals).T
        rate_hz = float(np.polyfit(times - times[0], counts, 1)[0])
        detail = f"{rate_hz:.1f} Hz arrive, and {info.sample_rate_hz:g} Hz are expected"
        is_right = abs(rate_hz / info.sample_rate_hz - 1) < RATE_TOLERANCE
        yield _verdict(is_right, "sample rate", detail, "correct the rate, or lighten the load")
    if remark:
        yield Check("FAIL", "source", remark)
    yield from signal_checks(info, blocks)


def signal_checks(info: StreamInfo, blocks: list[Block]) -> Iterator[Check]:
    cutter, health = SecondCutter(info), HealthCheck(info)
    seconds = [second for block in blocks for second in cutter.push(block)]
    if info.acceleration_rate_hz:
        yield _accelerometer(info, seconds)
    problems = {health.problem(second) for second in seconds} - {None, "the samples are clipped"}
    if problems:
        yield Check("FAIL", "samples", f"{problems.pop()}; check the module's power and wiring")
        return
    detail = f"{health.clipping:.1%} of the samples are at the limits"
    yield _verdict(health.clipping < 0.01, "clipping", detail, "lower the gain, or move the bias")
    x = np.concatenate([second.samples for second in seconds])
    if info.is_phase_only:
        return  # the rest is of the module's own converter, which it does not show
    yield _noise(x)
    if info.kind == "cw" and info.channels == 1:
        yield _hum(x, info.sample_rate_hz)
        if info.is_complex:
            yield _balance(x[:, 0], info.sample_rate_hz)


def _accelerometer(info: StreamInfo, seconds: list[Second]) -> Check:
    sensor = Accelerometer(info)
    rows = [second.acceleration for second in seconds if second.acceleration is not None]
    # It starts after the radar, whose first samples may have waited in a pipe for seconds.
    rows = list(dropwhile(lambda own: np.isnan(own).all(), rows))[1:]
    problems: list[str] = []
    for own in rows:
        sensor.push(own)
        problems += filter(None, [sensor.problem])
    if not rows:
        return Check("FAIL", "vibration", SILENT)
    if 3 * len(problems) > len(rows):
        return Check("FAIL", "vibration", problems[-1])
    gravity = float(np.linalg.norm(np.nanmean(np.concatenate(rows), axis=0)))
    detail = f"{sensor.vibration_m_s2 or 0:.2f} m/s² rms, and gravity reads {gravity:.1f} m/s²"
    is_right = abs(gravity / GRAVITY_M_S2 - 1) < GRAVITY_TOLERANCE
    return _verdict(is_right, "vibration", detail, "check the accelerometer's type and its axes")


def _noise(x: Samples) -> Check:
    parts = x.view(np.float64)
    noise = np.median(abs(np.diff(parts, 2, axis=0)), axis=0) / (0.6745 * 6**0.5)
    steps = abs(np.diff(parts, axis=0))
    code = 1.0 if (parts == np.rint(parts)).all() else steps[steps > 0].min()
    level = float(np.median(noise))
    detail = f"{level:.3g} rms; the signal spans {np.ptp(parts, axis=0).max():.3g}"
    fix = "that is under one step of the converter, so raise the gain"
    return _verdict(level >= MIN_NOISE_CODES * code, "noise", detail, fix)


def _hum(x: Samples, rate_hz: float) -> Check:
    length = int(2 * rate_hz)
    n = min(power_of_two(length), 2**20)
    scaled = (x - x.mean()) / (abs(x - x.mean()).max() + TINY)
    power = Transforms().welch(scaled, tukey(min(length, n), 1.0), n)[: n // 2, 0]
    levels = {}
    for hum_hz in (50, 60, 100, 120):
        folded_hz = abs(hum_hz - rate_hz * round(hum_hz / rate_hz))
        near = abs(np.arange(len(power)) * rate_hz / n - folded_hz) <= 0.75
        if folded_hz > 10 and near.any():  # lower down, it cannot be told from a chest
            levels[hum_hz] = 10 * np.log10(power[near].max() / (np.median(power) + TINY) + TINY)
    if not levels:
        return Check("note", "mains hum", "at this sample rate it would fold onto the vital signs")
    worst = max(levels, key=lambda hum_hz: levels[hum_hz])
    detail = f"{levels[worst]:.0f} dB over the noise at {worst} Hz"
    fix = "shorten and shield the leads, and aim away from lamps"
    return _verdict(levels[worst] < MAX_HUM_DB, "mains hum", detail, fix)


def _balance(z: Samples, rate_hz: float) -> Check:
    fix = "check both channels' wiring and gain, or set q_channel: none"
    spreads = sorted([z.real.std(), z.imag.std()])
    if spreads[0] <= 1e-3 * spreads[1]:
        return _verdict(False, "I/Q balance", "one of the two channels is dead", fix)
    trace = demodulate(z, rate_hz, "auto")
    if not (trace.ellipse and trace.ellipse.skew):
        return Check("note", "I/Q balance", "to measure it, move a hand slowly in the beam")
    detail = f"the trace's axes differ by a factor of {trace.ellipse.axis_ratio:.2f}"
    return _verdict(trace.ellipse.axis_ratio < MAX_AXIS_RATIO, "I/Q balance", detail, fix)


def _state_dir(config: Config) -> Check:
    if config.state_dir is None:
        return Check("note", "state_dir", "none is set, so a restart can lose alarms")
    try:
        config.state_dir.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=config.state_dir).close()
        check_owner(config.state_dir, config.device_id)
    except InputError as error:
        return Check("FAIL", "state_dir", str(error))
    except OSError as error:
        return _verdict(False, "state_dir", str(error.strerror), "run this as the daemon's user")
    return Check("ok", "state_dir", "it can be written")


def _service(config: Config) -> Check:
    unit = service_check.Unit()
    denials = "; ".join(unit.denials(config))
    if not denials:
        return Check("ok", "service", "the systemd unit allows this config's devices and files")
    if unit.is_installed:
        return Check("FAIL", "service", denials)
    return Check("note", "service", f"once the systemd unit is installed, {denials}")


def _relay(config: Config) -> Check:
    if config.cab.pulse_hz:
        return Check("ok", "relay", "the output is pulsed, which no dead process can keep up")
    if not service_check.keeps_outputs_driven():
        return Check("note", "relay", "the output is steady; see that it drops after `kill -9`")
    fix = "add dtparam=strict_gpiod to config.txt and reboot, or set cab.pulse_hz"
    return _verdict(False, "relay", "this kernel keeps the output on after a crash", fix)


def _seat_switch(cab: CabSettings) -> Check:
    readings = set()
    try:
        with ExitStack() as resources:
            switch = SeatSwitch(cab, resources)
            for _ in range(SEAT_READINGS):
                readings.add(switch.read())
                time.sleep(1 / SEAT_READINGS)
    except (DeviceError, InputError) as error:
        return Check("FAIL", "seat switch", str(error))
    is_seated, fault = readings.pop()
    if readings or fault:
        return Check("FAIL", "seat switch", UNSTEADY if readings else str(fault))
    detail = {True: "it reads taken", False: "it reads empty", None: "it is open"}[is_seated]
    if cab.seat_drive_line is None:
        fix = "a fault of its wire can read as empty; wire cab.seat_drive_line"
        return Check("note", "seat switch", f"{detail}, but {fix}")
    if cab.empty_line is None and is_seated != (cab.seat_switch == "closes"):
        return Check(
            "note", "seat switch", f"{detail}, as a broken wire would; try it the other way"
        )
    return Check("ok", "seat switch", f"{detail}, and its wires are whole")


def _broker(config: Config) -> Check:
    if not config.mqtt.enabled:
        return Check("note", "broker", "MQTT is switched off")
    try:
        return Check("ok", "broker", check_broker(config))
    except (BrokerError, InputError) as error:
        return Check("FAIL", "broker", str(error))


def _notify(config: Config) -> Iterator[Check]:
    try:
        services, heartbeat = load_services(config.notify), load_heartbeat(config.notify)
    except InputError as error:
        yield Check("FAIL", "notify", str(error))
        return
    test = Message(f"{sender(config)}: a test", "Alarms will arrive in this way.", "info")
    fix = "check its URL and the network"
    for service in services:
        failure = service.send(test)
        detail = f"{service.name}: {failure or 'it took a test message; see that it arrived'}"
        yield _verdict(not failure, "notify", detail, fix)
    if heartbeat:
        failure = heartbeat.send()
        yield _verdict(not failure, "heartbeat", failure or "its URL answers", fix)
