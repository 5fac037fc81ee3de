"""Turns a radargram's frames into complex range cells: range FFT, correlation or band-pass."""

import numpy as np

from vitalradar_hal import Samples, StreamInfo
from vitalradar_hal.msequence import m_sequence
from vitalradar_hal.source import SPEED_OF_LIGHT_M_S
from vitalradar_native.stages.layers import Layer

from ..dsp import TINY, Reals, Transforms, Values, power_of_two, tukey
from .chirps import RangeFft

MAX_CELLS = 512
"""Per receiver; a longer range axis is thinned."""
# A pulse has no DC, so what lies this close to zero (cycles per bin) is the converter's offset.
LOWEST_PULSE_FREQUENCY = 0.02
# The filter's taps reach this many standard deviations of the pulse's envelope.
REACH = 3.5


class RangeFilter:
    """RF samples go through a Gaussian band-pass matched to the pulse; baseband passes as it is.

    The pulse's band is measured from the static echoes in `first_frames`, which have its spectrum.
    """

    def __init__(self, info: StreamInfo, first_frames: Samples, transforms: Transforms) -> None:
        self._shape = info.receivers, info.bins
        self._transforms = transforms
        self._code = None
        if info.kind == "m_sequence":
            self._code = correlator(info.sequence_taps)
        self._chirps = RangeFft(info) if info.kind == "fmcw" else None
        step_m, bins = info.range_step_m or 1.0, info.bins
        if self._chirps:
            step_m, bins = self._chirps.step_m, self._chirps.bins
        self._matched: Layer | None = None
        self._stride = -(-bins // MAX_CELLS)
        self.pulse_cells = 1.0
        """Standard deviation of a filtered echo's envelope."""
        if self._chirps:
            self.pulse_cells = max(self._chirps.pulse_cells / self._stride, 1.0)
        elif not info.is_complex and info.bins >= 16:
            centre, spread = self._pulse_band(first_frames, info.carrier_hz, step_m)
            width = min(1 / (2 * np.pi * spread * np.sqrt(2)), info.bins / (2 * REACH))
            offsets = np.arange(-int(REACH * width), int(REACH * width) + 1)
            envelope = np.exp(-0.5 * (offsets / width) ** 2)
            taps = envelope * np.exp(-2j * np.pi * centre * offsets)
            taps -= envelope * taps.sum() / envelope.sum()
            self._stride = max(self._stride, int(0.8 * width))
            self.pulse_cells = np.sqrt(2) * width / self._stride
            self._matched = _sliding(taps / np.linalg.norm(taps), bins, self._stride)
        self.step_m = step_m * self._stride
        self.ranges_m: Reals = info.range_start_m + step_m * np.arange(0, bins, self._stride)
        if info.ranges_m and not self._chirps:
            self.ranges_m = np.array(info.ranges_m[:: self._stride])

    @property
    def is_matched(self) -> bool:
        return self._matched is not None

    def apply(self, frames: Samples) -> Values:
        """(frames, channels) to (frames, receivers, cells)."""
        responses = self._responses(frames)
        if self._matched is None:
            return responses[..., :: self._stride].astype(np.complex128)
        cells = self._matched.apply(responses.reshape(-1, self._shape[1])).astype(np.float64)
        return cells.view(np.complex128).reshape(*responses.shape[:2], -1)

    def _responses(self, frames: Samples) -> Values:
        if self._chirps:
            return self._chirps.apply(frames)
        periods = frames.reshape(len(frames), *self._shape)
        if self._code is None:
            return periods
        return correlate(periods, self._code, self._transforms)

    def _pulse_band(
        self, frames: Samples, carrier_hz: float | None, step_m: float
    ) -> tuple[float, float]:
        """The centre and standard deviation of a breath's echo's spectrum, in cycles per bin."""
        responses = self._responses(frames)
        bins = self._shape[1]
        n = power_of_two(bins)
        scale = abs(responses).max() + TINY
        still, changing = (
            self._transforms.welch(x.T / scale, tukey(bins, 0.1), n).mean(axis=1)
            for x in (responses.mean(axis=0), responses[-1] - responses[0])
        )
        frequency = np.arange(len(still)) / n
        noise = np.median(changing) / (2 * len(frames))
        power = np.where((still > 20 * noise) & (frequency > LOWEST_PULSE_FREQUENCY), still, 0)
        if np.count_nonzero(power) < 3:
            # No static echoes to learn from: pass a wide band around the carrier.
            turns = 2 * carrier_hz * step_m / SPEED_OF_LIGHT_M_S if carrier_hz else 0.25
            centre = max(abs(turns - round(turns)), 2 * LOWEST_PULSE_FREQUENCY)
            return centre, centre / 3
        # Magnitudes are less swayed than powers by the interference between echoes.
        # A small movement gives the echo's slope, whose spectrum is the pulse's times frequency.
        weights = np.sqrt(power) * frequency
        weights /= weights.sum()
        centre = float(weights @ frequency)
        return centre, max(float(np.sqrt(weights @ (frequency - centre) ** 2 / 2)), 1 / bins)


def _sliding(taps: Values, bins: int, stride: int) -> Layer:
    """The taps about every `stride`-th bin, with the real and imaginary parts side by side."""
    reach, centres = len(taps) // 2, range(0, bins, stride)
    matrix = np.zeros((bins + 2 * reach, len(centres)), np.complex64)
    for column, centre in enumerate(centres):
        matrix[centre : centre + len(taps), column] = taps
    return Layer(matrix[reach : reach + bins].view(np.float32))


def correlator(taps: tuple[int, ...]) -> Reals:
    """The code whose circular correlation with the M-sequence is one impulse, with no floor."""
    sequence = m_sequence(taps)
    return np.asarray((sequence + 1) * np.sqrt(len(sequence)) / (len(sequence) + 1))


def correlate(periods: Values, code: Reals, transforms: Transforms) -> Values:
    """Circular correlation along the last axis, through FFTs of a padded double period."""
    length = len(code)
    n = power_of_two(2 * length)
    columns = periods.reshape(-1, length).T
    scale = abs(columns).max() + TINY

    def fft(x: Values) -> Values:
        return np.asarray(transforms.spectra(x, np.ones(len(x)), n, bins=n, detrend=False)[0])

    product = fft(np.vstack([columns, columns]) / scale) * fft(code[:, None]).conj()
    responses = (fft(product.conj())[:length].conj().T * (scale / n)).reshape(periods.shape)
    return np.asarray(responses if np.iscomplexobj(periods) else responses.real)
