"""Brings any kind of recording to complex cells at a low working rate."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import Samples, StreamInfo
from vitalradar_hal.canceller import LmsCanceller
from vitalradar_hal.decimate import down_converter, low_pass
from vitalradar_native import Mixer
from vitalradar_native.stages.columns import step_power

from ..dsp import Reals, Transforms, Values
from .bridge import Bridge
from .gap_rate import GapRate
from .range_filter import RangeFilter
from .vibration import Canceller, Shaking

# Keeps the first eight harmonics of a resting heart, and drops fans and mains hum.
WORKING_RATE_HZ = 25.0
# Above this carrier a deep breath's Doppler shift needs twice the working rate.
HIGH_CARRIER_HZ = 30e9
# Fast input is first brought to about this rate, which still shows a body's movements.
MIDDLE_RATE_HZ = 250.0
# The last filter's edges, as shares of the working rate.
PASS_EDGE, STOP_EDGE = 0.33, 0.56
# Keeps the squares of squares of a wild sample inside float32.
LIMIT = 1e7
# A mixed sample is spoilt if missing frames make up more than this share of it.
GAP_LEAKAGE = 1e-4


@dataclass(frozen=True)
class Cells:
    """One second. A cell is a range bin of one receiver, or a CW channel."""

    z: Values
    """(samples, cells) at the working rate."""
    jitter: Reals
    """Per cell, the mean squared step between samples before the last filter."""
    wide: Values = field(default_factory=lambda: np.zeros((0, 0)))
    """The samples before that filter, at `Baseband.wide_rate_hz`."""
    shaken: Reals | None = None
    """Per cell, the power of the vibration that was taken out."""
    vibration_m_s2: float = 0.0
    """By the accelerometer, if there is one."""
    gaps_per_min: float = 0.0


class Baseband:
    """Built on the first good second, which sets the offset and the scale."""

    def __init__(
        self,
        info: StreamInfo,
        first: Samples,
        transforms: Transforms,
        *,
        working_rate_hz: float = WORKING_RATE_HZ,
        lms_step: float = 0.0,
    ) -> None:
        self._is_pair = info.kind == "cw" and info.channels == 2 and not info.is_complex
        # A power of two changes no digit, so results do not depend on the samples' unit.
        spread = float(abs(first - first.mean(axis=0)).max() or abs(first).max() or 1)
        self.scale = math.ldexp(1, -max(math.frexp(spread)[1], -900))
        self._offset = first.mean(axis=0) if info.kind == "low_if" else first[0]
        self.range_filter = None
        self.ranges_m: Reals | None = None
        if info.has_range:
            self.range_filter = RangeFilter(info, first * self.scale, transforms)
            self.ranges_m = np.tile(self.range_filter.ranges_m, info.receivers)
        self.static = self._to_cells(self._offset[None])[0] * (info.kind != "low_if")
        """What was taken off each cell as its offset."""

        self.sample_rate_hz = rate_hz = info.sample_rate_hz
        self._mixers: list[Mixer] = []
        factor = max(int(rate_hz / MIDDLE_RATE_HZ), 1)
        if info.kind == "low_if" or factor > 1:
            frequency = (info.if_hz or 0) / rate_hz if info.kind == "low_if" else 0.0
            self._mixers = [down_converter(factor, frequency) for _ in self.static]
            rate_hz /= factor
        self.wide_rate_hz = rate_hz
        taps = len(low_pass(0.25 / factor, 0.75 / factor)) if factor > 1 else 1
        self._wide_lag_s = (taps // 2 - factor + 1) / info.sample_rate_hz
        self._wide_count = 0
        self._vibration: Canceller | None = None
        self._bridge, self._gap_rate = Bridge(), GapRate(info.sample_rate_hz)
        # A tone can be bridged only once it is mixed down, so its gaps go through the same filter.
        self._gaps = down_converter(factor) if info.kind == "low_if" else None
        self._canceller = LmsCanceller(lms_step) if lms_step and info.kind == "low_if" else None
        if (info.carrier_hz or 0) > HIGH_CARRIER_HZ:
            working_rate_hz *= 2
        factor = max(int(rate_hz / working_rate_hz), 1)
        self._decimator = _Decimator(factor, len(self.static))
        self.rate_hz = rate_hz / factor
        self.settling_s = math.ceil(self._decimator.delay / rate_hz) or 1
        """Until the filters pass on real samples."""
        self.band_hz = self.rate_hz * (PASS_EDGE if factor > 1 else 0.5)
        """Up to here the noise floor is flat."""

    def push(
        self,
        samples: Samples,
        missing: NDArray[np.bool_] | None = None,
        shaking: Shaking | None = None,
    ) -> Cells:
        """Frames that are `missing` are bridged, and what the `shaking` explains is taken out."""
        z = self._to_cells(samples - self._offset)
        if self._gaps:
            gaps = np.zeros(len(z), complex) if missing is None else missing.astype(complex)
            spoilt = abs(self._gaps.push(gaps)) > GAP_LEAKAGE
            z = self._bridge.push(self._mix(z), spoilt if spoilt.any() else None)
        else:
            z = self._mix(self._bridge.push(z, missing))
        if self._canceller:
            z = self._canceller.push(z[:, 0])[:, None]
        raw = z
        if shaking:
            z = self._steady(z, shaking, missing is None or missing.mean() < 0.5)
        self._wide_count += len(z)
        shaken = step_power(z - raw, 0) if shaking else None
        level_m_s2 = shaking.level_m_s2 if shaking else 0.0
        gaps_per_min = self._gap_rate.push(
            np.zeros(len(samples), bool) if missing is None else missing
        )
        jitter = step_power(z)
        return Cells(self._decimator.push(z), jitter, z, shaken, level_m_s2, gaps_per_min)

    def _steady(self, z: Values, shaking: Shaking, is_measured: bool) -> Values:
        if not self._vibration:
            self._vibration = Canceller(self.wide_rate_hz, shaking.rate_hz)
        times_s = (
            (self._wide_count + np.arange(len(z))) / self.wide_rate_hz
            + shaking.offset_s
            - self._wide_lag_s
        )
        return self._vibration.push(z, shaking.rows, times_s, shaking.is_usable and is_measured)

    def _mix(self, z: Values) -> Values:
        if not self._mixers:
            return z
        return np.stack([m.push(x) for m, x in zip(self._mixers, z.T, strict=True)], axis=1)

    def _to_cells(self, samples: Samples) -> Values:
        with np.errstate(over="ignore"):
            scaled = samples * self.scale
        parts = scaled.view(np.float64)
        np.minimum(np.maximum(parts, -LIMIT, out=parts), LIMIT, out=parts)
        if self.range_filter:
            return self.range_filter.apply(scaled).reshape(len(samples), -1)
        return scaled.view(np.complex128) if self._is_pair else np.asarray(scaled, np.complex128)


class _Decimator:
    """One cell goes through the C core; many go through one matrix product per output."""

    def __init__(self, factor: int, cells: int) -> None:
        self._factor = factor
        self._taps = low_pass(PASS_EDGE / factor, STOP_EDGE / factor)
        self.delay = len(self._taps) // 2 if factor > 1 else 0
        self._mixer = Mixer(self._taps, factor) if cells == 1 else None
        self._held: Values = np.zeros((len(self._taps) - 1, cells), np.complex128)

    def push(self, z: Values) -> Values:
        if self._factor == 1:
            return np.asarray(z, np.complex128)
        if self._mixer:
            return self._mixer.push(z[:, 0]).astype(np.complex128)[:, None]
        held, length = np.vstack([self._held, z]), len(self._taps)
        starts = range(0, len(held) - length + 1, self._factor)
        self._held = held[len(starts) * self._factor :]
        parts = held.view(np.float64)
        strides = self._factor * parts.strides[0], *parts.strides
        windows = np.ndarray((len(starts), length, parts.shape[1]), float, parts, 0, strides)
        return np.asarray((self._taps @ windows).view(np.complex128))


def mean_power(z: Values) -> Reals:
    """Along the first axis."""
    result: Reals = (z.real**2 + z.imag**2).sum(axis=0) / max(len(z), 1)
    return result
