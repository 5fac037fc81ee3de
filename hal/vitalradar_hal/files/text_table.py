"""Reads a table of text, however it was saved, into a matrix on disk."""

import csv
import gzip
import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ..errors import InputError
from ..source import MAX_CHANNELS, Samples
from ..text import encoding_of
from .cells import (
    MISSING,
    MomentReader,
    Reader,
    are_complex,
    is_date,
    is_moment,
    is_value,
    number_reader,
    read_plain,
)
from .datatypes import BLOCK_VALUES
from .matrix import Matrix, Store
from .monitor_lines import as_rows

log = logging.getLogger(__name__)

MAX_LINE = 1 << 20
HEAD_LINES, HEAD_CHARACTERS = 1000, 1 << 19
MAX_FOOTER_LINES = 20
# Beyond a footer, this share of the rows may be bad.
MAX_BAD_SHARE = 0.02
UNIT = re.compile(
    r"[\[(].*[\])]|[munµ]?[sv]|sec\w*|volts?|sequence|counts?|adc|lsb|b?r?pm|1?/min|hz|%|-|", re.I
)
DELIMITERS = "\t;|, "
# Text has next to none of these; in any binary format they are one byte in ten, or more.
CONTROL_BYTES, MAX_CONTROL_SHARE = bytes([*range(9), *range(14, 26), *range(28, 32)]), 0.05
COMMENTS = ("#", "%", "//")

Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    values: Matrix
    """What is missing, and every column of words, is NaN."""
    names: list[str]
    dated: list[int]
    """Columns of dates or times of day, now in seconds since their first."""
    preamble: list[list[str]]
    starts: dict[int, datetime | None] | None = None
    """The first cell of each dated column."""
    dropped: int = 0
    """Rows that were left out."""


def read_table(path: Path, is_ragged: bool = False) -> Table:
    """In a ragged table a row ends after its last reading. In any other, such a row was cut."""
    with path.open("rb") as raw:
        opener = gzip.open if raw.read(2) == b"\x1f\x8b" else open
    with opener(path, "rb") as raw:
        start = raw.read(1 << 16)
    encoding = encoding_of(start)
    if _is_binary(start) and encoding == "utf-8-sig":
        raise InputError(
            "this is no format that vitalradar reads; give SigMF, CSV, WAV, EDF, npy, mat or h5, "
            "or for bare samples pass --datatype TYPE"
        )
    if encoding == "utf-8-sig" and b"\xb5s" in start and b"\xc2\xb5s" not in start:
        encoding = "cp1252"  # the only letter of a code page that means something here
    with opener(path, "rt", encoding=encoding, errors="replace") as file:
        return _Parser(as_rows(_lines(file)), is_ragged).table()


def _is_binary(start: bytes) -> bool:
    """A power cut leaves a run of zero bytes in a log, and some apps end a note with one."""
    rest = re.sub(rb"\0{16,}", b"", start)
    controls = len(rest) - len(rest.translate(None, CONTROL_BYTES))
    return b"\0" in start and (
        controls > MAX_CONTROL_SHARE * len(rest) or b"\n" not in rest.replace(b"\r", b"\n")
    )


def _lines(file: TextIO) -> Iterator[Line]:
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE:
            raise InputError(
                f"line {number} is over {MAX_LINE} characters; put one sample on a line"
            )
        if "\0" in line:  # a run of them within a line joins the halves of two rows
            line = re.sub(r"(?<=[^\0])\0{16,}(?=[^\0\n])", " lost ", line).replace("\0", "")
        if line.strip('\x1a"\n' + DELIMITERS):
            yield number, line


def _split(line: str, delimiter: str) -> list[str]:
    line = line.rstrip("\n")
    if delimiter == " ":
        line = line.strip()
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _values(cells: list[str]) -> int:
    return sum(map(is_value, cells))


def _is_spoilt_data(above: list[list[str]], columns: tuple[int, ...]) -> bool:
    """Whether the last row above the data is a sample with one bad cell, under the real header."""
    if len(above) < 2 or not len(above[-2]) == len(above[-1]) > columns[-1]:
        return False
    header, row = (_values([own[k] for k in columns]) for own in above[-2:])
    return header == 0 and row == len(columns) - 1 > 0


def _short_rows_before(above: list[list[str]], width: int) -> int:
    """How many of the last rows above the data are data that stops early, under the header."""
    for count, row in enumerate(reversed(above)):
        missing = sum(cell.strip().lower() in MISSING for cell in row)
        if len(row) >= width or not 0 < _values(row) >= len(row) - missing:
            return count if len(row) >= width and not _values(row) else 0
    return 0


class _Parser:
    def __init__(self, lines: Iterator[Line], is_ragged: bool) -> None:
        head, size = [], 0
        for line in lines:
            head.append(line)
            size += len(line[1])
            if len(head) >= HEAD_LINES or (size > HEAD_CHARACTERS and len(head) > 3):
                break
        self._delimiter = self._find_delimiter([text for _, text in head])
        rows = [_split(text, self._delimiter) for _, text in head]
        first = self._first_data_row(rows, is_ragged)
        self._preamble, examples = rows[:first], rows[first:]
        usual = Counter(map(len, examples)).most_common(1)[0][0]
        # A header may name last columns that most rows leave out.
        self._named = len(rows[first - 1]) if first and self._delimiter != " " else 0
        self._width = max(usual, min(self._named, max(map(len, examples))))
        if self._width > MAX_CHANNELS:
            raise InputError(f"over {MAX_CHANNELS} columns; put one sample or frame on each line")
        self._lines = chain(head[first:], lines)
        self._is_complex = False
        self._readers: dict[int, Reader] = {}
        self._bad: list[int] = []
        self._first_fault, self._seen = "", 0
        for i in range(self._width):
            cells = [row[i] for row in examples if len(row) > i]
            cells = [cell for cell in cells if cell.strip().lower() not in MISSING]
            if 2 * _values(cells) > len(cells):
                is_dated = 2 * sum(map(is_moment, cells[:21])) > len(cells[:21])
                self._readers[i] = MomentReader() if is_dated else number_reader(cells)
                self._is_complex |= are_complex([cell for cell in cells if is_value(cell)])
        if not self._readers:
            raise InputError("no column of it holds numbers; check the file")
        self._least = max((i + 1 for i in self._readers if i < usual), default=1)
        self._least = min(self._least, 2) if is_ragged else self._least
        self._date = self._date_column(examples[0])

    def _date_column(self, row: list[str]) -> tuple[int, int] | None:
        """Where the date stands apart from the time of day: the column of each."""
        dates = [i for i, cell in enumerate(row) if is_date(cell)]
        times = [i for i, own in self._readers.items() if isinstance(own, MomentReader)]
        if not (dates and times and times[0] < len(row)):
            return None
        self._readers.pop(dates[0], None)  # 14.05.2024 passes for a number
        return (dates[0], times[0]) if is_moment(f"{row[dates[0]]} {row[times[0]]}") else None

    def table(self) -> Table:
        dtype, store = np.dtype(complex if self._is_complex else float), Store()
        step = max(BLOCK_VALUES // 4 // self._width, 1)
        batches = iter(lambda: list(islice(self._lines, step)), [])
        store.append(np.asarray(self._batch(batch), dtype).tobytes() for batch in batches)
        count = store.file.tell() // (dtype.itemsize * self._width)
        if not count:
            raise InputError("no row of it holds samples; check the file")
        dated = [i for i, reader in self._readers.items() if isinstance(reader, MomentReader)]
        values = store.matrix(0, dtype, (count, self._width))
        if self._bad:
            lines = ", ".join(map(str, self._bad[:10])) + ", ..." * (len(self._bad) > 10)
            log.warning("bad rows are left out, on line %s; %s", lines, self._first_fault)
        starts = {
            i: own._started for i, own in self._readers.items() if isinstance(own, MomentReader)
        }
        return Table(values, self._names(), dated, self._preamble, starts, len(self._bad))

    @staticmethod
    def _find_delimiter(lines: list[str]) -> str:
        """The one that leaves the fewest cells of the last lines unreadable."""
        last = lines[len(lines) // 2 :][:30]

        def fit(delimiter: str) -> tuple[float, bool]:
            cells = [c for line in last for c in _split(line, delimiter) if c.strip()]
            words = (
                c for c in cells if not is_value(c) or re.search(r"\d +[\d+-]|\d\t", c.strip())
            )
            wrong = sum(any(map(str.isdigit, c)) and not is_moment(c) for c in words)
            return round(wrong / (len(cells) + 1), 1), not any(delimiter in line for line in last)

        best = min(DELIMITERS, key=fit)
        # Under a header of one word, 0,5 is one number and not two.
        is_lone = lines and best == "," and all(line.count(",") <= 1 for line in last)
        header = next((line for line in reversed(lines[:50]) if re.match('"?[A-Za-z]', line)), ",")
        return "\t" if is_lone and "," not in header and len(header.split()) <= 2 else best

    @staticmethod
    def _first_data_row(rows: list[list[str]], is_ragged: bool) -> int:
        """The first that has values where the later rows have them, and no words there."""
        late = rows[len(rows) // 2 :][:30]
        shapes = Counter(tuple(i for i, cell in enumerate(row) if is_value(cell)) for row in late)
        usual = shapes.most_common(1)[0][0] if shapes else ()
        for i, row in enumerate(rows if usual else []):
            cells = [row[k] if k < len(row) else "absent" for k in usual]
            is_data = all(is_value(cell) or cell.strip().lower() in MISSING for cell in cells)
            # A spreadsheet's own header can be the numbers of the columns.
            is_numbering = len(row) > 2 and row[-3:] == [str(len(cells) - k) for k in (3, 2, 1)]
            has_label = (
                bool(row[0].strip()) and 0 not in usual and not any(r[0].strip() for r in late)
            )
            if is_data and _values(cells) and not has_label and not (i == 0 and is_numbering):
                short = _short_rows_before(rows[:i], usual[-1] + 1)
                # A radargram's header may be one word, and then its ranges.
                is_spoilt = (is_ragged or len(usual) <= 4) and _is_spoilt_data(rows[:i], usual)
                return i - (short or is_spoilt)
        raise InputError(
            "no table of numbers was found in it; give SigMF, CSV, WAV, EDF, npy, mat or h5"
        )

    def _names(self) -> list[str]:
        """The last line above the data, with the one before if this one only gives the units."""
        above = [[cell.strip(" #%'") for cell in row] for row in self._preamble[-2:]]
        above = [row[1:] if self._delimiter == " " and not row[0] else row for row in above]
        above = [row for row in above if len(row) > max(self._readers, default=0)]
        if not (above and all(UNIT.fullmatch(cell) for cell in above[-1][: self._width - 1])):
            above = above[-1:]
        columns = ([row[i] for row in above if i < len(row)] for i in range(self._width))
        return [" ".join(parts).removesuffix(" -").strip() for parts in columns]

    def _batch(self, lines: list[Line]) -> Samples | list[list[float | complex]]:
        """numpy reads plain numbers many times faster than the tolerant way below."""
        self._seen += len(lines)
        if list(self._readers.values()) == [read_plain] * self._width:
            with suppress(ValueError):
                texts, delimiter = [text for _, text in lines], self._delimiter.strip(" ") or None
                values = np.loadtxt(texts, delimiter=delimiter, comments=None, ndmin=2)
                if values.shape[1] == self._width:
                    return values
        rows = list(self._rows(lines))
        if len(self._bad) > MAX_FOOTER_LINES + MAX_BAD_SHARE * self._seen:
            raise InputError(
                f"{len(self._bad)} of its first {self._seen} rows are bad: {self._first_fault}; "
                "mend or delete such rows"
            )
        return rows

    def _rows(self, lines: list[Line]) -> Iterator[list[float | complex]]:
        for number, line in lines:
            cells = _split(line, self._delimiter)
            if cells in self._preamble[-50:] or (
                line.lstrip().startswith(COMMENTS) and cells[0].lower() not in MISSING
            ):
                continue
            try:
                yield self._row(cells)
            except ValueError as error:
                self._bad.append(number)
                self._first_fault = self._first_fault or f"line {number} {error}"

    def _row(self, cells: list[str]) -> list[float | complex]:
        if len(cells) < self._least or any(map(str.strip, cells[max(self._width, self._named) :])):
            raise ValueError(f"has {len(cells)} cells, not {self._width}")
        cells += [""] * (self._width - len(cells))
        if self._date and cells[self._date[1]].strip():
            cells[self._date[1]] = " ".join(cells[i].strip() for i in self._date)
        row: list[float | complex] = [np.nan] * self._width
        for i, read in self._readers.items():
            try:
                row[i] = read(cells[i])
            except (ValueError, OverflowError):
                if cells[i].strip().lower() not in MISSING:
                    raise ValueError(f"has {cells[i][:30]!r} where a number should be") from None
        return row
