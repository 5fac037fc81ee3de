"""Agreement of the radar's rates with a contact sensor's, as Bland and Altman report it."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from vitalradar_hal import InputError
from vitalradar_hal.files import named_errors
from vitalradar_hal.files.cells import NO_DATE
from vitalradar_hal.files.columns import find_stamps, words
from vitalradar_hal.files.options import listed, pick_columns
from vitalradar_hal.files.text_table import read_table
from vitalradar_hal.files.time_column import DAY_S, origin
from vitalradar_hal.files.timing import UNIT_NAMES, Stamps

from ..dsp import Reals

NAMES = {
    "respiration": re.compile(r"\b(breath\w*|resp\w*|br|rr|rpm|brpm)\b"),
    "heart_rate": re.compile(r"\b(heart\w*|hr|pulse\w*|pr)\b"),
}
BEAT_TIME = re.compile(r"\b(t|time\w*|beats?|seconds?)\b")
PLAUSIBLE_BPM = {"respiration": (2, 100), "heart_rate": (20, 260)}
# Sensors report every few seconds; across a longer hole there is no reference.
MAX_HOLE_S = 16.0
MAX_ROWS = 2_000_000
EPOCH_S = 1e8
LONGEST_STEP_S = 120
# What sensors write where they have no reading.
DROPOUTS = (0, -1, 255, 511, 65535)
NO_RATE = re.compile(
    r"\b(variab\w*|hrv|rmssd|sdnn|interval\w*|ms|quality|confidence|wave\w*|zone)\b"
)

Series = tuple[Reals, Reals]
"""Seconds since the recording's start, and rates."""


class Reference:
    """Dated rows count from the first."""

    def __init__(self, path: Path, named: dict[str, str | None]) -> None:
        self.rates: dict[str, Series] = {}
        self.started: datetime | None = None
        self.notes: list[str] = []
        with named_errors(path):
            table = read_table(path)
            if table.values.shape[0] > MAX_ROWS:
                raise InputError(
                    f"over {MAX_ROWS} rows; the reference must hold rates, not a waveform"
                )
            stamps, clocks = find_stamps(table.values, table.names, table.dated, table.starts)
            if stamps is None:
                raise InputError("it has no time column; add one named time, in seconds")
            values, times = table.values.rows(0, MAX_ROWS).real, self._times(stamps)
            for kind in PLAUSIBLE_BPM:
                if (column := _column(table.names, clocks, kind, named[kind])) is not None:
                    name = table.names[column][:40] or str(column + 1)
                    self.rates[kind] = self._series(kind, name, times, values[:, column])
            if not self.rates:
                raise InputError(
                    f"which of {listed(table.names)} is a rate a minute? Variability and "
                    "waveforms are not. Pass --breathing-column or --heart-column"
                )
            self.notes.append(f"{table.dropped or 'no'} row{'s' * (table.dropped != 1)} dropped")

    def _times(self, stamps: Stamps) -> Reals:
        times = stamps.column.rows(0, MAX_ROWS)[:, 0]
        times = np.where(abs(times) < 1e30, times, np.nan)
        known = np.sort(times[np.isfinite(times)])
        if not len(known):
            raise InputError(f"its column {stamps.name} holds no times; check the file")
        step = float(np.median(np.diff(np.unique(known)))) if known[-1] > known[0] else 1.0
        unit_s, self.started = stamps.unit_s, stamps.started
        dated = origin(float(known[0]), step, LONGEST_STEP_S)
        if dated and unit_s in (None, dated[0]):
            (unit_s, self.started), times = dated, times - known[0]
        elif unit_s is None and step > LONGEST_STEP_S:
            raise InputError(
                f"the time column steps by {step:.6g} and has no unit; "
                "name the unit in its header, as in time_ms"
            )
        self.notes.append(f"time from {stamps.name}, in {UNIT_NAMES[unit_s or 1]}")
        return np.asarray(times * (unit_s or 1))

    def _series(self, kind: str, name: str, times: Reals, values: Reals) -> Series:
        (low, high), is_hz = PLAUSIBLE_BPM[kind], "hz" in words(name).split()
        is_given = (abs(values) < 1e30) & ~np.isin(values, DROPOUTS) & np.isfinite(times)
        order = np.argsort(times[is_given], kind="stable")
        t, rates = times[is_given][order], values[is_given][order] * (60 if is_hz else 1)
        kept = (rates >= low) & (rates <= high)
        later = np.interp(t + 2, t, rates) if len(t) else rates
        if (
            len(t) > 20
            and t[-1] - t[0] < len(t) / 2
            and np.median(abs(later - rates)) > 0.1 * np.median(abs(rates))
        ):
            raise InputError(f"its column {name} swings like a waveform; give a rate a minute")
        if len(t) and kept.mean() < 0.5:
            raise InputError(
                f"its column {name} is mostly about {np.median(rates):.3g}, and a rate is {low} to "
                f"{high} a minute; name another column, or add _hz to its name if it is in Hz"
            )
        unit, skipped = "Hz" if is_hz else "a minute", len(values) - int(kept.sum())
        dropouts = f", {skipped} without a reading" if skipped else ""
        self.notes.append(f"{kind.replace('_', ' ')} from {name} ({unit}{dropouts})")
        return t[kept], rates[kept]

    def offset_from(self, started: datetime | None) -> float | None:
        """Seconds from a recording's start to this file's, if both are dated."""
        if not (started and self.started):
            return None
        if NO_DATE in (started.date(), self.started.date()):
            own, other = (
                datetime.combine(NO_DATE, _local(m).time()) for m in (self.started, started)
            )
            return ((own - other).total_seconds() + DAY_S / 2) % DAY_S - DAY_S / 2
        return self.started.timestamp() - started.timestamp()


def _local(moment: datetime) -> datetime:
    return moment.astimezone() if moment.tzinfo and moment.date() != NO_DATE else moment


def _column(names: list[str], clocks: set[int], kind: str, given: str | None) -> int | None:
    if given:
        return pick_columns((given,), names)[0]
    found = [
        i
        for i, name in enumerate(names)
        if i not in clocks and NAMES[kind].search(words(name)) and not NO_RATE.search(words(name))
    ]
    if len(found) > 1:
        raise InputError(
            f"{listed([names[i] for i in found])} all fit; "
            "pass --breathing-column or --heart-column"
        )
    return found[0] if found else None


@dataclass(frozen=True)
class Agreement:
    """Over the seconds that have both a reference and a radar rate."""

    radar: Reals
    reference: Reals
    referenced_s: int

    @classmethod
    def of(cls, radar: Series, reference: Series) -> Self:
        """The radar's rates are NaN where they were null."""
        (t, rates), (times, values) = radar, reference
        if not len(times):
            return cls(values, values, 0)
        after = np.minimum(np.searchsorted(times, t), len(times) - 1)
        hole_s = np.where(times[after] == t, 0, times[after] - times[np.maximum(after - 1, 0)])
        covered = (t >= times[0]) & (t <= times[-1]) & (hole_s <= MAX_HOLE_S)
        both = covered & ~np.isnan(rates)
        return cls(rates[both], np.interp(t[both], times, values), int(covered.sum()))

    @property
    def differences(self) -> Reals:
        return self.radar - self.reference

    def figures(self) -> dict[str, float | None]:
        count, errors = len(self.radar), self.differences
        bias = float(errors.mean()) if count else None
        reach = 1.96 * float(errors.std(ddof=1)) if count > 1 else None
        return {
            "seconds": self.referenced_s,
            "coverage": count / self.referenced_s if self.referenced_s else None,
            "mean_error_bpm": float(abs(errors).mean()) if count else None,
            "bias_bpm": bias,
            "lower_limit_bpm": None if reach is None else (bias or 0) - reach,
            "upper_limit_bpm": None if reach is None else (bias or 0) + reach,
        }


def read_beat_times(path: Path, offset_s: float) -> Reals:
    """Seconds since the recording's start: the time column, or else the only one."""
    with named_errors(path):
        table = read_table(path)
        if table.values.shape[0] > MAX_ROWS:
            raise InputError(f"over {MAX_ROWS} rows; give one row for each beat")
        values = table.values.rows(0, MAX_ROWS).real
        times = [i for i, name in enumerate(table.names) if BEAT_TIME.search(words(name))]
        if values.shape[1] > 1 and not times:
            raise InputError(f"which of {listed(table.names)} is the beats' time? Name it time")
        column = times[0] if times else 0
        seconds = values[np.isfinite(values[:, column]), column]
        seconds = seconds * (1e-3 if "ms" in words(table.names[column]).split() else 1)
        step_s = float(np.median(np.diff(seconds))) if len(seconds) > 1 else 0
        if not 60 / PLAUSIBLE_BPM["heart_rate"][1] <= step_s <= 60 / PLAUSIBLE_BPM["heart_rate"][0]:
            raise InputError(
                f"its values step by {step_s:.3g}; give times in seconds, or name them time_ms"
            )
        return np.asarray(np.sort(seconds) + offset_s)
