"""Streams a SigMF recording. A jump in a capture's core:global_index is a gap."""

import hashlib
import logging
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, NamedTuple, Self

from ..errors import InputError
from ..source import Block, Source
from . import archive
from .datatypes import BLOCK_VALUES, Datatype
from .options import FileOptions
from .sigmf_meta import DATA, MAX_META_BYTES, META, Capture, Meta, pair_of, parse_meta

log = logging.getLogger(__name__)

MAX_GAP_S = 31 * 86400.0


class _Run(NamedTuple):
    """Frames that are contiguous in the file and in time."""

    offset: int
    frames: int
    lost: int


class _Data(NamedTuple):
    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]


class SigmfRecording(Source):
    def __init__(self, meta: Meta, data: _Data, options: FileOptions) -> None:
        self._data, self._datatype = data, Datatype.parse(meta.top.datatype)
        self.info = options.describe(is_complex=self._datatype.is_complex, **meta.stream_fields())
        self._frame_bytes = self._datatype.frame_bytes(self.info.channels)
        self._runs = self._find_runs(meta)
        self.frames = sum(run.frames + run.lost for run in self._runs)

    @classmethod
    def from_pair(cls, path: Path, options: FileOptions) -> Self:
        meta_path, data = pair_of(path)
        with meta_path.open("rb") as file:
            meta = parse_meta(file.read(MAX_META_BYTES + 1))
        if meta.top.dataset:
            data = meta_path.with_name(Path(meta.top.dataset).name or "-")
        if not data.is_file():
            raise InputError(f"its samples, {data.name}, are missing; put them beside it")
        return cls(meta, _Data(data.name, data.stat().st_size, lambda: data.open("rb")), options)

    @classmethod
    def from_archive(cls, path: Path, options: FileOptions) -> Self:
        """The members are read in place; nothing is extracted."""
        sizes = archive.member_sizes(path)
        names = [name for name in sizes if name.endswith(META) and "/._" not in f"/{name}"]
        data = names[0].removesuffix(META) + DATA if len(names) == 1 else ""
        if data not in sizes:
            raise InputError("the archive must hold one recording; unpack it and name one")
        with archive.opened(path, names[0]) as file:
            meta = parse_meta(file.read(MAX_META_BYTES + 1))
        return cls(meta, _Data(data, sizes[data], lambda: archive.opened(path, data)), options)

    def blocks(self) -> Generator[Block, None, None]:
        channels = self.info.channels
        step = max(BLOCK_VALUES // channels, 1)
        with self._data.open() as file:
            for run in self._runs:
                file.seek(run.offset)
                for start in range(0, max(run.frames, 1), step):
                    wanted = min(step, run.frames - start) * self._frame_bytes
                    raw = file.read(wanted)
                    if len(raw) < wanted:
                        raise InputError(
                            f"{self._data.name} shrank while it was read; copy it first"
                        )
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
        size = self._data.size - header_bytes - meta.top.trailing_bytes
        frames, spare = divmod(size, self._frame_bytes)
        if frames < 1:
            raise InputError(f"{self._data.name} holds no whole sample; copy or record it again")
        with self._data.open() as file:
            expected = meta.top.sha512
            if spare:
                log.warning("%s: the last sample is cut short and is left out", self._data.name)
            elif expected and _sha512(file) != expected.lower():
                raise InputError(
                    f"{self._data.name} is truncated or changed: it does not match core:sha512; "
                    "copy it again, or remove that key to read it as it is"
                )
        return frames


def _sha512(file: IO[bytes]) -> str:
    digest = hashlib.sha512()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()
