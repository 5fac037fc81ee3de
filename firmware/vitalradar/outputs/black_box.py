"""Saves the raw samples around each alarm as SigMF, under a cap on the folder's size."""

import logging
import math
import queue
import threading
from collections import deque
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import dropwhile
from pathlib import Path

from vitalradar_hal import Block, InputError, StreamInfo
from vitalradar_hal.files.sigmf_meta import DATA
from vitalradar_hal.files.sigmf_writer import SigmfWriter

from ..config import BlackBoxSettings
from ..events import Alarm, Event
from . import Output
from .alarm_words import whose

log = logging.getLogger(__name__)

FOLDER = "black-box"
MAX_HELD_BYTES = 48 * 2**20
CLOSE_S = 0.4


class BlackBox(Output):
    """The disk is written on a thread of its own, so a slow card does not hold up sensing."""

    def __init__(
        self,
        settings: BlackBoxSettings,
        state_dir: Path,
        info: StreamInfo,
        profile: str | None = None,
    ) -> None:
        self._folder, self._info, self._profile = state_dir / FOLDER, info, profile
        self._cap = int(settings.max_mb * 1e6)
        frame_bytes = 8 * (1 + info.is_complex) * info.channels
        frame_bytes += math.ceil(24 * (info.acceleration_rate_hz or 0) / info.sample_rate_hz)
        # A clip is at most half the cap, so the newest never pushes out the one before.
        most = min(self._cap / 2, MAX_HELD_BYTES) / frame_bytes / info.sample_rate_hz
        share = min(most / (settings.before_s + settings.after_s), 1)
        if share < 1:
            log.warning("black_box clips are cut to %.0f s to fit their size limit", most)
        self._before, self._after = (
            int(share * seconds * info.sample_rate_hz)
            for seconds in (settings.before_s, settings.after_s)
        )
        self._clip_bytes = (self._before + self._after) * frame_bytes
        self._held: deque[Block] = deque()
        self._held_frames = self._frames_left = 0
        self._jobs: queue.Queue[tuple[Alarm, datetime] | Block | None] = queue.Queue()
        self._problem: str | None = None
        self._thread = threading.Thread(target=self._write, name="black-box", daemon=True)
        self._thread.start()

    def samples(self, block: Block) -> None:
        frames = block.lost + len(block.samples)
        if not frames:
            return
        if self._frames_left > 0:
            self._jobs.put(replace(block, samples=block.samples[: self._frames_left]))
            self._frames_left -= frames
        # A long silence must not push out the samples that came before it.
        if not len(block.samples) and self._held and not len(self._held[-1].samples):
            block = Block(block.samples, block.lost + self._held.pop().lost)
        self._held.append(block)
        self._held_frames += len(block.samples)
        while self._held_frames > self._before and len(self._held) > 1:
            self._held_frames -= len(self._held.popleft().samples)

    def publish(self, event: Event) -> None:
        if not isinstance(event, Alarm) or event.state != "raised" or not self._held_frames:
            return
        # An alarm soon after another is in that one's clip. A stuck disk must not fill the memory.
        if self._frames_left > self._after / 4 or self._jobs.qsize() > 3 * len(self._held) + 100:
            return
        self._frames_left = self._after
        # A gap before the first sample is no part of a recording.
        held = list(dropwhile(lambda block: not len(block.samples), self._held))
        frames = sum(block.lost + len(block.samples) for block in held) - held[0].lost
        started = datetime.now(UTC) - timedelta(seconds=frames / self._info.sample_rate_hz)
        self._jobs.put((event, started))
        for block in self._held:
            self._jobs.put(block)

    def problem(self) -> str | None:
        return self._problem

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join(CLOSE_S)

    def _write(self) -> None:
        writer = None
        while True:
            job = self._jobs.get()
            try:
                if isinstance(job, Block):
                    if writer:
                        writer.write(job)
                    continue
                if writer:
                    writer.close()
                if job is None:
                    return
                writer, self._problem = self._start_clip(*job), None
            except (OSError, InputError) as error:
                self._problem = f"the black box cannot be written: {error}"
                log.error("%s", self._problem)
                with suppress(OSError):
                    if writer:
                        writer.close()
                writer = None

    def _start_clip(self, alarm: Alarm, started: datetime) -> SigmfWriter:
        self._folder.mkdir(parents=True, exist_ok=True)
        # Numbers give the order, since a Pi's clock can jump.
        clips = sorted(self._folder.glob(f"{'[0-9]' * 8}-*{DATA}"))
        number = int(clips[-1].name[:8]) + 1 if clips else 1
        numbers = sorted({clip.name[:9] for clip in clips})
        files = [list(self._folder.glob(f"{own}*.sigmf-*")) for own in numbers]
        sizes = [sum(path.stat().st_size for path in pair if path.exists()) for pair in files]
        while files and sum(sizes) + self._clip_bytes + 4096 > self._cap:
            sizes.pop(0)
            for path in files.pop(0):
                path.unlink(missing_ok=True)
        description = f"{alarm.alarm}{whose(alarm)} raised at {alarm.time}, id {alarm.id}"
        return SigmfWriter(
            self._folder / f"{number:08}-{alarm.alarm}",
            self._info,
            description,
            bits=64,
            profile=self._profile,
            started=started,
        )
