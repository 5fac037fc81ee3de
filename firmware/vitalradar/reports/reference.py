"""A contact sensor's rates and beats, from a table or an EDF file."""

import math
import re
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import InputError
from vitalradar_hal.files import named_errors
from vitalradar_hal.files.cells import NO_DATE
from vitalradar_hal.files.columns import find_stamps, words
from vitalradar_hal.files.edf import EdfChannel, is_edf, read_edf
from vitalradar_hal.files.options import listed, pick_columns
from vitalradar_hal.files.summer_time import summer_time_shifts_s
from vitalradar_hal.files.text_table import read_table
from vitalradar_hal.files.time_column import DAY_S, origin
from vitalradar_hal.files.timing import UNIT_NAMES, Stamps

from ..dsp import Reals
from .counted_rates import WAVEFORMS, count_rates
from .wall_clock import WallClock

NAMES = {
    "respiration": re.compile(r"\b(breath\w*|resp\w*|br|rr|rpm|brpm)\b"),
    "heart_rate": re.compile(r"\b(heart\w*|hr|pulse\w*|pr)\b"),
}
BEAT_TIME = re.compile(r"\b(t|time\w*|beats?|seconds?)\b")
PLAUSIBLE_BPM = {"respiration": (2, 100), "heart_rate": (20, 260)}
MAX_ROWS = 2_000_000
LONGEST_STEP_S = 120
# What sensors write where they have no reading.
DROPOUTS = (0, -1, 255, 511, 65535)
NO_RATE = re.compile(
    r"\b(variab\w*|hrv|rmssd|sdnn|interval\w*(?! b?r?pm)|ms|quality|confidence|wave\w*|zone"
    r"|reminder|alarm|alert|limit|threshold|status|flag)\b"
)
RATE_UNIT = re.compile(r"pm$|min|^hz$", re.IGNORECASE)
FLAGS = {"respiration": "--breathing-column", "heart_rate": "--heart-column"}
# An EDF repeats a rate many times a second. This many samples still show a waveform for what it is.
EDF_RATE_HZ = 4

Series = tuple[Reals, Reals]
"""Seconds since the recording's start, and rates."""


class Reference:
    """Dated rows count from the first."""

    def __init__(self, path: Path, named: dict[str, str | None]) -> None:
        self.rates: dict[str, Series] = {}
        self.started: datetime | None = None
        self.notes: list[str] = []
        with named_errors(path):
            with path.open("rb") as file:
                read = self._read_edf if is_edf(file.read(256)) else self._read_table
            names = read(path, named)
            if not self.rates:
                raise InputError(
                    f"which of {listed(names)} is a rate a minute? Variability and "
                    "waveforms are not. Pass --breathing-column or --heart-column"
                )

    def _read_table(self, path: Path, named: dict[str, str | None]) -> list[str]:
        table = read_table(path, is_ragged=True)
        if table.values.shape[0] > MAX_ROWS:
            raise InputError(f"over {MAX_ROWS} rows; the reference must hold rates, not a waveform")
        stamps, clocks = find_stamps(table.values, table.names, table.dated, table.starts)
        if stamps is None:
            raise InputError("it has no time column; add one named time, in seconds")
        values, times = table.values.rows(0, MAX_ROWS).real, self._times(stamps)
        unused = clocks | set(np.flatnonzero(~_is_reading(values).any(axis=0)).tolist())
        for kind in PLAUSIBLE_BPM:
            if (column := _column(table.names, unused, kind, named[kind])) is not None:
                name = table.names[column][:40] or str(column + 1)
                self.rates[kind] = self._series(kind, name, times, values[:, column])
        self.notes.append(f"{table.dropped or 'no'} row{'s' * (table.dropped != 1)} dropped")
        return table.names

    def _read_edf(self, path: Path, named: dict[str, str | None]) -> list[str]:
        """A signal that is a rate comes first. Failing that, breaths or beats are counted."""
        channels, self.started = read_edf(path)
        labels = [channel.label for channel in channels]
        for kind, forms in WAVEFORMS.items():
            given = named[kind]
            chosen = (
                [channels[pick_columns((given,), labels, FLAGS[kind])[0]]] if given else channels
            )
            names = [words(own.label) for own in chosen]
            rates = (
                own
                for own, name in zip(chosen, names, strict=True)
                if (given or (NAMES[kind].search(name) and not NO_RATE.search(name)))
                and _is_rate(own, kind)
            )
            waveforms = (
                (own, form)
                for form in forms
                for own, name in zip(chosen, names, strict=True)
                if form.label.search(name) and not _is_rate(own, kind)
            )
            if rate := next(rates, None):
                name = rate.label + " Hz" * (rate.unit.lower() == "hz")
                self.rates[kind] = self._series(kind, name, *_thinned(rate))
            elif found := next(waveforms, (chosen[0], forms[-1]) if given else None):
                own, form = found
                self.rates[kind] = count_rates(own.values, own.rate_hz, form)
                self.notes.append(f"{kind.replace('_', ' ')} counted in the waveform {own.label}")
        return labels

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
        times_s = np.asarray(times * (unit_s or 1))
        own = times_s[np.isfinite(times_s)]
        if np.median(np.diff(own, append=np.inf)) >= 0:
            shifts_s = summer_time_shifts_s(own, step * (unit_s or 1), self.started)
            times_s[np.isfinite(times_s)] = own - np.r_[0, shifts_s.cumsum()]
            self.notes += ["across a change of summer time"] * bool(shifts_s.any())
        return times_s

    def _series(self, kind: str, name: str, times: Reals, values: Reals) -> Series:
        (low, high), is_hz = PLAUSIBLE_BPM[kind], "hz" in words(name).split()
        is_given = _is_reading(values) & np.isfinite(times)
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

    def offset_from(self, clock: WallClock) -> float | None:
        """Seconds from a recording's start to this file's, if both are dated.

        A recording's clock that was set counts as it ran when this file began.
        """
        if not (clock.started and self.started):
            return None
        offset_s = _seconds_between(clock.started, self.started)
        spans = zip([0, *clock.steps_t], [*clock.steps_t, math.inf], strict=True)
        offsets_s = [
            (offset_s - clock.shift_s(start_t), start_t, end_t) for start_t, end_t in spans
        ]
        return min(offsets_s, key=lambda own: max(own[1] - own[0], own[0] - own[2], 0))[0]


def _seconds_between(first: datetime, second: datetime) -> float:
    if NO_DATE in (first.date(), second.date()):
        first, second = (datetime.combine(NO_DATE, _local(m).time()) for m in (first, second))
        return ((second - first).total_seconds() + DAY_S / 2) % DAY_S - DAY_S / 2
    if first.tzinfo or second.tzinfo:
        return second.timestamp() - first.timestamp()
    return (second - first).total_seconds()


def _local(moment: datetime) -> datetime:
    return moment.astimezone() if moment.tzinfo and moment.date() != NO_DATE else moment


def _is_reading(values: Reals) -> NDArray[np.bool_]:
    return np.asarray((abs(values) < 1e30) & ~np.isin(values, DROPOUTS))


def _thinned(channel: EdfChannel) -> Series:
    """Rounded, so that a dropout's code is found again after its 16 bits."""
    count, every = channel.values.shape[0], max(int(channel.rate_hz / EDF_RATE_HZ), 1)
    chunks = (channel.values.rows(i, i + every * 4096) for i in range(0, count, every * 4096))
    values = np.concatenate([np.zeros(0), *(own[::every, 0] for own in chunks)])
    times_s = np.arange(len(values)) * every / channel.rate_hz
    return times_s, np.where(abs(values - values.round()) < 0.02, values.round(), values)


def _is_rate(channel: EdfChannel, kind: str) -> bool:
    """By its unit, or where it has none, by its values."""
    if channel.unit.strip(" -"):
        return bool(RATE_UNIT.search(channel.unit))
    (low, high), values = PLAUSIBLE_BPM[kind], _thinned(channel)[1]
    values = values[_is_reading(values)]
    return bool(len(values) and np.mean((values >= low) & (values <= high)) > 0.9)


def _column(names: list[str], unused: set[int], kind: str, given: str | None) -> int | None:
    if given:
        return pick_columns((given,), names, FLAGS[kind])[0]
    found = [
        i
        for i, name in enumerate(names)
        if i not in unused and NAMES[kind].search(words(name)) and not NO_RATE.search(words(name))
    ]
    if len(found) > 1:
        raise InputError(f"{listed([names[i] for i in found])} all fit; pass {FLAGS[kind]}")
    return found[0] if found else None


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
