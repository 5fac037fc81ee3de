"""Streams a SigMF recording. A jump in a capture's core:global_index or date is a gap."""

import hashlib
import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import IO, NamedTuple, Self

from ..acceleration import Grid, missing_rows
from ..errors import InputError
from ..source import Block, ClockStep, Source, StreamInfo
from . import archive
from .datatypes import BLOCK_VALUES, Datatype
from .options import FileOptions
from .sigmf_meta import DATA, MAX_META_BYTES, META, Capture, Meta, pair_of, parse_meta
from .time_column import MAX_GAP_S

log = logging.getLogger(__name__)

# A capture's date may be off by this much, and the sample rate by this share, with nothing lost.
DATE_DOUBT_S, RATE_DOUBT = 2.0, 0.01
ONE_RECORDING = "the archive must hold one recording; unpack it and name one"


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
        if meta.top.kind == "acceleration":
            raise InputError("this is an accelerometer's recording; name the radar's, beside it")
        self._data, self._datatype = data, Datatype.parse(meta.top.datatype)
        self.info = options.describe(is_complex=self._datatype.is_complex, **meta.stream_fields())
        self._frame_bytes = self._datatype.frame_bytes(self.info.channels)
        self._runs = self._find_runs(meta)
        self.frames = sum(run.frames + run.lost for run in self._runs)
        self.profile = meta.top.profile
        self.started = _date_of(meta.captures[0]) if meta.captures else None
        self._accelerometer: tuple[SigmfRecording, float] | None = None

    @classmethod
    def from_pair(cls, path: Path, options: FileOptions) -> Self:
        meta, data = _pair(path)
        recording = cls(meta, data, options)
        recording._add_accelerometer(meta, lambda name: _pair(path.with_name(name)))
        return recording

    @classmethod
    def from_bare_samples(cls, path: Path, datatype: str, options: FileOptions) -> Self:
        meta = Meta.model_validate({"global": {"core:datatype": datatype}})
        return cls(meta, _Data(path.name, path.stat().st_size, lambda: path.open("rb")), options)

    @classmethod
    def from_archive(cls, path: Path, options: FileOptions) -> Self:
        """The members are read in place; nothing is extracted."""
        sizes = archive.member_sizes(path)
        names = [name for name in sizes if name.endswith(META) and "/._" not in f"/{name}"]
        pairs = {Path(name).name: _member(path, name, sizes) for name in names[:3]}
        radars = [pair for pair in pairs.values() if pair[0].top.kind != "acceleration"]
        if len(radars) != 1:
            raise InputError(ONE_RECORDING)
        recording = cls(*radars[0], options)
        recording._add_accelerometer(radars[0][0], lambda name: pairs[pair_of(Path(name))[0].name])
        return recording

    def blocks(self) -> Generator[Block, None, None]:
        if not self._accelerometer:
            yield from self._own_blocks()
            return
        accelerometer, scale = self._accelerometer
        with closing(self._own_blocks()) as own, closing(accelerometer.blocks()) as other:
            yield from _joined(self.info, own, other, scale)

    def _add_accelerometer(self, meta: Meta, find: Callable[[str], tuple[Meta, _Data]]) -> None:
        """The radar is read without one that cannot be."""
        if not meta.top.accelerometer:
            return
        name = Path(meta.top.accelerometer).name or "-"
        try:
            other, data = find(name)
            if (other.top.kind, other.top.channels, other.top.datatype[:1]) != (
                "acceleration",
                3,
                "r",
            ):
                raise InputError("it must be of kind acceleration, with three real channels")
            as_plain = other.model_copy(update={"top": other.top.model_copy(update={"kind": "cw"})})
            recording = SigmfRecording(as_plain, data, FileOptions())
            self.info = replace(self.info, acceleration_rate_hz=recording.info.sample_rate_hz)
            self._accelerometer = recording, other.top.m_s2_per_count
        except (InputError, OSError, KeyError, ValueError) as error:
            cause = (
                error
                if isinstance(error, InputError)
                else "it is missing; put it beside the radar's"
            )
            log.warning("the accelerometer's recording %s is left out: %s", name, cause)

    def _own_blocks(self) -> Generator[Block, None, None]:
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
        runs, headers, lost_before, rate_hz = [], 0, 0, self.info.sample_rate_hz
        dated: tuple[datetime, float] | None = None
        skew = (captures[0].global_index or 0) - captures[0].start
        for capture, start, end in zip(captures, starts, [*starts[1:], frames], strict=True):
            if start > frames:
                break
            headers += capture.header_bytes
            index = capture.global_index
            lost = 0 if index is None else max(index - capture.start - skew, 0)
            if lost > MAX_GAP_S * rate_hz:
                raise InputError("core:global_index jumps by over a month; correct or remove it")
            skew += lost
            if moment := _date_of(capture):
                t = (start + lost_before + lost) / rate_hz
                shift_s = _shift_s(dated, moment, t, is_counted=index is not None)
                if index is None and 0 < shift_s <= MAX_GAP_S:
                    lost, t = round(shift_s * rate_hz), t + shift_s
                elif shift_s:
                    self.clock_steps += (ClockStep(t, shift_s),)
                dated = moment, t
            lost_before += lost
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


def _date_of(capture: Capture) -> datetime | None:
    try:
        return datetime.fromisoformat(capture.datetime)
    except (ValueError, TypeError):
        return None


def _shift_s(
    before: tuple[datetime, float] | None, moment: datetime, t: float, is_counted: bool
) -> float:
    """How much later the moment is than the samples since the last date account for."""
    if not before or bool(before[0].tzinfo) != bool(moment.tzinfo):
        return 0.0
    shift_s = (moment - before[0]).total_seconds() - (t - before[1])
    doubt_s = DATE_DOUBT_S + (0 if is_counted else RATE_DOUBT * (t - before[1]))
    return shift_s if abs(shift_s) > doubt_s else 0.0


def _pair(path: Path) -> tuple[Meta, _Data]:
    meta_path, data = pair_of(path)
    with meta_path.open("rb") as file:
        meta = parse_meta(file.read(MAX_META_BYTES + 1))
    if meta.top.dataset:
        data = meta_path.with_name(Path(meta.top.dataset).name or "-")
    if not data.is_file():
        raise InputError(f"its samples, {data.name}, are missing; put them beside it")
    return meta, _Data(data.name, data.stat().st_size, lambda: data.open("rb"))


def _member(path: Path, name: str, sizes: dict[str, int]) -> tuple[Meta, _Data]:
    data = name.removesuffix(META) + DATA
    if data not in sizes:
        raise InputError(ONE_RECORDING)
    with archive.opened(path, name) as file:
        meta = parse_meta(file.read(MAX_META_BYTES + 1))
    return meta, _Data(data, sizes[data], lambda: archive.opened(path, data))


def _joined(
    info: StreamInfo, radar: Iterator[Block], other: Iterator[Block], scale: float
) -> Iterator[Block]:
    """Gives each block the rows up to its last frame, but none from deep inside a gap."""
    grid, frame, row = Grid(info), 0, 0
    held, held_from = missing_rows(0), 0
    for block in radar:
        frame += block.lost
        first, end = max(row, grid.rows_before(frame)), grid.rows_before(frame + len(block.samples))
        rows = missing_rows(end - first)
        while True:
            start, stop = max(first, held_from), min(end, held_from + len(held))
            if start < stop:
                rows[start - first : stop - first] = (
                    held[start - held_from : stop - held_from] * scale
                )
            if held_from + len(held) >= end or (more := next(other, None)) is None:
                break
            held, held_from = more.samples, held_from + len(held) + more.lost
        yield replace(block, acceleration=grid.attach(rows, first, frame))
        frame, row = frame + len(block.samples), end


def _sha512(file: IO[bytes]) -> str:
    digest = hashlib.sha512()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()
