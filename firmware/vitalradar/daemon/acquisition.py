"""Reads a source on a thread of its own, so that nothing it does can stop the loop.

A device is reopened when it fails, and its silence is handed on as lost samples: time goes on, and
the pipeline raises `sensor_fault` by the same rule as for any other gap. A file is paced.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from vitalradar_hal import Block, DeviceError, InputError, Source
from vitalradar_hal.acceleration import Grid

log = logging.getLogger(__name__)

MAX_BACKLOG_S = 3.0
STALL_S = 1.5
FIRST_RETRY_S, LONGEST_RETRY_S = 0.125, 4.0
# A file is played in slices of this much wall time.
SLICE_S = 0.05
MAX_SLICES = 8
STOP_S = 0.7


class Acquisition:
    def __init__(self, source: Source) -> None:
        self._source, self._info = source, source.info
        self._blocks: deque[Block] = deque()
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        self._failure: BaseException | None = None
        self._ended = False
        self._backlog = 0  # frames in the queue
        self._invented = 0  # frames handed on as lost during the present silence
        self._heard_at = time.monotonic()
        self._has_delivered = False
        self.problem: str | None = None
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)

    def start(self) -> None:
        self._heard_at = time.monotonic()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        with self._changed:
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join(STOP_S)
        self._source.shut_down()

    def take(self, timeout_s: float) -> Block | None:
        """The next block, which is empty after the timeout; None at the end of the stream."""
        with self._changed:
            self._changed.wait_for(lambda: self._blocks or self._ended, timeout_s)
            if self._blocks:
                block = self._blocks.popleft()
                self._backlog -= len(block.samples)
                self._changed.notify_all()
                return block
            if self._failure:
                raise self._failure
            if self._ended:
                return None
            silent_s, lost = time.monotonic() - self._heard_at, 0
            if self._source.speed is None and silent_s > STALL_S + self._source.burst_s:
                lost = int(silent_s * self._info.sample_rate_hz) - self._invented
                self._invented += lost
            return Block(np.empty((0, self._info.channels)), lost)

    def _run(self) -> None:
        try:
            if self._source.speed is None:
                self._supervise_device()
            else:
                self._play(self._source.speed)
        except BaseException as error:
            self._failure = error
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _play(self, speed: float) -> None:
        rate_hz = self._info.sample_rate_hz
        step = max(int(rate_hz * (min(speed * SLICE_S, 10) or 10)), 1)
        start, frames = time.monotonic(), 0
        with closing(self._source.blocks()) as blocks:
            for block in blocks:
                for piece in _slices(block, step, Grid(self._info)):
                    frames += piece.lost + len(piece.samples)
                    due = start + frames / rate_hz / speed if speed else 0
                    if self._stopping.wait(max(due - time.monotonic(), 0)):
                        return
                    with self._changed:
                        self._wait_for_room()
                        self._append(piece)

    def _wait_for_room(self) -> None:
        self._changed.wait_for(lambda: len(self._blocks) < MAX_SLICES or self._stopping.is_set())

    def _supervise_device(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._stopping.is_set():
            opened = time.monotonic()
            try:
                self._read_device()
                return
            except (DeviceError, OSError, InputError) as error:
                # A setting that is wrong is wrong from the start; later, it is the device's fault.
                if isinstance(error, InputError) and not self._has_delivered:
                    raise
                self.problem = str(error)
                log.warning("%s; opening the source again", error)
            worked = time.monotonic() - opened > 2 * LONGEST_RETRY_S
            retry_s = FIRST_RETRY_S if worked else min(2 * retry_s, LONGEST_RETRY_S)
            self._stopping.wait(retry_s)

    def _read_device(self) -> None:
        rate_hz = self._info.sample_rate_hz
        with closing(self._source.blocks()) as blocks:
            is_first = self._has_delivered
            for block in blocks:
                if self._stopping.is_set():
                    return
                if len(block.samples):
                    with self._changed:
                        # Across a reopening, only the clock knows how much was missed.
                        missed = int((time.monotonic() - self._heard_at) * rate_hz)
                        lost = max(missed - len(block.samples), 1) if is_first else block.lost
                        self._append(replace(block, lost=max(lost - self._invented, 0)))
                        if self._source.can_wait:
                            self._wait_for_room()
                        else:
                            self._drop_backlog(MAX_BACKLOG_S * rate_hz)
                        self._heard_at, self._invented = time.monotonic(), 0
                    self._has_delivered, self.problem, is_first = True, None, False

    def _append(self, block: Block) -> None:
        self._blocks.append(block)
        self._backlog += len(block.samples)
        self._changed.notify_all()

    def _drop_backlog(self, most: float) -> None:
        """Late readings are worse than a gap: the oldest samples go, and count as lost."""
        while self._backlog > most and len(self._blocks) > 1:
            oldest, following = self._blocks.popleft(), self._blocks[0]
            self._backlog -= len(oldest.samples)
            lost = oldest.lost + len(oldest.samples) + following.lost
            self._blocks[0] = replace(following, lost=lost)
            log.warning("processing is too slow; samples are dropped")


def live_blocks(source: Source) -> Generator[Block, None, None]:
    """For a command that computes as it reads, which no device's FIFO waits for.

    It ends with the device's first fault. A block may be empty, so that the caller is never stuck.
    """
    acquisition, has_begun = Acquisition(source), False
    acquisition.start()
    try:
        while (block := acquisition.take(0.1)) is not None:
            if acquisition.problem:
                raise DeviceError(acquisition.problem)
            # The time that a device takes to start is no loss.
            yield block if has_begun else replace(block, lost=0)
            has_begun = has_begun or len(block.samples) > 0
    finally:
        acquisition.stop()


def _slices(block: Block, step: int, grid: Grid) -> Iterator[Block]:
    for start in range(0, block.lost, step):
        yield Block(block.samples[:0], min(step, block.lost - start))
    for start in range(0, len(block.samples), step):
        yield grid.part(block, start, start + step)
