"""Any accelerometer with a Linux IIO driver, read through its buffer with libiio 0.x."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import DeviceError, InputError
from ..optional import require_iio
from .adxl import Batch
from .guards import device_errors

AXES = ("accel_x", "accel_y", "accel_z")
BUFFER_S = 0.04
TIMEOUT_MS = 1000
RATE_TOLERANCE = 0.1


def batches(uri: str, name: str | None, rate_hz: float) -> Iterator[Batch]:
    iio = require_iio("iio")
    with device_errors(
        f"the accelerometer at {uri}", "plugdev", "check that its driver has a buffer and a trigger"
    ):
        context = iio.Context(uri)
        context.set_timeout(TIMEOUT_MS)
        device = _find(context, name)
        channels = [device.find_channel(axis) for axis in AXES]
        _set_rate([channels[0], device], rate_hz)
        for channel in device.channels:
            channel.enabled = channel.id in AXES
        types = [
            f"{'i' if own.data_format.is_signed else 'u'}{own.data_format.length // 8}"
            for own in channels
        ]
        offsets, scales = (
            np.array(
                [float(own.attrs[key].value) if key in own.attrs else usual for own in channels]
            )
            for key, usual in (("offset", 0.0), ("scale", 1.0))
        )
        buffer = iio.Buffer(device, max(round(BUFFER_S * rate_hz), 1))
        try:
            while True:
                buffer.refill()
                now = time.monotonic()
                counts = [
                    np.frombuffer(own.read(buffer), kind)
                    for own, kind in zip(channels, types, strict=True)
                ]
                yield Batch((np.array(counts).T + offsets) * scales, now, False)
        finally:
            del buffer  # libiio crashes if a context goes before its buffers


def _find(context: Any, name: str | None) -> Any:
    found = [own for own in context.devices if all(map(own.find_channel, AXES))]
    chosen = [own for own in found if name in (None, own.name, own.id)]
    if len(chosen) != 1:
        there = ", ".join(own.name or own.id for own in found) or "none"
        raise DeviceError(f"set accelerometer.name to one IIO accelerometer; found: {there}")
    return chosen[0]


def _set_rate(owners: list[Any], rate_hz: float) -> None:
    """Drivers keep the rate on the channel or on the device. With neither, a trigger sets it."""
    for owner in owners:
        if rate := owner.attrs.get("sampling_frequency"):
            offered = owner.attrs.get("sampling_frequency_available")
            try:
                rate.value = f"{rate_hz:g}"
                is_taken = abs(float(rate.value) / rate_hz - 1) < RATE_TOLERANCE
            except PermissionError:
                raise
            except OSError:
                is_taken = False
            if not is_taken:
                choices = offered.value if offered else "see its data sheet"
                raise InputError(f"set accelerometer.rate_hz to a rate that it takes: {choices}")
            return
