"""Whether someone who was found can be heard now, in the newest samples alone."""

from dataclasses import dataclass

import numpy as np

from ..dsp import TINY, Reals, Transforms, Values, peak_offset, power_of_two, tukey
from ..intake.demodulate import demodulate
from .cfar import effective_segments
from .spectra import FLOOR_BPM, MAX_BPM, MIN_BPM

SEGMENT_S, LONGEST_S = 20, 120
# The span grows for a weak echo, until its segments' SNRs add up to this.
NEEDED_SNR = 25.0
# Noise passes this many standard deviations, by Wilson and Hilferty's formula, once in 3000 tries.
SIGMAS = 3.4
# A breath under this share of its usual power is what a still body leaves.
LEAST_SHARE = 0.08
# A clear line is this far above what lies between these distances from it.
CLEAR, BESIDE_BPM = 10.0, (6.0, 11.0)
NEAR_BPM, NEAR_SHARE = 3.5, 0.25


@dataclass(frozen=True)
class Heard:
    rate_bpm: float | None
    power: float
    """Of the line, over the noise in the same unit."""
    span_s: float
    is_silent: bool
    """Nothing at all moves there, so a breath cannot be hidden."""
    is_clear: bool = False


class CellSpectra:
    """One cell, along the direction in which it moves at this rate."""

    def __init__(
        self,
        z: Values,
        rate_hz: float,
        transforms: Transforms,
        near_bpm: float,
        by_doppler: bool | None,
    ) -> None:
        """`by_doppler`: read the signed Doppler, as where the phase turns far; None to try both."""
        self._rate_hz, self._transforms = rate_hz, transforms
        self._length = min(2 * round(SEGMENT_S * rate_hz / 2), len(z) // 2 * 2 - 2)
        self._n = power_of_two(4 * self._length)
        self._bpm = np.arange(self._n // 2) * 60 * rate_hz / self._n
        self._band = (self._bpm >= MIN_BPM) & (self._bpm <= MAX_BPM)
        self._near = self._band & (
            abs(self._bpm - near_bpm) <= max(NEAR_BPM, NEAR_SHARE * near_bpm)
        )
        self._close = self._band & (abs(self._bpm - near_bpm) <= NEAR_BPM)
        w = z[1:].astype(complex) - z.mean()
        views = [] if by_doppler else [(w * np.exp(-1j * np.pi * i / 4)).real for i in range(4)]
        if by_doppler is not False:
            views.append(demodulate(z.astype(complex), rate_hz, "doppler").steps.real)
        scales = abs(np.array(views)).max(axis=1) + TINY
        columns = np.array(views).T / scales
        each = self._segments(columns)
        # A walker fills the floor of some segments, so the calmer ones count.
        floors = each[:, (self._bpm > FLOOR_BPM[0]) & (self._bpm < FLOOR_BPM[1])].mean(axis=1)
        calm = floors < 3 * np.quantile(floors, 0.25, axis=0)
        noise = (floors * calm).sum(axis=0) / np.maximum(calm.sum(axis=0), 1) + 1e-12
        snrs = each.mean(axis=0)[self._close].max(axis=0) / noise
        best = int(snrs.argmax())
        self._each: Reals = each[..., best] / noise[best]
        self.is_doppler = by_doppler is not False and best == len(views) - 1
        self.noise = float(noise[best] * scales[best] ** 2)
        self.mean_power = max(float(snrs[best]) - 1, 0.1) * self.noise
        """Of the line, over the whole window."""

    def listen(self, usual_power: float, is_alone: bool) -> Heard:
        """`is_alone`: nobody else is at this range, so any rate there is this person's."""
        usual_snr = usual_power / self.noise
        most = min(len(self._each), 2 * LONGEST_S // SEGMENT_S - 1)
        count = int(np.clip(np.ceil(NEEDED_SNR / usual_snr), 1, most))
        span_s = (count + 1) * self._length / 2 / self._rate_hz
        power = self._each[-count:].mean(axis=0)
        looks = effective_segments(count)
        chance = (1 - 1 / (9 * looks) + SIGMAS / (3 * np.sqrt(looks))) ** 3
        floor = max(float(np.quantile(power[self._band], 0.3)), 1.0)
        least = max(chance * floor, LEAST_SHARE * usual_snr)
        is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1)) & (power > least)
        is_silent = bool(power[self._band].max() < max(2 * chance, LEAST_SHARE * usual_snr))
        wide = [self._near, self._band & (count == 1)] if is_alone else [self._close]
        for allowed in wide:
            if (is_peak & allowed).any():
                row = int((power * (is_peak & allowed)).argmax())
                rate_bpm = (row + peak_offset(power, row)) * self._bpm[1]
                away_bpm = abs(self._bpm - rate_bpm)
                is_beside = (away_bpm > BESIDE_BPM[0]) & (away_bpm < BESIDE_BPM[1]) & self._band
                is_clear = bool(power[row] > CLEAR * power[is_beside].mean())
                return Heard(
                    float(rate_bpm), (float(power[row]) - 1) * self.noise, span_s, False, is_clear
                )
        return Heard(None, 0.0, span_s, is_silent)

    def _segments(self, columns: Reals) -> Reals:
        """The power in each, as (segments, rates, views). The last ends with the newest frame."""
        unused = (len(columns) - self._length) % (self._length // 2)
        window = tukey(self._length, 1.0) ** 0.7
        window, bins = window / np.linalg.norm(window), self._n // 2
        return np.asarray(
            abs(self._transforms.spectra(columns[unused:], window, self._n, bins=bins)) ** 2, float
        )
