"""Lines from a serial monitor or plotter, such as `12:00:01.250 -> I:512 Q:498`, as table rows."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, dropwhile, islice

from .cells import is_value

Line = tuple[int, str]

HEAD_LINES = 200
STAMP = re.compile(r"\s*\[?((?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?)(?:\] ?| ?-?> ?)")
LABELLED = re.compile(
    r"(?<!\w)([A-Za-z_]\w{0,31}) ?[:=] *([-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?)(?![\d.:])"
)


def as_rows(lines: Iterator[Line]) -> Iterator[Line]:
    """Any other text passes as it is."""
    head = list(islice(lines, HEAD_LINES))
    late = [text[:500] for _, text in head[len(head) // 2 :]]
    is_stamped = 2 * sum(bool(STAMP.match(text)) for text in late) > len(late)
    bodies = [STAMP.sub("", text, 1) for text in late]
    shapes = Counter(tuple(name for name, _ in LABELLED.findall(body)) for body in bodies)
    labels, count = shapes.most_common(1)[0] if late else ((), 0)
    if 2 * count > len(late) and labels and not is_stamped and _follows_a_clock(bodies):
        return ((n, LABELLED.sub(r"\2", text)) for n, text in chain(head, lines))
    if 2 * count <= len(late) or not all(
        re.match(r"\s*[>{\"]?[A-Za-z_]", body) for body in bodies[:1]
    ):
        labels = ()
    if not (is_stamped or labels):
        return chain(head, lines)
    delimiter = "\t" if labels else next((d for d in "\t;|," if d in bodies[0]), " ")
    header = [(0, "\t".join(["clock time"] * is_stamped + list(labels)) + "\n")] if labels else []
    rows = ((n, _row(text, is_stamped, labels, delimiter)) for n, text in chain(head, lines))
    if labels:  # what comes before the first sample is the sketch's greeting
        rows = (row for row in dropwhile(lambda row: row[1].startswith("?"), rows))
    return chain(header, rows)


def _follows_a_clock(bodies: list[str]) -> bool:
    """Whether the lines are like `0.05,I:512,Q:498`: one plain value, then labelled ones."""
    rests = (LABELLED.sub("", body).strip("\t;|, \n") for body in bodies)
    return 2 * sum(map(is_value, rests)) > len(bodies)


def _row(text: str, is_stamped: bool, labels: tuple[str, ...], delimiter: str) -> str:
    stamp = STAMP.match(text) if is_stamped else None
    if is_stamped and not stamp:
        return "?" + text if labels else text
    cells, body = ([stamp[1].replace(",", ".")], text[stamp.end() :]) if stamp else ([], text)
    if not labels:
        return delimiter.join([*cells, body])
    pairs = LABELLED.findall(body)
    if tuple(name for name, _ in pairs) != labels:
        return "?" + text
    return delimiter.join([*cells, *(value for _, value in pairs)]) + "\n"
