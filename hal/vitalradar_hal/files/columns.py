"""Decides which columns of a table are the time, I and Q."""

import logging
import re
from datetime import datetime

import numpy as np

from ..errors import InputError
from ..source import Source
from .column_kinds import Kind, column_kinds
from .matrix import Matrix
from .options import FileOptions, listed, pick_columns
from .phase import PHASE, OnUnitCircle, phase_unit, unwrapped
from .timing import Stamps, timed

log = logging.getLogger(__name__)

TIME = re.compile(
    r"\b(t|ts|x value|\w*time\w*|date\w*|seconds?|elapsed|millis|micros|zeit\w*|temps"
    r"|epoch|unix)\b"
)
COUNTER = re.compile(
    r"^(|#|n|no|nr|idx|index|sample( no| number| index)?|frame|row|unnamed 0|x sequence)$"
)
I_NAME = re.compile(r"\b(i|ifi|re|real|in ?phase)\b")
Q_NAME = re.compile(r"\b(q|ifq|im|imag\w*|quad\w*)\b")
CHANNEL = re.compile(
    r"^$|\b(c|ch|chan|channel|kanal|ai?|ain|adc|col|column|untitled|v|volts?|voltage|[abxy]) ?\d*\b"
)
COUNTS = "the %s %s is read as samples, but runs like a clock or a counter; check --columns"
MAX_NAMED = 8
UNITS_S = {
    r"ms|msec|millis\w*": 1e-3,
    r"[uµμ]s|usec|micros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"min|minutes": 60.0,
    r"s|secs?|seconds?|x value": 1.0,
}


def words(name: str) -> str:
    """In lower case and apart: radarI and Time_ms become "radar i" and "time ms"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|[#°]", spaced.lower()))


def time_unit_s(name: str) -> float | None:
    text = words(name)
    return next((unit for form, unit in UNITS_S.items() if re.search(rf"\b({form})\b", text)), None)


def is_time(name: str) -> bool:
    return bool(TIME.search(words(name)))


def find_stamps(
    table: Matrix,
    names: list[str],
    dated: list[int],
    starts: dict[int, datetime | None] | None = None,
) -> tuple[Stamps | None, set[int]]:
    """The time column, and all columns that hold no samples. `dated` ones are in seconds."""
    head = table.rows(0, 2000).real
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(head, axis=0)
    # A clock may wrap, or have a bad stamp.
    rises = ((~(steps >= 0)).sum(axis=0) <= len(head) // 200) & (steps > 0).any(axis=0)
    rises &= len(head) > 2
    clocks = [i for i, name in enumerate(names) if i in dated or is_time(name)]
    counts = [
        i
        for i, name in enumerate(names[:3])
        if rises[i] and COUNTER.match(words(name)) and np.mean(steps[:, i] == 1) > 0.98
    ]
    if not clocks and len(names) > 1:
        # An unnamed first column that only ever rises is the time.
        first = len(counts) if len(counts) < len(names) - 1 else 0
        is_unnamed = words(names[first]) in ("", "x") or time_unit_s(names[first])
        clocks = [first] if rises[first] and is_unnamed else []
    if not clocks:
        return None, set(counts)
    # Of several, the one with the finest stamps.
    best = max(clocks, key=lambda i: len(np.unique(head[:, i])) * rises[i])
    unit_s = 1.0 if best in dated else time_unit_s(names[best])
    started = next(filter(None, [(starts or {}).get(i) for i in (best, *dated)]), None)
    stamps = Stamps(table.column(best).real_part(), unit_s, _label(names, best), started)
    return stamps, {*clocks, *counts}


def _label(names: list[str], index: int) -> str:
    name = names[index][:40]
    return name if name and not name[0].isdigit() else str(index + 1)


def from_table(
    table: Matrix,
    names: list[str],
    options: FileOptions,
    dated: list[int],
    starts: dict[int, datetime | None] | None = None,
    **found: object,
) -> Source:
    stamps, skipped = find_stamps(table, names, dated, starts)
    return from_columns(table, names, stamps, skipped, options, **found)


def from_columns(
    table: Matrix,
    names: list[str],
    stamps: Stamps | None,
    skipped: set[int],
    options: FileOptions,
    **found: object,
) -> Source:
    """`skipped` are the columns that are known to hold no samples."""
    kinds = column_kinds(table)
    rest = [i for i, kind in enumerate(kinds) if kind != "empty" and i not in skipped]
    if (options.range_step_m or found.get("range_step_m")) and len(rest) > 2:
        is_given = len(options.columns) > 2
        chosen = pick_columns(options.columns, names) if is_given else _bins(rest, kinds)
        shape, every = (table.shape[0], len(chosen)), slice(0, table.shape[1])
        signal = Matrix(shape, table.is_complex, lambda rows, _: table.read(rows, every)[:, chosen])
        source = noted(timed(signal, stamps, options, **found), f"{shape[1]} columns as range bins")
    else:
        is_given = bool(options.columns)
        chosen = pick_columns(options.columns, names) if is_given else _guess(names, rest, kinds)
        if len(chosen) > 2:
            raise InputError(
                "--columns takes I and Q, or one column; a radargram needs --range-step"
            )
        parts = [(_label(names, i), table.column(i)) for i in chosen]
        source = from_channels("column", parts, stamps, options, **found)
        empty = [
            i for i, kind in enumerate(kinds) if kind == "empty" and words(names[i]) in ("i", "q")
        ]
        if empty and len(chosen) == 1 and not is_given:
            log.warning(
                "the column %s holds no numbers, so only one channel is read", names[empty[0]]
            )
    left_out = [i for i in rest if kinds[i] != "samples" and i not in chosen and not is_given]
    for i in left_out[:MAX_NAMED]:
        source.findings = f"{source.findings}; column {_label(names, i)} left out as a {kinds[i]}"
    for i in [i for i in chosen if kinds[i] == "clock or counter"][: MAX_NAMED * (len(chosen) > 2)]:
        log.warning(COUNTS, "column", _label(names, i))
    return source


def from_channels(
    noun: str,
    parts: list[tuple[str, Matrix]],
    stamps: Stamps | None,
    options: FileOptions,
    **found: object,
) -> Source:
    """From I and Q, or one signal, which may be a phase. Each part has its name."""
    for name, part in parts:
        if column_kinds(part) == ["clock or counter"]:
            log.warning(COUNTS, noun, name)
    (name, signal), *second = parts
    signal = signal.with_imaginary(second[0][1]) if second else signal
    found |= {"range_step_m": None}
    if unit := phase_unit(signal, words(name), options):
        source = OnUnitCircle(timed(unwrapped(signal, unit), stamps, options, **found), unit)
        return noted(source, f"{noun} {name} as a phase in {unit}")
    read = choose_channels(noun, [name for name, _ in parts], signal.is_complex)
    return noted(timed(signal, stamps, options, **found), read)


def choose_channels(noun: str, names: list[str], is_complex: bool) -> str:
    what = "I and Q" if is_complex else "one channel"
    return f"{noun}{'s' * (len(names) > 1)} {' and '.join(names)} as {what}"


def noted(source: Source, note: str) -> Source:
    source.findings = "; ".join(filter(None, [note, source.findings]))
    return source


def i_and_q(names: list[str]) -> list[int]:
    """Empty unless exactly one name says I and another Q."""
    found = [
        [k for k, name in enumerate(names) if own.search(words(name))] for own in (I_NAME, Q_NAME)
    ]
    is_clear = [len(each) for each in found] == [1, 1] and found[0] != found[1]
    return [found[0][0], found[1][0]] if is_clear else []


def _bins(rest: list[int], kinds: list[Kind]) -> list[int]:
    """A constant keeps its place on the range axis, unless it is a label beside the bins."""
    inner = [i for i in rest if kinds[i] in ("samples", "constant")]
    if len(inner) < 2:
        raise InputError("its columns are clocks or counters, not range bins; check the file")
    return [i for i in rest if inner[0] <= i <= inner[-1] and kinds[i] != "clock or counter"]


def named_signal(names: list[str]) -> list[int]:
    """I and Q, or else a phase; empty unless the names tell."""
    phases = [k for k, name in enumerate(names) if PHASE.search(words(name))]
    # A module also gives the phase after its own filters for breathing and for the heart.
    phases = [k for k in phases if "total" in words(names[k])] or phases
    return i_and_q(names) or phases * (len(phases) == 1)


def _guess(names: list[str], rest: list[int], kinds: list[Kind]) -> list[int]:
    if named := named_signal([names[i] for i in rest]):
        return [rest[k] for k in named]
    rest = [i for i in rest if kinds[i] != "clock or counter"]
    rest = [i for i in rest if kinds[i] == "samples"] or rest
    if len(rest) == 1 or (len(rest) == 2 and all(CHANNEL.search(words(names[i])) for i in rest)):
        return rest
    if not rest:
        raise InputError("no column holds samples, only clocks or counters; check the file")
    raise InputError(
        f"which of the columns {listed(names)} are the radar's? Pass --columns I,Q or "
        "--columns NAME; for a radargram, --range-step METRES"
    )
