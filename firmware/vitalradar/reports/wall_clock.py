"""A recording's seconds as the time of day, where its start is known."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate

from vitalradar_hal.files.cells import NO_DATE
from vitalradar_hal.source import ClockStep


class WallClock:
    """It follows the recording's own clock, also where that was set."""

    def __init__(self, started: datetime | None = None, steps: Sequence[ClockStep] = ()) -> None:
        self.started = started
        self.has_date = started is not None and started.date() != NO_DATE
        self.steps_t = [step.t for step in steps] if started else []
        self._shifts_s = [0.0, *accumulate(step.shift_s for step in steps)]

    def shift_s(self, t: float) -> float:
        """By how much the clock has been set so far."""
        return self._shifts_s[bisect_right(self.steps_t, t)]

    def at(self, t: float) -> datetime | None:
        shift_s = self.shift_s(t)
        try:
            moment = self.started and self.started + timedelta(seconds=t + shift_s)
        except OverflowError:
            return None
        # The hour that summer time repeats.
        return moment and moment.replace(fold=int(shift_s < 0))

    def stamp(self, t: float) -> str:
        """ISO 8601, with as much of the date and the zone as the recording gives; or empty."""
        moment = self.at(t)
        text = moment.isoformat(timespec="seconds").replace("+00:00", "Z") if moment else ""
        return text if self.has_date else text.rpartition("T")[2]

    def words(self, t: float) -> str:
        """The time of day; with the date, if that is another than at the start."""
        day, _, time = self.stamp(t).rpartition("T")
        return time[:8] if self.stamp(0).startswith(day) else f"{day} {time[:8]}"
