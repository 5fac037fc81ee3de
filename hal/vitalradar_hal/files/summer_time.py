"""Finds where stamps in local time, with no zone, change to summer time or back."""

from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ..source import Samples

HOUR_S = 3600.0
# A clock changes twice a year. More steps of an hour than this are a logger's schedule.
MAX_CHANGES = 8


def summer_time_shifts_s(times_s: Samples, step_s: float, started: datetime | None) -> Samples:
    """For each step between these times since `started`: by how much the clock was changed."""
    steps_s = np.diff(times_s)
    shifts_s = np.zeros(len(steps_s))
    if started and not started.tzinfo:
        is_an_hour = abs(abs(steps_s - step_s) - HOUR_S) < max(3 * step_s, 2)
        for i in np.flatnonzero(is_an_hour)[:MAX_CHANGES]:
            if steps_s[i] < 0:
                shifts_s[i] = -HOUR_S
            elif _is_skipped_somewhere(started, float(times_s[i]) + step_s / 2):
                shifts_s[i] = HOUR_S
    return shifts_s


@lru_cache(MAX_CHANGES)
def _is_skipped_somewhere(started: datetime, from_s: float) -> bool:
    """Whether some zone's clocks leave out the hour that begins about then."""
    try:
        ends = [started + timedelta(seconds=from_s + s) for s in (60, HOUR_S - 60)]
    except OverflowError:
        return False

    def is_skipped(moment: datetime, zone: ZoneInfo) -> bool:
        before, after = (zone.utcoffset(moment.replace(fold=fold)) for fold in (0, 1))
        return before is not None and after is not None and before < after

    zones = map(ZoneInfo, available_timezones())
    return any(all(is_skipped(moment, zone) for moment in ends) for zone in zones)
