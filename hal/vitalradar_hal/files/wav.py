"""WAV: stereo is I and Q, mono is I alone."""

from collections.abc import Generator
from pathlib import Path

import numpy as np
import soundfile

from ..errors import InputError
from ..source import Block, Source
from .datatypes import BLOCK_VALUES
from .options import FileOptions, pick_columns


class WavRecording(Source):
    def __init__(self, path: Path, options: FileOptions) -> None:
        self._path = path
        try:
            about = soundfile.info(path)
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

    def blocks(self) -> Generator[Block, None, None]:
        try:
            for frames in soundfile.blocks(self._path, BLOCK_VALUES, always_2d=True):
                own = np.ascontiguousarray(frames[:, self._channels])
                yield Block(own.view(complex) if self.info.is_complex else own)
        except soundfile.SoundFileError:
            raise InputError("this WAV file is damaged; copy or record it again") from None
