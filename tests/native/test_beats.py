import numpy as np
import pytest
from scipy import signal

from vitalradar.intake.butterworth import bank, butterworth
from vitalradar_native import available_paths
from vitalradar_native.beats import MAX_BEAT, VIEWS, BeatTracker, FilterBank

every_path = pytest.mark.parametrize("path", available_paths())
SETTINGS = {"shortest": 11, "longest": 82, "weights": [0.075] * VIEWS, "spread": [1.0] * MAX_BEAT}
SETTINGS |= {"cost": (0.02 * np.arange(MAX_BEAT)).tolist(), "trust": 0.6, "memory": 0.9}
SETTINGS |= {"birth": 0.03, "death": 1e-5}


@every_path
def test_the_filter_bank_is_scipys_butterworth_in_any_blocks(path):
    bands = [
        (2, 0.8, 2),
        (3, 4, 8),
        (3, 25, 45),
        (6, 0, 14),
        (1, 0.3, 99),
        (3, 30, 99),
        (2, 1, 40),
        (5, 0, 9),
    ]
    x = np.random.default_rng(0).normal(size=(900, VIEWS))
    filters = FilterBank(bank([butterworth(*band, 100) for band in bands]), path)
    found = np.vstack([filters.push(part) for part in np.split(x, [1, 400])])
    for lane, (order, low, high) in enumerate(bands):
        edges = (low, "high") if high > 50 else ([low, high], "band") if low else (high, "low")
        expected = signal.sosfilt(signal.butter(order, *edges, fs=100, output="sos"), x[:, lane])
        np.testing.assert_allclose(found[:, lane], expected, atol=2e-4)


def train(seed):
    rng = np.random.default_rng(seed)
    shape, lengths = rng.normal(size=(40, VIEWS)), rng.integers(31, 36, 40)
    x = np.vstack([shape[:length] * (np.arange(length) < 25)[:, None] for length in lengths])
    return x + 0.6 * rng.normal(size=x.shape), lengths


@every_path
def test_the_tracker_finds_each_beats_length_in_any_blocks(path):
    x, lengths = train(0)
    whole, pieces = BeatTracker(path, **SETTINGS), BeatTracker(path, **SETTINGS)
    whole.push(x)
    for part in np.array_split(x, 97):
        pieces.push(part)
    estimate = whole.estimate()
    np.testing.assert_array_equal(estimate.lengths, pieces.estimate().lengths)
    assert estimate.lengths[60:72].sum() > 0.99
    assert estimate.intervals[1:20].tolist() in (
        lengths[::-1][k : k + 19].tolist() for k in range(3)
    )


def test_silence_and_values_that_are_not_finite_are_no_heartbeat():
    tracker = BeatTracker(**SETTINGS)
    tracker.push(train(1)[0])
    tracker.push(np.full((2000, VIEWS), np.nan))
    assert tracker.estimate().no_heartbeat > 0.9


@pytest.mark.parametrize(
    "change", [{"longest": 121}, {"shortest": 90}, {"birth": 0}, {"spread": [0] * 9}]
)
def test_bad_settings_are_refused(change):
    with pytest.raises(ValueError, match="range"):
        BeatTracker(**SETTINGS | change)
