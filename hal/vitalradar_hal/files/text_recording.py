"""A recording in CSV or other text, from a logger, an oscilloscope, LabVIEW or a spreadsheet."""

import re
from pathlib import Path

from ..source import Source
from .columns import from_table
from .options import FileOptions
from .text_table import read_table

NUMBER = r"[\s:=,;]+(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*"
RATE = re.compile(
    rf"\b(?:sampl\w*[ _]?(?:rate|freq\w*)(?: ?\(?_?hz\)?)?|fs){NUMBER}(k?)(?:hz|s/s|sa/s|sps|;|$)"
)
INTERVAL = re.compile(rf"\b(?:sample interval|delta_x|increment){NUMBER}(m?)(?:s\b|;|$)")


def open_text(path: Path, options: FileOptions) -> Source:
    table = read_table(path)
    rate_hz = _stated_rate_hz(table.preamble)
    starts = table.starts
    source = from_table(
        table.values, table.names, options, table.dated, starts, sample_rate_hz=rate_hz
    )
    source.findings = (
        f"{source.findings}; {table.dropped or 'no'} row{'s' * (table.dropped != 1)} dropped"
    )
    return source


def _stated_rate_hz(preamble: list[list[str]]) -> float | None:
    """Instruments state it above the table: beside its label, or under it."""
    pairs = [";".join(row) for row in preamble]
    if len(preamble) > 1:
        pairs += [";".join(pair) for pair in zip(*preamble[-2:], strict=False)]
    for text in map(str.lower, pairs):
        if found := RATE.search(text):
            return float(found[1].replace(",", ".")) * (1e3 if found[2] else 1)
        if (found := INTERVAL.search(text)) and (interval := float(found[1].replace(",", "."))):
            return float(f"{(1e3 if found[2] else 1) / interval:.12g}")
    return None
