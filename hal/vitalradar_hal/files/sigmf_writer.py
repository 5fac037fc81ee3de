"""Writes SigMF that is readable at every moment: the metadata first, then unbuffered samples."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from ..acceleration import Grid, missing_rows
from ..atomic import write_atomically
from ..errors import DeviceError, InputError
from ..source import Acceleration, Block, StreamInfo
from .sigmf_meta import META, global_fields, pair_of

ACCELEROMETER = "-accel"


class SigmfWriter:
    """`bits` is 32 or 64; float32 holds an ADC's codes of up to 24 bits exactly.

    An accelerometer's stream goes into a second recording beside it.
    """

    _OWN_FIELDS: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        path: Path,
        info: StreamInfo,
        description: str = "",
        *,
        overwrite: bool = False,
        bits: int = 32,
        profile: str | None = None,
        started: datetime | None = None,
    ) -> None:
        from sigmf import SigMFFile  # slow to import, and only writing needs it

        self.meta_path, self.data_path = pair_of(path)
        for taken in (self.meta_path, self.data_path):
            if taken.exists() and not overwrite:
                raise InputError(f"{taken} exists; choose another name, or pass --force")
        datatype = f"{'c' if info.is_complex else 'r'}f{bits}_le"
        self._dtype = np.dtype(f"<c{bits // 4}" if info.is_complex else f"<f{bits // 8}")
        fields = json.loads(json.dumps(global_fields(info, datatype, description)))
        fields |= {"vitalradar:profile": profile} if profile else {}
        self._accelerometer = self._start_accelerometer(info, fields, overwrite, bits)
        self._grid, self._next_row, self._rate_hz = Grid(info), 0, info.sample_rate_hz
        self._meta = SigMFFile(global_info=fields | self._OWN_FIELDS)
        self._carrier = {"core:frequency": info.carrier_hz} if info.carrier_hz else {}
        self._meta.add_capture(0, self._carrier | (_stamp(started) if started else {}))
        self.frames = 0
        self._lost = self._described = 0
        try:
            self._file = self.data_path.open("wb", buffering=0)
            self._save_meta()
        except OSError as error:
            if hasattr(self, "_file"):
                self.discard()
            raise InputError(f"cannot write {path}: {error.strerror}; choose another") from None

    def write(self, block: Block) -> None:
        self._lost += block.lost
        if len(block.samples):
            self._describe_gap()
        if self._accelerometer and block.acceleration and len(block.samples):
            self._write_rows(self._accelerometer, block.acceleration)
        with np.errstate(over="ignore"):
            rest = memoryview(block.samples.astype(self._dtype).tobytes())
        while rest:
            rest = rest[self._file.write(rest) :]
        self.frames += len(block.samples)

    def set_start(self, started: datetime) -> None:
        self._meta.add_capture(0, _stamp(started))
        self._save_meta()

    def set_date(self, t: float, moment: datetime) -> None:
        """Says that the clock was set to this, at a time of the samples written so far."""
        index = round(t * self._rate_hz)
        starts = [
            (own["core:sample_start"], own.get("core:global_index", 0))
            for own in self._meta.get_captures()
        ]
        frame, skew = max((start, own - start) for start, own in starts if own <= index)
        frame = min([index - skew, *(start for start, _ in starts if start > frame)])
        if frame < self.frames:
            known = {"core:global_index": dict(starts).get(frame, index)}
            self._meta.add_capture(frame, self._carrier | known | _stamp(moment))
            self._save_meta()

    @contextmanager
    def whole_or_nothing(self) -> Iterator[Self]:
        """Half a recording would pass for a whole one, so a failure leaves none."""
        try:
            with self:
                yield self
        except BaseException as error:
            self.discard()
            if not isinstance(error, OSError):
                raise
            cause = f"{error.strerror}; make room, or choose another place"
            raise DeviceError(f"cannot write {self.data_path}: {cause}") from None

    def close(self) -> None:
        if self._file.closed:
            return
        if self._accelerometer:
            self._accelerometer.close()
        with self._file:
            self._describe_gap()

    def discard(self) -> None:
        if self._accelerometer:
            self._accelerometer.discard()
        self._file.close()
        self.meta_path.unlink(missing_ok=True)
        self.data_path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start_accelerometer(
        self, info: StreamInfo, fields: dict[str, Any], overwrite: bool, bits: int
    ) -> "SigmfWriter | None":
        if not info.acceleration_rate_hz:
            return None
        path = self.meta_path.with_name(self.meta_path.stem + ACCELEROMETER + META)
        fields["vitalradar:accelerometer"] = path.name
        own = StreamInfo(info.acceleration_rate_hz, is_complex=False, channels=3)
        return _AccelerationWriter(
            path, own, fields["core:description"], overwrite=overwrite, bits=bits
        )

    def _write_rows(self, writer: "SigmfWriter", acceleration: Acceleration) -> None:
        first = self._grid.first_row(acceleration, self.frames + self._lost)
        rows, lost = (
            acceleration.samples[max(self._next_row - first, 0) :],
            max(first - self._next_row, 0),
        )
        if len(rows):
            # Both recordings start at the same instant, even if this one's first rows are lost.
            if lost and not writer.frames:
                writer.write(Block(missing_rows(1)))
                lost -= 1
            writer.write(Block(rows, lost))
            self._next_row = first + len(acceleration.samples)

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


def _stamp(moment: datetime) -> dict[str, Any]:
    """SigMF takes only UTC. A time with no zone is taken to be this machine's."""
    text = moment.astimezone(UTC).isoformat(timespec="milliseconds")
    return {"core:datetime": text.replace("+00:00", "Z")}


class _AccelerationWriter(SigmfWriter):
    _OWN_FIELDS: ClassVar[dict[str, Any]] = {
        "vitalradar:kind": "acceleration",
        "vitalradar:m_s2_per_count": 1.0,
    }
