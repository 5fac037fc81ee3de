"""A reference's rate from its waveform: a belt, airflow, an ECG or a finger's pulse.

Peaks are counted, which shares nothing with the way in which the radar's rates are found.
"""

import re
from typing import NamedTuple

import numpy as np

from vitalradar_hal import InputError
from vitalradar_hal.files.matrix import Matrix

from ..dsp import Reals


class Form(NamedTuple):
    label: re.Pattern[str]
    band_hz: tuple[float, float]
    fastest_bpm: float
    window_s: float
    """A rate is the mean over this much before its time, as a monitor's is."""
    is_spiky: bool = False
    """Its peaks point either way, so their size is counted."""


WAVEFORMS = {
    "respiration": [
        Form(re.compile(label), (0.06, 1.2), 70, 24)
        for label in (r"\b(thor|chest|tho\b)", r"\b(abd|effort|belt)", r"flow|nasal|therm|resp")
    ],
    "heart_rate": [
        Form(re.compile(r"\be[ck]g"), (6, 20), 220, 8, is_spiky=True),
        Form(re.compile(r"pleth|ppg|pulse"), (0.5, 3.5), 200, 8),
    ],
}
"""The best first."""
PIECE_S, MARGIN_S = 120, 40
# A peak counts if it stands out by this share of what the larger ones around it do.
LEAST_PROMINENCE = 0.35
# No rate is given where an interval is further than this factor from the window's mean.
MOST_UNEVEN = 1.5


def count_rates(values: Matrix, rate_hz: float, form: Form) -> tuple[Reals, Reals]:
    """Each second that has a rate, and that rate."""
    peaks_s = _peaks_s(values, rate_hz, form)
    times_s, rates_bpm = [], []
    for t in range(1, int(values.shape[0] / rate_hz) + 1):
        own = peaks_s[slice(*np.searchsorted(peaks_s, [t - form.window_s, t]))]
        if len(own) > 2:
            intervals_s = np.diff(own)
            mean_s = intervals_s.mean()
            longest_s = max(intervals_s.max(), t - own[-1], own[0] - max(t - form.window_s, 0))
            if mean_s / MOST_UNEVEN < intervals_s.min() and longest_s < MOST_UNEVEN * mean_s:
                times_s.append(t)
                rates_bpm.append(60 / mean_s)
    return np.array(times_s, float), np.array(rates_bpm)


def _peaks_s(values: Matrix, rate_hz: float, form: Form) -> Reals:
    from scipy import signal  # slow to import

    if not 2.2 * form.band_hz[1] < rate_hz:
        raise InputError(f"a waveform at {rate_hz:g} Hz is too slow to count in; name a rate")
    sections = signal.butter(2, form.band_hz, "bandpass", fs=rate_hz, output="sos")
    piece, margin, found = int(PIECE_S * rate_hz), int(MARGIN_S * rate_hz), [np.zeros(0)]
    for start in range(0, values.shape[0], piece):
        first = max(start - margin, 0)
        x = np.nan_to_num(values.rows(first, start + piece + margin)[:, 0])
        if len(x) < max(form.window_s * rate_hz, 20) or not np.ptp(x):
            continue
        x = signal.sosfiltfilt(sections, x - x.mean())
        apart = max(60 / form.fastest_bpm * rate_hz, 1)
        peaks, about = signal.find_peaks(
            abs(x) if form.is_spiky else x, distance=apart, prominence=0
        )
        if len(peaks):
            sizes = about["prominences"]
            peaks = first + peaks[sizes > LEAST_PROMINENCE * np.quantile(sizes, 0.85)]
            found.append(peaks[(peaks >= start) & (peaks < start + piece)] / rate_hz)
    return np.concatenate(found)
