"""What the tracker's likeliest path may be in place of a heart's beats."""

import numpy as np

from vitalradar_native.beats import VIEWS, BeatEstimate

from ...dsp import TINY, Reals, power_of_two
from .views import LAG_S, RATE_HZ

SHORTEST = 11
"""Frames in a beat at 218 a minute."""
LOCK_S, LOCK_BAND = 20, 0.3
# A beat is looked for this far from where the path has it, as a share of its length.
SEARCH = 0.35


def recent_gain(estimate: BeatEstimate, seconds: float) -> float:
    """The log likelihood a second that the last beats gained. A path through noise gains 0.5."""
    ends = estimate.intervals.cumsum()
    count = min(int(np.searchsorted(ends, seconds * RATE_HZ)) + 1, len(ends))
    return float(estimate.gains[:count].sum()) * RATE_HZ / int(ends[count - 1])


def repetition(estimate: BeatEstimate) -> float:
    """How alike the template's parts are, up to 1: it may hold several beats, or a machine's."""
    length = int(estimate.intervals[0])
    if length < 2 * SHORTEST:
        return 0.0
    shape = estimate.shape[:length].ravel()
    alike = np.correlate(np.concatenate([shape, shape[: len(shape) * 3 // 4]]), shape)[::VIEWS]
    return float(alike[SHORTEST - 1 : length // 2 + 2].max() / (alike[0] + TINY))


def burst(estimate: BeatEstimate) -> float:
    """The template's power in the speed above 8 Hz and the four bursts. Each adds at most 1."""
    return float((estimate.shape[: int(estimate.intervals[0]), 3:] ** 2).mean(axis=0).sum())


def irregularity(x: Reals, estimate: BeatEstimate) -> float:
    """How much better the beats fit away from the path than on it, in standard deviations of noise.

    The tracker follows an irregular heart only in part, and then counts its beats wrongly.
    """
    length = int(estimate.intervals[0])
    reach, shape = round(SEARCH * length), estimate.shape[:length].ravel()
    around = _beats(x, estimate, length + 2 * reach, reach)
    if not len(around):
        return 0.0
    windows = np.lib.stride_tricks.sliding_window_view(
        around.reshape(len(around), -1), len(shape), 1
    )
    fits = windows[:, ::VIEWS] @ shape
    missed = fits.max(axis=1) - fits[:, reach - 2 : reach + 3].max(axis=1)
    # Noise or an early beat misses now and then, so the median counts most.
    return float((np.median(missed) + missed.mean() / 4) / (np.linalg.norm(shape) + TINY))


def breath_lock(
    speed: Reals, rate_hz: float, breathing_bpm: float, estimate: BeatEstimate, order: int
) -> float:
    """How closely the beats keep to `order` places in each breath, from 0 to 1."""
    speed = speed[-int(LOCK_S * rate_hz) :]
    most = 2 * np.quantile(abs(speed), 0.8)  # one jump would outweigh many breaths
    speed = speed.clip(-most, most)
    n = power_of_two(2 * len(speed))
    ratio = np.maximum(np.fft.fftfreq(n, 1 / rate_hz), TINY) * 60 / breathing_bpm
    wave = np.fft.ifft(np.fft.fft(speed, n) * np.exp(-0.5 * (np.log(ratio) / LOCK_BAND) ** 2))
    ago_s = LAG_S + (estimate.age + estimate.intervals.cumsum()) / RATE_HZ
    places = np.rint(len(speed) - ago_s * rate_hz).astype(np.intp)
    turns = np.exp(1j * order * np.angle(wave[places[places >= 0]]))
    return float(abs(turns.mean())) if len(turns) > 3 else 1.0


def _beats(x: Reals, estimate: BeatEstimate, length: int, early: int) -> Reals:
    """(beats, length, VIEWS), each from `early` frames before its start."""
    starts = len(x) - estimate.age - estimate.intervals[:20].cumsum() - early
    starts = starts[(starts >= 0) & (starts + length <= len(x))]
    beats: Reals = x[starts[:, None] + np.arange(length)]
    return beats
