"""Writes SigMF that is readable at every moment: the metadata first, then unbuffered samples."""

import json
from pathlib import Path
from typing import Self

import numpy as np

from ..atomic import write_atomically
from ..errors import InputError
from ..source import Block, StreamInfo
from .sigmf_meta import global_fields, pair_of


class SigmfWriter:
    """`bits` is 32 or 64; float32 holds an ADC's codes of up to 24 bits exactly."""

    def __init__(
        self,
        path: Path,
        info: StreamInfo,
        description: str = "",
        *,
        overwrite: bool = False,
        bits: int = 32,
    ) -> None:
        from sigmf import SigMFFile  # slow to import, and only writing needs it

        self.meta_path, self.data_path = pair_of(path)
        for taken in (self.meta_path, self.data_path):
            if taken.exists() and not overwrite:
                raise InputError(f"{taken} exists; choose another name, or pass --force")
        datatype = f"{'c' if info.is_complex else 'r'}f{bits}_le"
        self._dtype = np.dtype(f"<c{bits // 4}" if info.is_complex else f"<f{bits // 8}")
        fields = json.loads(json.dumps(global_fields(info, datatype, description)))
        self._meta = SigMFFile(global_info=fields)
        self._carrier = {"core:frequency": info.carrier_hz} if info.carrier_hz else {}
        self._meta.add_capture(0, dict(self._carrier))
        self.frames = 0
        self._lost = self._described = 0
        try:
            self._file = self.data_path.open("wb", buffering=0)
            self._save_meta()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}; choose another") from None

    def write(self, block: Block) -> None:
        self._lost += block.lost
        if len(block.samples):
            self._describe_gap()
        with np.errstate(over="ignore"):
            rest = memoryview(block.samples.astype(self._dtype).tobytes())
        while rest:
            rest = rest[self._file.write(rest) :]
        self.frames += len(block.samples)

    def close(self) -> None:
        if self._file.closed:
            return
        with self._file:
            self._describe_gap()

    def discard(self) -> None:
        self._file.close()
        self.meta_path.unlink(missing_ok=True)
        self.data_path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _describe_gap(self) -> None:
        if self._lost > self._described and self.frames:
            index = {"core:global_index": self.frames + self._lost}
            self._meta.add_capture(self.frames, self._carrier | index)
            self._save_meta()
        elif not self.frames:
            self._lost = 0  # a recording starts at its first sample
        self._described = self._lost

    def _save_meta(self) -> None:
        write_atomically(self.meta_path, self._meta.dumps().encode())
