"""Zones around the people who were seen while aiming."""

from itertools import pairwise
from typing import Any, NamedTuple

from ..people.spot import APART_M

# How far a zone reaches before and behind its people, if no other is there.
MARGIN_M = 0.5


class Place(NamedTuple):
    range_m: float
    angle_deg: float | None

    def __str__(self) -> str:
        angle = "" if self.angle_deg is None else f", {self.angle_deg:+.0f} degrees"
        return f"at {self.range_m:.2f} m{angle}"


def zones_around(places: list[Place]) -> dict[Place, dict[str, Any]]:
    """`places` rise in range. Rows part halfway between people, and so do the seats of a row."""
    rows = [[places[0]]]
    for before, place in pairwise(places):
        is_abreast = place.range_m - before.range_m < 2 * APART_M and place.angle_deg is not None
        if is_abreast:
            rows[-1].append(place)
        else:
            rows.append([place])
    between_m = [(near[-1].range_m + far[0].range_m) / 2 for near, far in pairwise(rows)]
    edges_m = [max(places[0].range_m - MARGIN_M, 0), *between_m, places[-1].range_m + MARGIN_M]
    zones: dict[Place, dict[str, Any]] = {}
    for row, span_m in zip(rows, pairwise(edges_m), strict=True):
        row.sort(key=lambda place: place.angle_deg or 0)
        between = [((a.angle_deg or 0) + (b.angle_deg or 0)) / 2 for a, b in pairwise(row)]
        for place, span_deg in zip(row, pairwise([-90, *between, 90]), strict=True):
            zones[place] = {"range_m": [round(edge, 2) for edge in span_m]}
            if len(row) > 1:
                zones[place]["angle_deg"] = [round(edge) for edge in span_deg]
    return zones
