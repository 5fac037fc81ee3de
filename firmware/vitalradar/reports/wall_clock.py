"""A recording's seconds as the time of day, where its start is known."""

from datetime import datetime, timedelta

from vitalradar_hal.files.cells import NO_DATE


def stamp(started: datetime | None, t: float) -> str:
    """ISO 8601, with as much of the date and the zone as the recording gives; or empty."""
    if started is None:
        return ""
    text = (started + timedelta(seconds=t)).isoformat(timespec="seconds").replace("+00:00", "Z")
    return text.partition("T")[2] if started.date() == NO_DATE else text


def time_of_day(started: datetime | None, t: float) -> str:
    return stamp(started, t).rpartition("T")[2][:8]
