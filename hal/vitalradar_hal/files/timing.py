"""A sample rate from time stamps, and resampling where the stamps are uneven."""

import logging
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..devices.retime import MAX_HOLE_S, Retimer
from ..errors import InputError
from ..source import MIN_RATE_HZ, Block, Samples, Source, StreamInfo
from .datatypes import BLOCK_VALUES
from .matrix import Matrix, MatrixRecording
from .options import FileOptions

log = logging.getLogger(__name__)

EPOCH_MS = (1e11, 1e14)
MAX_SPAN_S = 31 * 86400.0


class Stamps(NamedTuple):
    column: Matrix
    unit_s: float | None
    """None if the file does not say."""


def timed(signal: Matrix, stamps: Stamps | None, options: FileOptions, **found: object) -> Source:
    """`found` is what else the file says, as for FileOptions.describe."""
    found |= {"is_complex": signal.is_complex, "channels": signal.shape[1]}
    if options.rate_hz or found.get("sample_rate_hz") or stamps is None or signal.shape[0] < 2:
        return MatrixRecording(signal, options.describe(**found))
    step, unevenness = _grid(stamps.column)
    unit_s = stamps.unit_s or _unit(stamps.column, step)
    is_even = unevenness <= 1
    rate_hz = 1 / ((step if is_even else _usual_step(stamps.column)) * unit_s)
    # Stamps are rounded, so a rate that is round within what they can tell is that round rate.
    doubt = 2e-7 + 1 / signal.shape[0] * (unevenness > 1e-3)
    rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    found["sample_rate_hz"] = next(r for r in rounded if abs(r / rate_hz - 1) <= doubt)
    info = options.describe(**found)
    if is_even:
        return MatrixRecording(signal, info)
    if step * unit_s * signal.shape[0] > MAX_SPAN_S:
        raise InputError("the time stamps span over a month; mend them, or pass --rate HZ")
    log.warning("the time stamps are uneven, so the samples are resampled to %g Hz", rate_hz)
    return _Resampled(signal, Stamps(stamps.column, unit_s), info)


def _chunks(column: Matrix) -> Iterator[tuple[Samples, Samples]]:
    """Row numbers and times since the first; each chunk repeats the last row of the one before."""
    first = column.rows(0, 1)[0, 0]
    for start in range(0, column.shape[0] - 1, BLOCK_VALUES):
        times = column.rows(start, start + BLOCK_VALUES + 1)[:, 0] - first
        yield start + np.arange(len(times)), times


def _grid(column: Matrix) -> tuple[float, float]:
    """The mean step, and the worst miss from that grid over what rounding or jitter explains."""
    count = column.shape[0]
    moment, tick, repeats = 0.0, math.inf, False
    for rows, times in _chunks(column):
        steps = np.diff(times)
        if not (steps >= 0).all():
            row = int(rows[np.argmin(steps >= 0)]) + 2
            raise InputError(
                f"the time goes back or is missing at sample {row}; "
                "sort the rows, or pass --rate HZ"
            )
        moment += float((rows[1:] - (count - 1) / 2) @ times[1:])
        tick, repeats = min(tick, steps[steps > 0].min(initial=np.inf)), repeats or not steps.all()
    step = moment / (count * (count**2 - 1) / 12)
    if not 0 < step < math.inf:
        raise InputError("the time stamps do not advance; pass --rate HZ")
    spans = [(m.min(), m.max()) for m in (times - step * rows for rows, times in _chunks(column))]
    allowed = max(1.2 * step, 1.5 * tick if repeats else 0)
    return step, float(np.ptp(spans)) / allowed


def _usual_step(column: Matrix) -> float:
    """The mean of the steps that are no gaps."""
    steps = np.diff(next(_chunks(column))[1])
    return float(steps[steps <= 3 * np.median(steps[steps > 0])].mean())


def _unit(column: Matrix, step: float) -> float:
    if EPOCH_MS[0] < column.rows(0, 1)[0, 0] < EPOCH_MS[1]:
        return 1e-3
    if step > 1 / MIN_RATE_HZ:
        raise InputError(
            f"the time column steps by {step:g} and has no unit; "
            "name the unit in its header, as in time_ms, or pass --rate HZ"
        )
    return 1.0


class _Resampled(Source):
    def __init__(self, signal: Matrix, stamps: Stamps, info: StreamInfo) -> None:
        self._signal, self._stamps, self.info = signal, stamps, info

    def blocks(self) -> Generator[Block, None, None]:
        info, (column, unit_s) = self.info, self._stamps
        hole_s = max(MAX_HOLE_S, 3.5 / info.sample_rate_hz)
        retimer, first = Retimer(info.sample_rate_hz, info.is_complex, hole_s), column.rows(0, 1)
        step = max(BLOCK_VALUES // info.channels, 64)
        for start in range(0, column.shape[0], step):
            parts = np.ascontiguousarray(self._signal.rows(start, start + step)).view(float)
            times = (column.rows(start, start + step) - first) * unit_s
            yield from retimer.push(np.stack(np.broadcast_arrays(times, parts), axis=2))
