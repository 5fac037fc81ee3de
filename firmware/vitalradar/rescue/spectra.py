"""The transform along slow time, and what the detectors read off a spectrum."""

from dataclasses import dataclass

import numpy as np

from ..dsp import Reals, Transforms, Values, power_of_two, tukey

SEGMENT_S = 30
MIN_BPM, MAX_BPM = 5.5, 45.0
# Above breathing, and still inside the decimator's pass band: where the noise is measured.
FLOOR_BPM = (50.0, 76.0)
# A line's surroundings lie between these distances from it.
GUARD_BPM, REACH_BPM = 3.0, 12.0


@dataclass(frozen=True)
class Spectra:
    values: Values
    """(segments, rates, columns); white noise of variance 1 gives a mean power of 1."""
    step_bpm: float
    resolution_bpm: float

    def row(self, rate_bpm: float) -> int:
        return round(rate_bpm / self.step_bpm)

    @property
    def independent_rates(self) -> float:
        return (MAX_BPM - MIN_BPM) / self.resolution_bpm

    def sides(self, spectrum: Reals, row: int) -> list[Reals]:
        """The surroundings of a line, below and above it."""
        near, far = self.row(GUARD_BPM), self.row(REACH_BPM)
        below = spectrum[max(row - far, self.row(2)) : row - near + 1]
        return [side for side in (below, spectrum[row + near : row + far + 1]) if len(side)]

    def rate_bpm(self, spectrum: Reals, row: int) -> float:
        """The centre of mass of the line's upper part."""
        first = max(row - self.row(GUARD_BPM), 0)
        line = np.maximum(spectrum[first : 2 * row - first + 1] - 0.3 * spectrum[row], 0)
        return self.step_bpm * (first + float(line @ np.arange(len(line)) / line.sum()))


def segmenting(frames: int, rate_hz: float, segmented: bool = True) -> tuple[int, Reals, int]:
    """The first frame that is used, the window, and the length of the transform."""
    length = frames
    if segmented and length >= 1.5 * SEGMENT_S * rate_hz:
        length = 2 * round(SEGMENT_S * rate_hz / 2)
    # Sine windows that overlap by half weigh every frame the same, so no evidence is wasted.
    window = np.sqrt(tukey(length, 1.0)) if segmented else tukey(length, 0.4)
    return (
        (frames - length) % (length // 2),
        window / np.linalg.norm(window),
        power_of_two(2 * length),
    )


def along_slow_time(
    columns: Reals, rate_hz: float, transforms: Transforms, segmented: bool = True
) -> Spectra:
    """Half-overlapping segments that end with the newest frame, or one FFT of everything."""
    first, window, n = segmenting(len(columns), rate_hz, segmented)
    step_bpm = 60 * rate_hz / n
    bins = min(int(2 * MAX_BPM / step_bpm) + 2, n // 2)
    values = transforms.spectra(columns[first:], window, n, bins=bins)
    return Spectra(values, step_bpm, 60 * rate_hz / float(window.sum()) ** 2)
