"""A reference file as plain series."""

from pathlib import Path

from ..reports.reference import Reference, Series

EPOCH_S = 1e8


def read_reference(path: Path, offset_s: float, named: dict[str, str | None]) -> dict[str, Series]:
    """`named` gives each rate's column, or None to find it by its header."""
    return {
        kind: (t + offset_s, rates) for kind, (t, rates) in Reference(path, named).rates.items()
    }
