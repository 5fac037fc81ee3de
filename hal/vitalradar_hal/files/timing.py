"""A sample rate from time stamps, and resampling where the stamps are uneven."""

import logging
import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..devices.retime import MAX_HOLE_S, Retimer
from ..errors import InputError
from ..source import MAX_RATE_HZ, MIN_RATE_HZ, Block, ClockStep, Samples, Source, StreamInfo
from .datatypes import BLOCK_VALUES
from .matrix import Matrix, MatrixRecording
from .options import FileOptions
from .time_column import DAY_S, USE_RATE, Mender, from_digits, origin, usual_step

log = logging.getLogger(__name__)

EPOCH_MS = (1e11, 1e14)
MAX_SPAN_S = 366 * DAY_S
# Where the rate is given, the stamps count only if they pause for this long.
LEAST_PAUSE_S = 5.0
# A file that would last under a second with steps below this is more likely in minutes or days.
SHORTEST_GUESS_S = 1e-3
UNIT_NAMES = {1e-9: "ns", 1e-6: "us", 1e-3: "ms", 1: "s", 60: "minutes", DAY_S: "days"}


class Stamps(NamedTuple):
    column: Matrix
    unit_s: float | None
    """None if the file does not say."""
    name: str = "time"
    started: datetime | None = None
    """Of a column of dates or times of day."""


def timed(signal: Matrix, stamps: Stamps | None, options: FileOptions, **found: object) -> Source:
    """`found` is what else the file says, as for FileOptions.describe."""
    found |= {"is_complex": signal.is_complex, "channels": signal.shape[1]}
    if stamps is None or signal.shape[0] < 2:
        return MatrixRecording(signal, options.describe(**found))
    if stamps.unit_s is None:
        stamps = stamps._replace(column=from_digits(stamps.column))
    if options.rate_hz or found.get("sample_rate_hz"):
        return _at_known_rate(signal, stamps, options.describe(**found), not options.rate_hz)
    head = stamps.column.rows(0, BLOCK_VALUES)[:, 0]
    step = usual_step(head)
    unit_s, started = _unit(stamps, float(head[np.isfinite(head)][0]), step)
    mender = Mender(stamps.column, step, unit_s, started)
    column = mender.mended()
    source = _on_a_grid(
        signal,
        Stamps(column, unit_s),
        step,
        lambda hz: options.describe(**found | {"sample_rate_hz": hz}),
    )
    source.started, source.clock_steps = started, tuple(mender.clock_steps.values())
    whence = f"the column {stamps.name}, in {UNIT_NAMES[unit_s]}"
    source.findings = f"{source.info.sample_rate_hz:.6g} Hz from {whence}"
    return source


def _at_known_rate(signal: Matrix, stamps: Stamps, info: StreamInfo, has_gaps: bool) -> Source:
    """The stamps still give the dates. Where they pause there is a gap, or else a clock step."""
    rate_hz, started = info.sample_rate_hz, stamps.started
    gaps: list[tuple[int, int]] = []
    shifts_s: dict[int, float] = {}
    with suppress(InputError):  # stamps that are of no use are why a rate is given
        head = stamps.column.rows(0, BLOCK_VALUES)[:, 0]
        step = usual_step(head)
        dated = origin(float(head[np.isfinite(head)][0]), step, 1 / MIN_RATE_HZ)
        unit_s, started = dated or (stamps.unit_s or 1 / (step * rate_hz), started)
        mender = Mender(stamps.column, step, unit_s, started)
        column = mender.mended()
        shifts_s = {row: own.shift_s for row, own in mender.clock_steps.items()}
        for rows, times in _chunks(column):
            steps_s = np.diff(times) * unit_s
            # Stamps in whole minutes stand still, and then step by a minute.
            tick_s = np.median(steps_s[steps_s > 0]) if (steps_s > 0).sum() > 1 else 60
            for i in np.flatnonzero(steps_s > max(LEAST_PAUSE_S, 3 * tick_s)):
                if has_gaps:
                    gaps.append((int(rows[i + 1]), round(steps_s[i] * rate_hz) - 1))
                else:
                    shifts_s[int(rows[i + 1])] = float(steps_s[i]) - 1 / rate_hz
                    log.warning("its time pauses for %.6g s, which --rate closes", steps_s[i])
    source = _Gapped(signal, gaps, info) if gaps else MatrixRecording(signal, info)
    source.started = started
    source.clock_steps = tuple(
        ClockStep((row + sum(lost for at, lost in gaps if at <= row)) / rate_hz, shift_s)
        for row, shift_s in sorted(shifts_s.items())
    )
    return source


def _on_a_grid(
    signal: Matrix, stamps: Stamps, usual: float, describe: Callable[[float], StreamInfo]
) -> Source:
    column, unit_s, count = stamps.column, stamps.unit_s or 1, signal.shape[0]
    span_s = float(column.rows(count - 1, count)[0, 0]) * unit_s
    if span_s > MAX_SPAN_S:
        raise InputError(f"the time stamps span over a year; mend them, or {USE_RATE}")
    step, unevenness = _grid(column)
    head = np.diff(next(_chunks(column))[1])
    # Stamps made on arrival come in bursts, while the samples were taken evenly.
    is_bursty = np.mean(head < usual / 3) > 0.3
    pause = float(np.median(head[head >= usual])) if is_bursty else usual
    # Among exact stamps, one long step is a missing row.
    is_exact = np.mean(abs(head / usual - 1) < 0.1) > 0.95
    if is_exact and head.max() > 1.6 * usual:
        unevenness = math.inf
    gaps: list[tuple[int, int]] = []
    if unevenness > 1 and is_bursty:
        step, gaps = _between_bursts(column, usual, pause)
    elif unevenness > 1:
        step = _usual_step(column)
    # Stamps are rounded, so a rate that is round within what they can tell is that round rate.
    rate_hz, doubt = 1 / (step * unit_s), 2e-7 + (unevenness > 1e-4) / count
    doubt *= pause / usual if is_bursty else 1
    rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    rate_hz = next(r for r in rounded if abs(r / rate_hz - 1) <= doubt)
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"its time stamps give {rate_hz:.3g} samples a second, where {MIN_RATE_HZ:g} to "
            f"{MAX_RATE_HZ:.0f} are needed; name their true unit, as in time_ms, or {USE_RATE}"
        )
    info = describe(rate_hz)
    if gaps:
        return _Gapped(signal, gaps, info)
    if unevenness <= 1 or is_bursty:
        return MatrixRecording(signal, info)
    if not is_exact:
        log.warning("the time stamps are uneven, so the samples are resampled to %g Hz", rate_hz)
    source = _Resampled(signal, stamps, info)
    source.frames = round(span_s * rate_hz)
    return source


def _between_bursts(
    column: Matrix, usual: float, pause: float
) -> tuple[float, list[tuple[int, int]]]:
    """The mean step; and the row and the lost frames of each overlong pause."""
    gaps: list[tuple[int, int]] = []
    total, count = 0.0, column.shape[0] - 1
    for rows, times in _chunks(column):
        steps = np.diff(times)
        is_gap = steps > 3 * pause
        lost = np.rint((steps[is_gap] - pause) / usual).astype(int)
        gaps += zip(rows[1:][is_gap].tolist(), lost.tolist(), strict=True)
        total += float(np.where(is_gap, pause, steps).sum())
    # The first burst's samples were taken before its stamp.
    return total / max(count + 1 - pause / usual, count / 2), gaps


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
        moment += float((rows[1:] - (count - 1) / 2) @ times[1:])
        tick, repeats = min(tick, steps[steps > 0].min(initial=np.inf)), repeats or not steps.all()
    step = moment / (count * (count**2 - 1) / 12)
    if not 0 < step < math.inf:
        raise InputError("the time stamps do not advance; pass --rate HZ")
    spans = [(m.min(), m.max()) for m in (times - step * rows for rows, times in _chunks(column))]
    allowed = max(1.2 * step, 1.5 * tick if repeats else 0)
    return step, float(np.ptp(spans)) / allowed


def _usual_step(column: Matrix) -> float:
    """The mean of the steps that are no gaps. A few missing rows are gaps too."""
    steps = np.diff(next(_chunks(column))[1])
    middle = np.median(steps[steps > 0])
    is_usual = abs(steps / middle - 1) < 0.4
    return float(steps[is_usual if is_usual.mean() > 0.95 else steps <= 3 * middle].mean())


def _unit(stamps: Stamps, first: float, step: float) -> tuple[float, datetime | None]:
    unit_s, started = origin(first, step, 1 / MIN_RATE_HZ) or (None, None)
    if stamps.unit_s:
        return stamps.unit_s, started if unit_s == stamps.unit_s else stamps.started
    if unit_s:
        return unit_s, started
    if step > 1 / MIN_RATE_HZ or (step * stamps.column.shape[0] < 1 and step < SHORTEST_GUESS_S):
        raise InputError(
            f"the time column steps by {step:.6g} and has no unit; "
            f"name the unit in its header, as in time_ms, or {USE_RATE}"
        )
    return 1.0, None


class _Gapped(Source):
    def __init__(self, signal: Matrix, gaps: list[tuple[int, int]], info: StreamInfo) -> None:
        self._signal, self._gaps, self.info = signal, [(0, 0), *gaps, (signal.shape[0], 0)], info
        self.frames = signal.shape[0] + sum(lost for _, lost in gaps)

    def blocks(self) -> Generator[Block, None, None]:
        step = max(BLOCK_VALUES // self.info.channels, 64)
        for (first, lost), (end, _) in pairwise(self._gaps):
            for start in range(first, end, step):
                yield Block(
                    self._signal.rows(start, min(start + step, end)), lost * (start == first)
                )


class _Resampled(Source):
    def __init__(self, signal: Matrix, stamps: Stamps, info: StreamInfo) -> None:
        self._signal, self._stamps, self.info = signal, stamps, info

    def blocks(self) -> Generator[Block, None, None]:
        info, (column, unit_s, *_) = self.info, self._stamps
        hole_s = max(MAX_HOLE_S, 3.5 / info.sample_rate_hz)
        retimer, first = Retimer(info.sample_rate_hz, info.is_complex, hole_s), column.rows(0, 1)
        step = max(BLOCK_VALUES // info.channels, 64)
        for start in range(0, column.shape[0], step):
            parts = np.ascontiguousarray(self._signal.rows(start, start + step)).view(float)
            times = (column.rows(start, start + step) - first) * unit_s
            yield from retimer.push(np.stack(np.broadcast_arrays(times, parts), axis=2))
