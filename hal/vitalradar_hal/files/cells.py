"""Reading one column's cells as numbers or as dates, in whichever way its writer spells them."""

import math
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone

from ..errors import InputError

Reader = Callable[[str], float | complex]

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "?"}
MISSING |= {"#div/0!", "#num!", "#ref!", "#value!"}
LEDGER_MINUS = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")
NOISE = re.compile(r"[\s'\u2019\u00a0\u202f()]")
NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf\w*", re.IGNORECASE)
COMPLEX = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?([+-][\d.]+(e[+-]?\d+)?)?[ij]", re.IGNORECASE)
MOMENT = re.compile(
    r"(?:(\d{1,4})[-/. ](\d{1,2}|[a-z]{3,9})[-/. ](\d{1,4}),?[ t_]+)?"
    r"(?:(\d{1,2}):)?(\d{1,2}):(\d{2}(?:[.,:]\d+)?) ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
CLOCK = re.compile(
    r"(?<![\d+-])\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m\b)?( ?(z|utc|gmt|[+-]\d\d:?\d\d)\b)?"
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]* ")
MONTH_FIRST = re.compile(r"^([a-z]{3,9})\.? (\d{1,2}) ")
DATE = re.compile(r"\d{1,4}([-/. ])(\d{1,2}|[a-z]{3,9})\1\d{2,4}", re.IGNORECASE)


def _bare(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return NOISE.sub("", LEDGER_MINUS.sub(r"-\1\2", cell.strip()))


def is_value(cell: str) -> bool:
    bare = _bare(cell)
    return bool(NUMBER.fullmatch(bare) or COMPLEX.fullmatch(bare) or is_moment(cell))


def is_moment(cell: str) -> bool:
    return bool(_moment(cell))


def is_date(cell: str) -> bool:
    """With no time of day."""
    return bool(DATE.fullmatch(_day_first(cell.lower())))


def _moment(cell: str) -> re.Match[str] | None:
    """Apps also write `23:10:04 May 14 2024`, and C writes `Tue May 14 23:10:04 2024`."""
    found = MOMENT.fullmatch(cell.strip())
    if found or len(cell) > 60 or not (clock := CLOCK.search(cell.lower())):
        return found
    day = _day_first(f"{cell[: clock.start()]} {cell[clock.end() :]}".lower())
    return MOMENT.fullmatch(f"{day} {clock[0].replace('gmt', 'utc')}")


def _day_first(text: str) -> str:
    words = " ".join(text.replace(",", " ").split())
    return MONTH_FIRST.sub(r"\2 \1 ", WEEKDAY.sub("", words))


def is_complex(cell: str) -> bool:
    return bool(COMPLEX.fullmatch(_bare(cell)))


def are_complex(cells: list[str]) -> bool:
    """A stray i or j in a column of real numbers is damage."""
    return 20 * sum(map(is_complex, cells)) > len(cells)


def number_reader(examples: list[str]) -> Reader:
    """Chooses the decimal mark from the column's first cells."""
    cells = [_bare(cell) for cell in examples if is_value(cell)]
    if are_complex(cells):
        return lambda cell: complex(_bare(cell).lower().replace("i", "j"))
    marks = {mark for mark in ".," if any(mark in cell for cell in cells)}
    grouping = {mark for mark in marks if _groups(mark, cells)}
    if len(marks - grouping) > 1:
        raise InputError("a column has both decimal points and decimal commas; use one of them")
    if not grouping and "," not in marks:
        return read_plain
    table = str.maketrans({",": ".", **dict.fromkeys(grouping, "")})

    def read(cell: str) -> float:
        try:
            return float(cell.translate(table) if grouping or "," in cell else cell)
        except ValueError:
            return float(_bare(cell).translate(table))

    return read


def read_plain(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return float(_bare(cell).replace(",", "."))


def _groups(mark: str, cells: list[str]) -> bool:
    """Whether the mark parts thousands. A whole column like 1,234 may be read either way: that
    changes only the scale, and no result depends on the scale."""
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d\{mark}]\d*)?")
    marked = [cell for cell in cells if mark in cell]
    is_plain = len(marked) < len(cells) or any(len(re.findall("[.,]", c)) > 1 for c in marked)
    return is_plain and all(map(grouped.fullmatch, marked))


NO_DATE = date(1900, 1, 1)
"""Stands in where only the time of day is known."""
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def _date(first: str | None, second: str, third: str, is_dotted: bool) -> date | None:
    """None where the order of day and month cannot be told."""
    if first is None:
        return None
    try:
        month = int(second) if second.isdecimal() else MONTHS.split().index(second[:3].lower()) + 1
        if len(first) == 4:
            return date(int(first), month, int(third))
        year = int(third) + 2000 * (len(third) <= 2)
        if is_dotted or not second.isdecimal() or int(first) > 12:
            return date(year, month, int(first))
        return date(year, int(first), month) if month > 12 else None
    except ValueError:
        return None


class MomentReader:
    """Seconds since the column's first cell.

    Where the dates are missing or ambiguous, a step back by half a day or more is midnight.
    """

    def __init__(self) -> None:
        self._last: tuple[timedelta, date | None] | None = None
        self._elapsed = timedelta()
        self._started: datetime | None = None

    def __call__(self, cell: str) -> float:
        found = _moment(cell)
        if not found:
            raise ValueError(cell)
        first, second, third, hours, minutes, seconds, half, zone = found.groups()
        if (
            (first or half) and not hours and seconds.isdecimal()
        ):  # a spreadsheet's 14.05.2024 23:10
            hours, minutes, seconds = minutes, seconds, "0"
        day = _date(first, second, third, is_dotted=found[0][len(first or "")] == ".")
        hour = int(hours or 0) % (12 if half else math.inf) + 12 * (str(half).lower() == "pm")
        now = timedelta(
            hours=hour, minutes=int(minutes), seconds=float(re.sub("[,:]", ".", seconds))
        )
        offset = datetime.strptime(zone, "%z").utcoffset() if zone and zone[0] in "+-" else None
        if self._last is None and hours and (day or NO_DATE).year < 9000:
            tzinfo = timezone(offset or timedelta()) if zone else None
            self._started = datetime.combine(day or NO_DATE, time(), tzinfo) + now
        now -= offset or timedelta()
        if self._last is not None:
            before, day_before = self._last
            cycle = timedelta(hours=24 if hours else 1)
            near = (now - before + cycle / 2) % cycle - cycle / 2
            self._elapsed += day - day_before + now - before if day and day_before else near
        self._last = now, day
        return self._elapsed.total_seconds()
