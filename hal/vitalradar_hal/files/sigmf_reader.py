"""Streams a SigMF recording. A jump in a capture's core:global_index is a gap."""

import hashlib
import logging
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..source import Block, Source, StreamInfo
from .datatypes import BLOCK_VALUES, Datatype
from .sigmf_meta import DATA, MAX_META_BYTES, META, Capture, Meta, pair_of, parse_meta

log = logging.getLogger(__name__)

MAX_GAP_S = 31 * 86400.0


class _Run(NamedTuple):
    """Frames that are contiguous in the file and in time."""

    offset: int
    frames: int
    lost: int


class SigmfRecording(Source):
    def __init__(self, path: Path) -> None:
        meta_path, self._data = pair_of(path)
        if path.suffix.lower() not in (META, DATA) and not meta_path.exists():
            path.stat()
            raise InputError(f"this is not a SigMF recording; give a {META} file")
        with meta_path.open("rb") as file:
            meta = parse_meta(file.read(MAX_META_BYTES + 1))
        if meta.top.dataset:
            self._data = meta_path.with_name(Path(meta.top.dataset).name or "-")
        self._datatype = Datatype.parse(meta.top.datatype)
        self.info = StreamInfo(is_complex=self._datatype.is_complex, **meta.stream_fields())
        self._frame_bytes = self._datatype.frame_bytes(self.info.channels)
        self._runs = self._find_runs(meta)
        self.frames = sum(run.frames + run.lost for run in self._runs)

    def blocks(self) -> Generator[Block, None, None]:
        channels = self.info.channels
        step = max(BLOCK_VALUES // channels, 1)
        with self._data.open("rb") as file:
            for run in self._runs:
                file.seek(run.offset)
                for start in range(0, max(run.frames, 1), step):
                    wanted = min(step, run.frames - start) * self._frame_bytes
                    raw = file.read(wanted)
                    if len(raw) < wanted:
                        raise InputError(f"{self._data} shrank while it was read; copy it first")
                    yield Block(self._datatype.decode(raw, channels), 0 if start else run.lost)

    def _find_runs(self, meta: Meta) -> list[_Run]:
        captures = sorted(meta.captures, key=lambda capture: capture.start) or [Capture()]
        frames = self._count_frames(meta, sum(capture.header_bytes for capture in captures))
        starts = [0, *(max(capture.start - meta.top.offset, 0) for capture in captures[1:])]
        runs, headers = [], 0
        skew = (captures[0].global_index or 0) - captures[0].start
        for capture, start, end in zip(captures, starts, [*starts[1:], frames], strict=True):
            if start > frames:
                break
            headers += capture.header_bytes
            index = capture.global_index
            lost = 0 if index is None else max(index - capture.start - skew, 0)
            if lost > MAX_GAP_S * self.info.sample_rate_hz:
                raise InputError("core:global_index jumps by over a month; correct or remove it")
            skew += lost
            runs.append(_Run(headers + start * self._frame_bytes, min(end, frames) - start, lost))
        return runs

    def _count_frames(self, meta: Meta, header_bytes: int) -> int:
        if not self._data.is_file():
            raise InputError(f"its samples, {self._data.name}, are missing; put them beside it")
        size = self._data.stat().st_size - header_bytes - meta.top.trailing_bytes
        frames, spare = divmod(size, self._frame_bytes)
        if frames < 1:
            raise InputError(f"{self._data.name} holds no whole sample; copy or record it again")
        with self._data.open("rb") as file:
            expected = meta.top.sha512
            if spare:
                log.warning("%s: the last sample is cut short and is left out", self._data)
            elif expected and hashlib.file_digest(file, "sha512").hexdigest() != expected.lower():
                raise InputError(
                    f"{self._data.name} is truncated or changed: it does not match core:sha512; "
                    "copy it again, or remove that key to read it as it is"
                )
        return frames
