"""Rates from cyclic moments or cumulants of the complex baseband, with no demodulation.

The lines lie at q * breathing + l * heart. Breathing is the spacing of the strongest ones. With
those struck out, what is left is a copy of the same comb on either side of the heart rate.
"""

import numpy as np

from ..dsp import TINY, Reals, Transforms, Values, moving_mean, power_of_two
from ..trace import Trace
from .base import BREATHING_BPM, HEART_BPM, Rates, highest_peak, off_harmonics

# Products of noise grow with its bandwidth, so the trace is first smoothed to the vital band.
SMOOTHING_S = 0.08
# Over the median of exponential noise; passed by chance in one scan of a thousand.
CLEAR_LINE = 20.0
# A line at a fraction of the strongest one's frequency is the fundamental from this share on.
FUNDAMENTAL_SHARE = 0.05
SIDEBANDS = 4


class Cyclic:
    def __init__(self, transforms: Transforms, order: int, cumulant: bool) -> None:
        self._transforms, self._order = transforms, order
        self._is_cumulant = cumulant

    def rates(self, trace: Trace, rate_hz: float) -> Rates:
        return self._rates(trace, rate_hz, falls_back=True)

    def _rates(self, trace: Trace, rate_hz: float, falls_back: bool) -> Rates:
        z = self._prepare(trace, rate_hz)
        step_bpm = 60 * rate_hz / len(trace.z)
        mean = _both_signs(self._power(z, 1, 0, ()))
        # z^2 for order 2, and z^2 conj(z) for order 3.
        cycles = self._cycles(mean, step_bpm) if self._is_cumulant else ()
        power = _both_signs(self._power(z, self._order, self._order - 2, cycles))
        band = power[2 : int(HEART_BPM[1] / step_bpm)]
        if falls_back and band.max() < CLEAR_LINE * np.median(band):
            # No line is left at this order, so the cyclic mean is read: a plain FFT.
            power = mean
        return _read(power, step_bpm)

    def _cycles(self, mean: Reals, step_bpm: float) -> tuple[int, ...]:
        """The thesis's nine lower cycle frequencies: q breaths and l beats, with q and l from -1
        to 1, by the cyclic mean. Split among every line, a periodic signal would cancel whole."""
        breath, heart = (round((own or 0) / step_bpm) for own in _read(mean, step_bpm))
        cycles = {q * breath + k * heart for q in (-1, 0, 1) for k in (-1, 0, 1)}
        # In strong noise, order 3 has its lines from the signal times the noise's steady power.
        # The cycle frequency 0 would take that product out, and leave none under -5 dB.
        return tuple(cycles - {0} if self._order == 3 else cycles)

    def _prepare(self, trace: Trace, rate_hz: float) -> Values:
        """Without the static leakage where that is known, and stretched to a power of two."""
        z = trace.z - (trace.ellipse.centre if trace.ellipse else trace.leakage or trace.z.mean())
        length, n = max(round(SMOOTHING_S * rate_hz), 1), power_of_two(len(z))
        at, known = np.arange(n) * len(z) / n, np.arange(len(z))
        re, im = (np.interp(at, known, moving_mean(x, length)) for x in (z.real, z.imag))
        result: Values = (re + 1j * im) / (abs(z).max() + TINY)
        return result

    def _power(self, z: Values, order: int, conjugates: int, cycles: tuple[int, ...]) -> Reals:
        power: Reals = abs(self._transforms.cyclic(z, order, conjugates, cycles)).astype(float) ** 2
        return power


def _both_signs(power: Reals) -> Reals:
    """Positive and negative cycle frequencies together."""
    folded: Reals = (power + np.roll(power[::-1], 1))[: len(power) // 2]
    return folded


def _floor(power: Reals) -> Reals:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(power, 7, "reflect"), 15)
    result: Reals = np.median(around, axis=1)
    return result


def _read(power: Reals, step_bpm: float) -> Rates:
    breathing_bpm = _spacing(power, step_bpm)
    return Rates(breathing_bpm, breathing_bpm and _heart(power, step_bpm, breathing_bpm))


def _spacing(power: Reals, step_bpm: float) -> float | None:
    strongest = highest_peak(power, step_bpm, (BREATHING_BPM[0], 2 * BREATHING_BPM[1]))
    if strongest is None:
        return None
    least = np.maximum(FUNDAMENTAL_SHARE * power[round(strongest / step_bpm)], 8 * _floor(power))
    for order in (4, 3, 2):
        rate_bpm = strongest / order
        band = (rate_bpm - step_bpm, rate_bpm + step_bpm)
        if rate_bpm > 3 * step_bpm and highest_peak(power, step_bpm, band, power > least):
            return rate_bpm
    return strongest if strongest <= BREATHING_BPM[1] else None


def _heart(power: Reals, step_bpm: float, breathing_bpm: float) -> float | None:
    bpm = step_bpm * np.arange(len(power))
    free = off_harmonics(bpm, breathing_bpm, 1.5 * step_bpm)
    # Uneven breaths leave a skirt under their lines; only what stands out of it counts.
    rest = np.sqrt(np.maximum(power - 3 * _floor(power), 0) * free)

    def at(frequency_bpm: Reals) -> Reals:
        result: Reals = np.interp(abs(frequency_bpm), bpm, rest)
        return result

    # A heart line has sidebands of equal size on both sides; a sideband has not.
    score = 0.5 * rest**2 + 2 * sum(
        at(bpm - q * breathing_bpm) * at(bpm + q * breathing_bpm) for q in range(1, SIDEBANDS + 1)
    )
    lowest = max(HEART_BPM[0], 1.5 * breathing_bpm)
    return highest_peak(score, step_bpm, (lowest, HEART_BPM[1]), free)
