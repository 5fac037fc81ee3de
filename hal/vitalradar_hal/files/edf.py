"""EDF, EDF+ and BDF, the formats of sleep laboratories."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..source import Samples, Source
from .cells import NO_DATE
from .columns import from_channels, named_signal
from .matrix import Matrix
from .options import FileOptions, listed, pick_columns

log = logging.getLogger(__name__)

# The version, two fields of text, and then the start's date and time.
HEADER = re.compile(rb"(0 {7}|\xffBIOSEMI).{160}([ \d]{2}\D[ \d]{2}\D.{2}){2}", re.DOTALL)
BROKEN = (ValueError, TypeError, IndexError, ArithmeticError, StopIteration, UnboundLocalError)


@dataclass(frozen=True)
class EdfChannel:
    label: str
    unit: str
    rate_hz: float
    values: Matrix


def is_edf(head: bytes) -> bool:
    return bool(HEADER.match(head))


def read_edf(path: Path) -> tuple[list[EdfChannel], datetime | None]:
    """The signals, which are read only as they are needed, and the start in local time."""
    import edfio

    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    with _plain_errors():
        read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = read(path, header_encoding="latin-1")
        if edf.reserved.endswith("+D") and not edf.is_continuous:
            raise InputError("it has gaps (EDF+D); export it as continuous, or each part by itself")
        try:
            started: datetime | None = edf.startdatetime
        except edfio.AnonymizedDateError:
            started = datetime.combine(NO_DATE, edf.starttime) if edf.starttime != time() else None
        channels = [_channel(signal, edf.num_data_records) for signal in edf.signals]
    if not any(channel.values.shape[0] for channel in channels):
        raise InputError("it holds no samples; name the file with the signals")
    return channels, started


def open_edf(path: Path, options: FileOptions) -> Source:
    channels, started = read_edf(path)
    labels = [channel.label for channel in channels]
    chosen = pick_columns(options.columns, labels) or named_signal(labels) or range(len(labels))
    if len(chosen) > 2 or (len(chosen) == 2 and not (options.columns or named_signal(labels))):
        raise InputError(
            f"which of the signals {listed(labels)} are the radar's? "
            "Pass --columns I,Q or --columns NAME"
        )
    own = [channels[i] for i in chosen]
    # An angle's unit tells how to read a phase.
    parts = [(c.label + " deg" * c.unit.lower().startswith(("deg", "°")), c.values) for c in own]
    source = from_channels("signal", parts, None, options, sample_rate_hz=own[0].rate_hz)
    source.started = started
    return source


def _channel(signal: Any, records: int) -> EdfChannel:
    rate_hz = float(signal.sampling_frequency)

    def read(rows: slice, _: slice) -> Samples:
        with _plain_errors():
            values = signal.get_data_slice(rows.start / rate_hz, rows.stop / rate_hz)
        return np.asarray(values)[:, None]

    shape = records * signal.samples_per_data_record, 1
    return EdfChannel(signal.label, signal.physical_dimension, rate_hz, Matrix(shape, False, read))


@contextmanager
def _plain_errors() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except BROKEN as error:
            raise InputError(f"this EDF file is damaged ({error}); export it again") from None
    for warning in caught:
        log.warning("%s", warning.message)
