"""An accelerometer beside a live radar, resampled onto the radar's clock."""

import logging
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ..acceleration import Grid, missing_rows
from ..errors import DeviceError, InputError
from ..settings import Settings
from ..source import Block, Samples, Source
from . import adxl, iio_accelerometer
from .sample_clock import SampleClock

log = logging.getLogger(__name__)

# How long the radar waits for rows, how long they are kept for it, and the pause after a fault.
WAIT_S, HELD_S, RETRY_S = 0.15, 12, 1.0
# Rows that arrive this much later than their number says follow a loss that nobody reported.
LATE_S, SILENT_S = 0.25, 1.0


class AccelerometerSettings(Settings):
    type: Literal["adxl345", "adxl355", "iio"]
    """One of the two chips over SPI, or any accelerometer with a Linux IIO driver."""
    device: Path = Path("/dev/spidev0.1")
    """The chips' SPI device."""
    uri: str = Field(default="local:", max_length=256)
    """IIO only: where libiio looks."""
    name: str | None = Field(default=None, max_length=256)
    """IIO only: the device's name, if there are several."""
    rate_hz: float = Field(default=200, ge=50, le=1000)
    """IIO only: a rate that the device offers."""
    radar_delay_s: float = Field(default=0, ge=0, le=1)
    """How late even the radar's promptest samples arrive, as behind a sound card's filter."""

    def beside(self, radar: Source) -> Source:
        return _Paired(radar, self)

    @property
    def sample_rate_hz(self) -> float:
        return self.rate_hz if self.type == "iio" else adxl.CHIPS[self.type].RATE_HZ

    def batches(self) -> Iterator[adxl.Batch]:
        if self.type == "iio":
            return iio_accelerometer.batches(self.uri, self.name, self.rate_hz)
        return adxl.batches(self.type, self.device)


class _Rows:
    """The last seconds from the accelerometer, by the time at which they were taken."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._changed = rate_hz, threading.Condition()
        self.clear()

    def clear(self) -> None:
        with self._changed:
            self._clock, self._held, self._count = SampleClock(self._rate_hz), missing_rows(0), 0
            self._late = 0

    def add(self, batch: adxl.Batch) -> None:
        with self._changed:
            due = self._clock.time_of(np.array(self._count + len(batch.rows) - 1))
            # A reader that was held up catches up within a few batches; after a loss it never does.
            self._late = self._late + 1 if self._count and batch.time - due > LATE_S else 0
            if batch.follows_gap or self._late > SILENT_S / adxl.POLL_S:
                self.clear()
            self._held = np.concatenate([self._held[-int(HELD_S * self._rate_hz) :], batch.rows])
            self._count += len(batch.rows)
            self._clock.observe(self._count - 1, batch.time)
            self._changed.notify_all()

    def at(self, times: np.ndarray) -> Samples:
        with self._changed:
            if len(times) and self._count:
                self._changed.wait_for(
                    lambda: self._clock.count_at(times[-1]) < self._count - 1, WAIT_S
                )
            if not len(self._held):
                return missing_rows(len(times))
            places, known = (
                self._clock.count_at(times),
                np.arange(self._count - len(self._held), self._count),
            )
            return np.array(
                [np.interp(places, known, axis, np.nan, np.nan) for axis in self._held.T]
            ).T


class _Paired(Source):
    """Whatever becomes of the accelerometer, the radar goes on."""

    def __init__(self, radar: Source, settings: AccelerometerSettings) -> None:
        self._radar, self._settings = radar, settings
        self.info = replace(radar.info, acceleration_rate_hz=settings.sample_rate_hz)
        self.can_wait = radar.can_wait
        self._rows, self._stopping = _Rows(settings.sample_rate_hz), threading.Event()
        self._problem: str | None = None
        self._thread = threading.Thread(target=self._supervise, name="accelerometer", daemon=True)
        self._follow_radar()

    def blocks(self) -> Generator[Block, None, None]:
        if not self._thread.is_alive() and not self._stopping.is_set():
            self._thread.start()
        grid, clock = Grid(self.info), SampleClock(self.info.sample_rate_hz)
        frames_per_row = self.info.sample_rate_hz / self._settings.sample_rate_hz
        frame = row = 0
        try:
            with closing(self._radar.blocks()) as blocks:
                for block in blocks:
                    self._follow_radar()
                    frame += block.lost
                    if len(block.samples):
                        clock.observe(frame + len(block.samples) - 1, time.monotonic())
                        # One row ahead, since a reopening may shift the grid by half a row.
                        first, row = (
                            max(row, grid.rows_before(frame)),
                            grid.rows_before(frame + len(block.samples)) + 1,
                        )
                        times = (
                            clock.time_of(np.arange(first, row) * frames_per_row)
                            - self._settings.radar_delay_s
                        )
                        block = replace(
                            block, acceleration=grid.attach(self._rows.at(times), first, frame)
                        )
                    frame += len(block.samples)
                    yield block
        finally:
            self._follow_radar()

    def keep_leakage(self) -> None:
        self._radar.keep_leakage()

    def shut_down(self) -> None:
        self._stopping.set()
        self._radar.shut_down()

    def _follow_radar(self) -> None:
        self.burst_s, self.remark = self._radar.burst_s, self._problem or self._radar.remark
        self.was_cut_off, self.findings = self._radar.was_cut_off, self._radar.findings

    def _supervise(self) -> None:
        while not self._stopping.is_set():
            try:
                self._read()
            except (DeviceError, InputError) as error:
                self._problem = str(error)
                log.warning("%s; sensing goes on without the accelerometer", error)
            self._rows.clear()
            self._stopping.wait(RETRY_S)

    def _read(self) -> None:
        heard_at = time.monotonic()
        for batch in self._settings.batches():
            if self._stopping.is_set():
                return
            if len(batch.rows):
                self._rows.add(batch)
                heard_at, self._problem = batch.time, None
            elif batch.time - heard_at > SILENT_S:
                raise DeviceError("the accelerometer has stopped; check its wiring and power")
