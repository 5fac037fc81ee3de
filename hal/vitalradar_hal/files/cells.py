"""Reading one column's cells as numbers or as dates, in whichever way its writer spells them."""

import math
import re
import unicodedata
from collections.abc import Callable
from datetime import datetime, timedelta

from ..errors import InputError

Reader = Callable[[str], float | complex]

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?"}
MISSING |= {"#div/0!", "#num!", "#ref!", "#value!"}
_LEDGER_MINUS = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")
_NOISE = re.compile(r"[\s'\u2019\u00a0\u202f()]")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf\w*", re.IGNORECASE)
_COMPLEX = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?([+-][\d.]+(e[+-]?\d+)?)?[ij]", re.IGNORECASE)
_MOMENT = re.compile(
    r"(?:(\d{1,4})[-/. ](\d{1,2}|[a-z]{3,9})[-/. ](\d{1,4}),?[ t_]+)?"
    r"(?:(\d{1,2}):)?(\d{1,2}):(\d{2}(?:[.,:]\d+)?) ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def _bare(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return _NOISE.sub("", _LEDGER_MINUS.sub(r"-\1\2", cell.strip()))


def is_value(cell: str) -> bool:
    bare = _bare(cell)
    return bool(_NUMBER.fullmatch(bare) or _COMPLEX.fullmatch(bare) or is_moment(cell))


def is_moment(cell: str) -> bool:
    return bool(_MOMENT.fullmatch(cell.strip()))


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(_bare(cell)))


def number_reader(examples: list[str]) -> Reader:
    """Chooses the decimal mark from the column's first cells."""
    cells = [_bare(cell) for cell in examples if is_value(cell)]
    if any(map(is_complex, cells)):
        return lambda cell: complex(_bare(cell).lower().replace("i", "j"))
    marks = {mark for mark in ".," if any(mark in cell for cell in cells)}
    grouping = {mark for mark in marks if _groups(mark, cells)}
    if len(marks - grouping) > 1:
        raise InputError("a column has both decimal points and decimal commas; use one of them")
    table = str.maketrans({",": ".", **dict.fromkeys(grouping, "")})

    def read(cell: str) -> float:
        try:
            return float(cell.translate(table) if grouping or "," in cell else cell)
        except ValueError:
            return float(_bare(cell).translate(table))

    return read


def _groups(mark: str, cells: list[str]) -> bool:
    """Whether the mark parts thousands. A whole column like 1,234 may be read either way: that
    changes only the scale, and no result depends on the scale."""
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d\{mark}]\d*)?")
    marked = [cell for cell in cells if mark in cell]
    is_plain = len(marked) < len(cells) or any(len(re.findall("[.,]", c)) > 1 for c in marked)
    return is_plain and all(map(grouped.fullmatch, marked))


class MomentReader:
    """Seconds since the column's first cell.

    Only the time of day is read, and a step back by half a day or more is midnight. So the order
    of day and month, which a file does not state, does not matter.
    """

    def __init__(self) -> None:
        self._last: timedelta | None = None
        self._elapsed = timedelta()

    def __call__(self, cell: str) -> float:
        found = _MOMENT.fullmatch(cell.strip())
        if not found:
            raise ValueError(cell)
        hours, minutes, seconds, half, zone = found.groups()[3:]
        hour = int(hours or 0) % (12 if half else math.inf) + 12 * (str(half).lower() == "pm")
        now = timedelta(
            hours=hour, minutes=int(minutes), seconds=float(re.sub("[,:]", ".", seconds))
        )
        if zone and zone[0] in "+-":
            now -= datetime.strptime(zone, "%z").utcoffset() or timedelta()
        cycle = timedelta(hours=24 if hours else 1)
        if self._last is not None:
            self._elapsed += (now - self._last + cycle / 2) % cycle - cycle / 2
        self._last = now
        return self._elapsed.total_seconds()
