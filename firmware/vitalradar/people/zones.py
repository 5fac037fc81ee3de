"""The zones, as this radar sees them."""

import math
from itertools import combinations

import numpy as np

from vitalradar_hal import InputError, StreamInfo
from vitalradar_hal.source import SPEED_OF_LIGHT_M_S

from ..config import Zone
from ..scene.array import ReceiverArray
from .mixture import MOST_ABREAST
from .spot import APART_M, Spot

# Two echoes need this many range cells between them.
APART_CELLS = 3


def zone_at(zones: tuple[Zone, ...], spot: Spot, array: ReceiverArray | None) -> str | None:
    angle_deg = math.degrees(math.asin(array.sine(spot.phase))) if array else 0.0
    return next((zone.name for zone in zones if zone.holds(spot.range_m, angle_deg)), None)


def check_zones(zones: tuple[Zone, ...], info: StreamInfo) -> None:
    """Refuses zones that this radar cannot see, or cannot tell apart."""
    if zones and not info.has_range:
        raise InputError(
            "zones need a radar that measures range, and this one does not; remove them"
        )
    if not zones:
        return
    array, (near_m, far_m, step_m) = ReceiverArray.of(info), _range_axis(info)
    for zone in zones:
        if zone.angle_deg and not array:
            raise InputError(
                f"zone {zone.name} has angle_deg, but this radar measures no angle, for which two "
                "receivers must be known to stand half a wavelength apart along x; give their "
                "positions, or remove angle_deg and keep the zones apart in range"
            )
        if zone.range_m[0] >= far_m or zone.range_m[1] <= near_m:
            raise InputError(
                f"zone {zone.name} is outside the {near_m:.2f} to {far_m:.2f} m that the radar "
                "covers; change its range_m"
            )
    apart_m = max(APART_M, APART_CELLS * step_m)
    for first, second in combinations(zones, 2):
        one, other = (_middle(zone, array) for zone in (first, second))
        along, across = one.distances(other.range_m, other.phase)
        if math.hypot(along * APART_M / apart_m, across) < 1:
            aside = ", or further apart in angle" if array else ""
            raise InputError(
                f"this radar cannot tell zone {first.name} from {second.name}; put their middles "
                f"{apart_m:.2f} m apart in range{aside}, or join them"
            )
    for zone in zones:
        abreast = [each for each in zones if abs(sum(each.range_m) - sum(zone.range_m)) < APART_M]
        if len(abreast) > MOST_ABREAST:
            raise InputError(
                f"the zones {', '.join(each.name for each in abreast)} are side by side, and only "
                f"{MOST_ABREAST} people can be told apart at one range; join two of them"
            )


def _middle(zone: Zone, array: ReceiverArray | None) -> Spot:
    sine = np.sin(np.radians(zone.angle_deg or (0, 0))).mean()
    return Spot(sum(zone.range_m) / 2, float(sine * array.radians_per_sine) if array else 0.0)


def _range_axis(info: StreamInfo) -> tuple[float, float, float]:
    """The nearest and the furthest range, and the step."""
    if info.kind == "fmcw":
        step_m = SPEED_OF_LIGHT_M_S / (2 * (info.bandwidth_hz or 1))
        return (
            info.range_start_m,
            info.range_start_m + step_m * info.bins / (2 - info.is_complex),
            step_m,
        )
    step_m = info.range_step_m or 0.0
    ranges_m = info.ranges_m or (info.range_start_m, info.range_start_m + step_m * (info.bins - 1))
    return ranges_m[0], ranges_m[-1], step_m
