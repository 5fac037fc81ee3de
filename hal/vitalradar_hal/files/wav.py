"""WAV: stereo is I and Q, mono is I alone."""

import io
import logging
import re
import struct
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ..errors import InputError
from ..source import Block, Source
from .columns import choose_channels
from .datatypes import BLOCK_VALUES
from .options import FileOptions, pick_columns

log = logging.getLogger(__name__)

MAX_CHUNKS = 100


def _stale_length_at(path: Path) -> int | None:
    """Where the data's length stands, if samples go on beyond it: the recorder never wrote it."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(12)[:4] != b"RIFF":
            return None
        for _ in range(MAX_CHUNKS):
            name, length = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
            start = file.tell()
            end = file.seek(start + length + length % 2)
            if name == b"data":
                name, length = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
                is_chunk = re.fullmatch(rb"[\w ]{4}", name) and end + 8 + length <= size + 1
                is_tag = name.startswith((b"ID3", b"TAG"))
                return None if size - end < 8 or is_chunk or is_tag else start - 4
    return None


class _OpenEnded(io.FileIO):
    """A WAV file as if its header left the lengths open."""

    length_at: int | None = None

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for at in (4, self.length_at) if self.length_at else ():
            for i in range(max(at, start), min(at + 4, start + count)):
                buffer[i - start : i - start + 1] = b"\xff"
        return count


class WavRecording(Source):
    def __init__(self, path: Path, options: FileOptions) -> None:
        self._path, self._length_at = path, _stale_length_at(path)
        try:
            with self._open() as file:
                about = soundfile.info(file)
        except soundfile.SoundFileError:
            raise InputError("this WAV file is damaged; copy or record it again") from None
        self._channels = pick_columns(options.columns, [""] * about.channels) or [
            *range(about.channels)
        ]
        if len(self._channels) > 2:
            raise InputError(f"which of its {about.channels} channels? Pass --columns 1,2")
        if not about.frames:
            raise InputError("it holds no samples; copy or record it again")
        self.frames = about.frames
        is_complex = len(self._channels) == 2
        self.info = options.describe(sample_rate_hz=float(about.samplerate), is_complex=is_complex)
        self.findings = choose_channels("channel", [str(i + 1) for i in self._channels], is_complex)
        if self._length_at:
            log.warning("%s: its header gives too short a length; all samples are read", path.name)

    def _open(self) -> _OpenEnded:
        file = _OpenEnded(self._path)
        file.length_at = self._length_at
        return file

    def blocks(self) -> Generator[Block, None, None]:
        try:
            with self._open() as file:
                for frames in soundfile.blocks(file, BLOCK_VALUES, always_2d=True):
                    own = np.ascontiguousarray(frames[:, self._channels])
                    yield Block(own.view(complex) if self.info.is_complex else own)
        except soundfile.SoundFileError:
            raise InputError("this WAV file is damaged; copy or record it again") from None
