"""The breathing rate, from two views of each cell.

The demodulated movement has a clean fundamental when the trace turns far, but is noisy when it
barely bends. The raw I/Q trace is the opposite. Each view's spectrum counts by how peaked it is.
"""

from dataclasses import dataclass

import numpy as np

from ...dsp import TINY, Reals, Transforms, moving_mean, power_of_two, tukey
from ...scene.scene import HISTORY_S
from ...trace import Trace

WINDOW_S = HISTORY_S
MIN_WINDOW_S = 7
MIN_BPM, MAX_BPM = 4.0, 90.0
TOP_BPM = 100.0
# The views are speeds. Above this rate they are weighed as displacements, which favours the
# fundamental; below it they stay speeds, which mutes sway and drift.
CORNER_BPM = 15.0
# One jerk must not outweigh many breaths: speeds are limited to this many times their RMS.
CLIP = 2.0
LEVELLING_S = 10
SMOOTHING_BPM = 1.0
# Earlier windows help to choose among the peaks, but take no part in the value.
MEMORY_S = 15
# Half the width of the line of natural breathing.
LINE_BPM, LINE_SHARE = 2.5, 0.1
# A body sways below this rate, so a peak there is breathing only if it is this pure.
SWAY_BPM, SLOW_PURITY = 8.5, 0.55
RIVALS_UP_TO_BPM = 70.0
# Breaths are counted in a band around the line: one standard deviation of the rate's logarithm.
# The count is right for uneven breaths, and the line is steadier in noise.
COUNT_BAND, COUNT_LEVELLING_S, COUNT_WEIGHT = 0.3, 6, 0.6
EVEN_PURITY, COUNT_NOISE = 0.8, 0.25


@dataclass(frozen=True)
class Breaths:
    rate_bpm: float
    purity: float
    """How much of the movement belongs to this rate, from 0 to 1."""
    cycles: float
    """How many breaths the window holds."""
    contrast: float
    """The line over its surroundings in the last minute or so. Random movement tends to 1."""


class BreathEstimator:
    def __init__(self, rate_hz: float, transforms: Transforms) -> None:
        self._rate_hz = rate_hz
        self._transforms = transforms
        self._n = power_of_two(2.5 * WINDOW_S * rate_hz)
        self._step_bpm = 60 * rate_hz / self._n
        self._bpm = np.arange(int(TOP_BPM / self._step_bpm)) * self._step_bpm
        self._tilt = ((self._bpm > 1.5) / (self._bpm**2 + CORNER_BPM**2))[:, None]
        self._smooth = np.exp(-0.5 * ((self._bpm - self._bpm[:, None]) / SMOOTHING_BPM) ** 2)
        self._doubled = np.minimum(2 * np.arange(len(self._bpm)), len(self._bpm) - 1)
        self._past_sway = np.clip((self._bpm - SWAY_BPM) / 4 + 0.5, 0, 1)[:, None] ** 2
        self._lasting: Reals = np.zeros((len(self._bpm), 2))

    def reset(self) -> None:
        self._lasting[:] = 0

    def estimate(self, traces: list[Trace], seconds: float) -> Breaths | None:
        """Over the last `seconds` of the traces."""
        count = min(int(seconds * self._rate_hz), len(traces[0].steps))
        resolution_bpm = 60 * self._rate_hz / count
        views = self._views(traces, count)
        filled = count / self._rate_hz / WINDOW_S
        self._lasting += (self._smooth @ views * filled**2 - self._lasting) / MEMORY_S
        rate_bpm = self._peak(views, self._lasting, resolution_bpm)
        purity = self._purity(views, rate_bpm, resolution_bpm)
        if rate_bpm < SWAY_BPM and (purity < SLOW_PURITY or rate_bpm < 0.9 * MIN_BPM):
            slow_bpm, slow_purity = rate_bpm, purity
            rate_bpm = self._peak(
                views * self._past_sway, self._lasting * self._past_sway, resolution_bpm
            )
            could_be_harmonic = abs(rate_bpm - 2 * slow_bpm) < 1 and slow_purity > 0.4
            if could_be_harmonic or rate_bpm < SWAY_BPM + 1:
                return None
            purity = self._purity(views, rate_bpm, resolution_bpm)
        if rate_bpm > 1.05 * MAX_BPM:
            return None
        contrast = self._contrast(rate_bpm)
        if filled > 0.5 and purity < EVEN_PURITY and traces[0].shape != "complex":
            weight = self._count_weight(views, rate_bpm, purity)
            rate_bpm += weight * (self._count(traces, count, rate_bpm) - rate_bpm)
        return Breaths(rate_bpm, purity, rate_bpm / resolution_bpm, contrast)

    def _count_weight(self, views: Reals, rate_bpm: float, purity: float) -> float:
        """Uneven breaths need the count, but noise in the movement spoils it."""
        speeds = views[:, 0] * (self._bpm**2 + CORNER_BPM**2)
        line = speeds[abs(self._bpm - rate_bpm) < COUNT_BAND * rate_bpm].mean()
        noise = np.median(speeds[self._bpm > RIVALS_UP_TO_BPM]) / (line + TINY)
        need = min(2 * (EVEN_PURITY - purity), COUNT_WEIGHT)
        return max(need, 0) * max(1 - float(noise) / COUNT_NOISE, 0)

    def _count(self, traces: list[Trace], count: int, line_bpm: float) -> float:
        """The breaths in the window, a minute. Where they are uneven, the line lies below this."""
        speeds = np.array([trace.steps[-count:].real for trace in traces])
        for speed in speeds:
            local = moving_mean(speed**2, int(COUNT_LEVELLING_S * self._rate_hz))
            speed /= np.sqrt(local + 0.05 * local.mean() + TINY)
        speeds, bins = np.clip(speeds, -CLIP, CLIP).T, 2 * len(self._bpm)
        spectra = self._transforms.spectra(speeds, tukey(count, 1e-3), self._n, bins=bins)[0]
        band = np.log(np.maximum(np.arange(bins) * self._step_bpm, TINY) / line_bpm) / COUNT_BAND
        # The analytic signal, at a rate just high enough for that band.
        size = power_of_two(bins)
        waves = np.fft.ifft(spectra * np.exp(-0.5 * band**2)[:, None], size, axis=0)
        waves = waves[: count * size // self._n + 1]
        turns = (waves[1:] * waves[:-1].conj()).sum(axis=1)
        weights = np.sqrt(abs(turns)) + TINY
        return (
            float(np.angle(turns) @ weights / weights.sum()) / (2 * np.pi) * size * self._step_bpm
        )

    def _views(self, traces: list[Trace], count: int) -> Reals:
        """(bins, 2): the spectra of the movement and of the raw trace, each summing to 1."""
        columns = np.empty((len(traces), 3, count))
        for own, trace in zip(columns, traces, strict=True):
            raw = trace.z[-count:] - trace.z[-count - 1 : -1]
            own[0], own[1], own[2] = trace.steps[-count:].real, raw.real, raw.imag
            # A restless or strong stretch must not outweigh the calm ones.
            local = moving_mean(own[0] ** 2, int(LEVELLING_S * self._rate_hz))
            own /= np.sqrt(local + 0.1 * local.sum() / count + TINY)
            np.minimum(np.maximum(own[0], -CLIP), CLIP, out=own[0])
        frames = columns.reshape(-1, count).T
        power = self._transforms.welch(frames, tukey(count, 0.25), self._n, bins=len(self._bpm))
        views = np.array([power[:, ::3], power[:, 1::3] + power[:, 2::3]]) * self._tilt
        views /= views.sum(axis=1, keepdims=True) * len(traces) + TINY
        if traces[0].shape == "complex":
            views[0] = views[1]
        result: Reals = views.sum(axis=2).T
        return result

    def _peak(self, views: Reals, lasting: Reals, resolution_bpm: float) -> float:
        """The centre of mass of the best line: the mean rate of the breaths in the window."""
        smooth = self._smooth @ views
        weights = (smooth.max(axis=0) / (views.sum(axis=0) + TINY)) ** 2 * (1, 0.6)
        score = (smooth + lasting) @ weights
        # A line at twice the rate speaks for this one, but only as far as this one exists.
        score += 0.7 * np.minimum(score, score[self._doubled])
        speeds = views @ weights * (self._bpm**2 + CORNER_BPM**2)
        return self._centre(speeds, float(self._bpm[score.argmax()]), resolution_bpm)

    def _centre(self, spectrum: Reals, rate_bpm: float, resolution_bpm: float) -> float:
        width = max(LINE_BPM, 0.7 * resolution_bpm)
        for _ in range(3):
            near = spectrum * np.exp(-0.5 * ((self._bpm - rate_bpm) / width) ** 2)
            rate_bpm = float(near @ self._bpm / (near.sum() + TINY))
        return rate_bpm

    def _purity(self, views: Reals, rate_bpm: float, resolution_bpm: float) -> float:
        half_width = max(LINE_BPM, LINE_SHARE * rate_bpm, 0.8 * resolution_bpm)
        first = abs(self._bpm - rate_bpm) <= half_width
        second = abs(self._bpm - 2 * rate_bpm) <= half_width
        own, harmonic = first @ views, (second & ~first) @ views
        # Neither the line's harmonic nor slow sway is a rival, so both leave the total.
        sway = (self._bpm < min(SWAY_BPM, rate_bpm / 2, rate_bpm - half_width)) @ views
        # Nor are the heart and the noise far above it.
        above = (self._bpm > max(RIVALS_UP_TO_BPM, 2 * rate_bpm + half_width)) @ views
        return float((own / (1 - np.minimum(harmonic, own) - sway - above + 1e-6)).max())

    def _contrast(self, rate_bpm: float) -> float:
        speeds = self._lasting * (self._bpm[:, None] ** 2 + CORNER_BPM**2)
        apart = abs(self._bpm - rate_bpm)
        around = (apart > max(3.5, 0.15 * rate_bpm)) & (apart < max(12, 0.7 * rate_bpm))
        around &= self._bpm > MIN_BPM - 1
        return float((speeds[apart.argmin()] * around.sum() / (around @ speeds + TINY)).max())
