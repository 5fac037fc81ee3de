"""Two link budgets for CW radars. The defaults are the values of their papers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from vitalradar_hal.source import SPEED_OF_LIGHT_M_S

__all__ = [
    "BREATHING",
    "HEART",
    "Powers",
    "RescueBudget",
    "SeatBudget",
    "Sign",
    "decibels",
    "ratio",
    "watts",
]

THERMAL_W_PER_HZ = 1.380649e-23 * 300


def ratio(db: float) -> float:
    return math.pow(10, db / 10)


def decibels(value: float) -> float:
    return 10 * math.log10(value)


def watts(dbm: float) -> float:
    return ratio(dbm) / 1000


class Sign(NamedTuple):
    """A vital sign: its cross-section times its mean squared motion, and its band."""

    size_m4: float
    low_hz: float
    high_hz: float


HEART = Sign(2.25e-12, 0.6, 10)
BREATHING = Sign(250e-12, 0.01, 10)


@dataclass(frozen=True)
class SeatBudget:
    """Line of sight: thermal, 1/f and range-correlated phase noise."""

    carrier_hz: float = 2.4e9
    power_dbm: float = 0
    gain_dbi: float = 6
    noise_figure_db: float = 6
    phase_noise_db: float = 64
    """At 1 Hz from the carrier."""
    receiver_gain_db: float = 6 - 3
    """With the mixer's conversion loss."""
    flicker_dbm: float = -130
    delay_s: float = 5e-9
    clutter_m2: float = 0.65
    """Fitted to the paper's measurements; it gives no value that works."""

    def snr_db(self, range_m: float, sign: Sign) -> float:
        span = math.log(sign.high_hz / sign.low_hz)
        gain = ratio(self.receiver_gain_db)
        thermal = 8 * ratio(self.noise_figure_db) * THERMAL_W_PER_HZ * (sign.high_hz - sign.low_hz)
        baseband = gain * thermal + watts(self.flicker_dbm) * span
        reach = watts(self.power_dbm) * ratio(2 * self.gain_dbi) * gain
        delayed_m = range_m + SPEED_OF_LIGHT_M_S * self.delay_s / 2
        phase = 2 * self.clutter_m2 * ratio(self.phase_noise_db) * span / self.carrier_hz**2
        noise = 2 * math.pi * baseband / reach * range_m**4 + phase * delayed_m**2
        return decibels(sign.size_m4 / noise)


class Powers(NamedTuple):
    """At the baseband, in watts."""

    signal: float
    faded_noise: float
    """The echoes' residual phase noise, which fades with them."""
    steady_noise: float

    @property
    def snr_db(self) -> float:
        return decibels(self.signal / (self.faded_noise + self.steady_noise))


@dataclass(frozen=True)
class RescueBudget:
    """Breathing through a fading path."""

    carrier_hz: float = 1.6e9
    power_dbm: float = 0
    gain_dbi: float = 5
    noise_figure_db: float = 6
    phase_noise_db: float = 60
    receiver_gain_db: float = 10
    flicker_dbm: float = -130
    efficiency: float = 0.8
    reflection: float = 0.5
    chest_m2: float = 500e-6
    leakage_db: float = -20
    path_exponent: float = 2
    low_hz: float = 0.1
    high_hz: float = 5
    loss_db: float = 0
    """In the rubble, there and back."""
    # The paper omits these three. The first is a usual value; the others are fitted to its SNRs.
    motion_rms_m: float = 4e-3
    clutter_m2: float = 0.1078
    leakage_delay_s: float = 1.252e-10

    def powers(self, range_m: float) -> Powers:
        span = math.log(self.high_hz / self.low_hz)
        gain = ratio(self.receiver_gain_db)
        sent = watts(self.power_dbm) * gain
        path = ratio(2 * self.gain_dbi - self.loss_db) * self.efficiency**2 * self.reflection
        per_m4 = sent * path / (2 * math.pi * math.pow(range_m, 2 * self.path_exponent))
        phase = ratio(self.phase_noise_db) * span
        echoes_m2 = self.chest_m2 + self.clutter_m2
        leakage = 8 * math.pi**2 * ratio(self.leakage_db) * sent * phase * self.leakage_delay_s**2
        thermal = 8 * ratio(self.noise_figure_db) * THERMAL_W_PER_HZ * (self.high_hz - self.low_hz)
        return Powers(
            signal=per_m4 * self.chest_m2 * self.motion_rms_m**2,
            faded_noise=per_m4 * echoes_m2 * phase * (range_m / self.carrier_hz) ** 2,
            steady_noise=leakage + gain * thermal + watts(self.flicker_dbm) * span,
        )
