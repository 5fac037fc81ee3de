"""Turns the tracker's likeliest path into the times of single beats, finer than its frames."""

import numpy as np

from vitalradar_native.beats import VIEWS, BeatEstimate

from ...dsp import Reals, peak_offset
from ...intake.history import History
from .views import LAG_S, RATE_HZ

LATEST_S = 3.0
HISTORY_S = 14
# A beat is matched from this many frames before its burst to as many after.
HALF_WIDTH = 11
# Frames to search on each side of a beat on the path; and the share of a beat, for one to come.
ON_PATH, FORESEEN = 1, 0.2
# The same beat must not be given twice: the next is at least this share of a beat later.
REFRACTORY = 0.55
# Of the two heart sounds, the one that was marked last time is kept unless the other is far louder.
LOYALTY = 2.0


class BeatTimes:
    def __init__(self) -> None:
        self._frames = History(HISTORY_S * RATE_HZ, VIEWS, np.float32)
        self._count = 0
        self._last = -np.inf  # in frames since the start

    def push(self, frames: Reals) -> None:
        self._frames.append(frames)
        self._count += len(frames)

    @property
    def frames(self) -> Reals:
        return self._frames.last(HISTORY_S * RATE_HZ)

    def new_beats(self, estimate: BeatEstimate) -> tuple[tuple[float, float | None], ...]:
        """For each beat not yet given: how long ago it was, and its interval, in seconds."""
        x, length = self.frames, int(estimate.intervals[0])
        origin, end = self._count - len(x), len(x) - estimate.age
        mark = self._mark(estimate.shape[:length], self._last - origin - end)
        pattern = estimate.shape[(mark + np.arange(-HALF_WIDTH, HALF_WIDTH + 1)) % length]
        too_old = len(x) - (LATEST_S - LAG_S) * RATE_HZ
        done = end - max(self._last - origin + REFRACTORY * length, too_old)
        places = [
            (end - int(back) + mark, ON_PATH) for back in estimate.intervals[:12].cumsum()[::-1]
        ]
        places = [own for own in places if own[0] > end - done - 2 * length]
        # The beat under way is looked for only if it could not wait another second.
        if end + mark - FORESEEN * length < too_old + RATE_HZ:
            places.append((end + mark, round(FORESEEN * length)))
        beats: list[tuple[float, float | None]] = []
        before: float | None = None
        for place, reach in places:
            found = _match(x, pattern, place, reach)
            if found is not None and found >= max(
                self._last - origin + REFRACTORY * length, too_old
            ):
                interval_s = None if before is None else (found - before) / RATE_HZ
                beats.append(((len(x) - found) / RATE_HZ + LAG_S, interval_s))
                self._last = origin + found
            before = found
        return tuple(beats)

    def _mark(self, shape: Reals, last: float) -> int:
        """Where in the template the burst is. `last` is the last beat's place, from its end."""
        loudness = np.maximum(shape[:, 4:].sum(axis=1), 0) + 0.1 * (shape[:, :4] ** 2).sum(axis=1)
        if last > -LATEST_S * RATE_HZ:
            phase = (np.arange(len(shape)) - last) / len(shape)
            loudness *= np.where(abs(phase - np.rint(phase)) < 0.15, LOYALTY, 1)
        return int(loudness.argmax())


def _match(x: Reals, pattern: Reals, place: int, reach: int) -> float | None:
    first, end = place - reach - 1 - HALF_WIDTH, place + reach + 2 + HALF_WIDTH
    if first < 0 or end > len(x):
        return None
    fits = np.correlate(x[first:end].ravel(), pattern.ravel())[::VIEWS]
    best = int(fits[1:-1].argmax()) + 1
    return first + HALF_WIDTH + best + peak_offset(fits, best)
