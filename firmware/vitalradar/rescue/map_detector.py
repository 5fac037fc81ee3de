"""The rescue thesis's detector: a map of rate against range, and a threshold from the noise."""

import math
from collections.abc import Sequence

import numpy as np

from ..config import RescueSettings
from ..dsp import Transforms
from ..intake.range_filter import RangeFilter
from .cfar import NullModel, steady_snr
from .detector import Cleaned, Detection, Verdict
from .enhancers import Enhancers
from .receiver import Line, ReceiverMap
from .spectra import SEGMENT_S, along_slow_time

SHARP, NOISE_SLACK = 8.0, 1.3
SINE_BANDWIDTH = 1.23


class MapDetector:
    def __init__(
        self, rate_hz: float, cells: RangeFilter, settings: RescueSettings, transforms: Transforms
    ) -> None:
        self._rate_hz, self._pulse_cells, self._transforms = rate_hz, cells.pulse_cells, transforms
        self._is_segmented, self._window_s = settings.transform == "welch", settings.window_s
        self._enhancers = Enhancers(settings.enhancer, transforms, cells.is_matched)
        self._null: NullModel | None = None
        self._maps: list[ReceiverMap] = []

    def detect(self, t: int, windows: Sequence[Cleaned], false_alarm_rate: float) -> Detection:
        self._maps = [self._map(index, own) for index, own in enumerate(windows)]
        first = self._maps[0]
        null = self._null = self._null or NullModel(self._enhancers, first.noise_covariance())
        cells = (
            first.spectra.independent_rates * len(first.noise) * len(windows) / self._pulse_cells
        )
        segments, width_bpm = len(first.parts), first.spectra.resolution_bpm
        threshold = null.threshold(false_alarm_rate, cells, segments)
        now = best = steady_snr(threshold, segments) * width_bpm / 60
        whole = int(2 * self._window_s / SEGMENT_S) - 1
        if self._is_segmented and whole > segments:
            best = steady_snr(null.threshold(false_alarm_rate, cells, whole), whole)
            best *= SINE_BANDWIDTH / SEGMENT_S
        return Detection(
            receivers=self._maps,
            lines=[line for own in self._maps for line in own.lines(threshold, null.mean)],
            level=first.level(null.mean),
            power=first.map,
            step_bpm=first.spectra.step_bpm,
            threshold=threshold,
            weakest_db=(10 * math.log10(now), 10 * math.log10(best)),
        )

    def weigh(self, line: Line) -> Verdict:
        """A line is sharp if it stands far above whatever is around it besides noise."""
        own, noise = self._maps[line.receiver], self._null.mean if self._null else 1.0
        spectrum = own.spectrum(line.cell)
        around = max(float(side.mean()) for side in own.spectra.sides(spectrum, line.row))
        is_sharp = spectrum[line.row] - noise > SHARP * (around - noise * NOISE_SLACK)
        return Verdict(line.margin, None, bool(is_sharp))

    def _map(self, index: int, window: Cleaned) -> ReceiverMap:
        columns = np.ascontiguousarray(window.z).view(window.z.real.dtype)
        spectra = along_slow_time(columns, self._rate_hz, self._transforms, self._is_segmented)
        return ReceiverMap(index, spectra, window.taken, self._enhancers)
