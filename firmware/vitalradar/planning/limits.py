"""The smallest motion that a wide-band radar sees, and RF exposure."""

import math

from vitalradar_hal.source import SPEED_OF_LIGHT_M_S

from .budgets import ratio, watts


def smallest_motion_m(bandwidth_hz: float, snr_db: float, sigmas: float = 3) -> float:
    return sigmas * SPEED_OF_LIGHT_M_S / (bandwidth_hz * math.sqrt(2 * ratio(snr_db)))


def power_density_w_m2(power_dbm: float, gain_dbi: float, range_m: float) -> float:
    """In the far field, on the beam's axis."""
    return watts(power_dbm + gain_dbi) / (4 * math.pi * range_m**2)


def public_limit_w_m2(carrier_hz: float) -> float:
    """ICNIRP's whole-body reference level: 2 up to 400 MHz, rising to 10 from 2 GHz."""
    return min(max(carrier_hz / 200e6, 2), 10)


def safe_distance_m(power_dbm: float, gain_dbi: float, carrier_hz: float) -> float:
    return math.sqrt(power_density_w_m2(power_dbm, gain_dbi, 1) / public_limit_w_m2(carrier_hz))
