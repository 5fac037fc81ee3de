"""The heart model's posterior, before any gate."""

import numpy as np
import pytest

from tests.support.scenes import samples_of
from vitalradar.subject.heart.beat_times import BeatTimes
from vitalradar.subject.heart.model.decimator import Decimator
from vitalradar.subject.heart.model.grid import RATES_BPM
from vitalradar.subject.heart.model.model import HeartModel, Posterior
from vitalradar.subject.heart.model.rhythms import LATE, RHYTHMS, RhythmTracker, states
from vitalradar.subject.heart.model.views import RATE_HZ
from vitalradar_hal.simulator import Person, Radar, Scene, Step, truth_of


def peaks(beats_s, seconds):
    """By second and frame, what the detector would give for plain beats."""
    apart = np.arange(seconds * RATE_HZ)[:, None] - LATE - beats_s * RATE_HZ
    return 0.9 * np.exp(-0.5 * (apart / 1.2) ** 2).max(axis=1).reshape(seconds, -1)


def tracked(lengths_s, seconds=25):
    """The rhythms' posterior after plain beats, and the true mean of the last ten seconds."""
    beats_s = np.cumsum(np.resize(lengths_s, 200)) - 2
    tracker = RhythmTracker()
    for chances in peaks(beats_s, seconds):
        found = tracker.push(chances)
    return found, 6 * np.ptp(np.interp([seconds - 10, seconds], beats_s, range(200)))


@pytest.mark.parametrize(
    ("rhythm", "lengths_s"),
    [
        ("steady", [1.7]),
        ("steady", [0.31]),
        ("ectopic", [0.8, 0.5, 1.05]),
        ("pausing", [0.7, 0.7, 0.7, 1.5]),
        ("irregular", 0.6 * np.exp(0.2 * np.random.default_rng(0).normal(size=200))),
    ],
)
def test_each_rhythm_wins_on_its_own_beats_and_counts_them(rhythm, lengths_s):
    found, true_bpm = tracked(lengths_s)
    assert list(RHYTHMS)[np.bincount(states().rhythm, found.chances).argmax()] == rhythm
    assert np.median(found.rates_bpm) == pytest.approx(true_bpm, abs=4)


@pytest.mark.parametrize(("published_bpm", "count"), [(100, 17), (50, 8), (200, 0)])
def test_the_beats_that_are_given_agree_with_the_published_rate(published_bpm, count):
    tracker, times, given = RhythmTracker(), BeatTimes(0), []
    for chances in peaks(0.6 * np.arange(50), 25):
        times.push(chances)
        given.append(times.new_beats(tracker.push(chances), published_bpm))
    intervals_s = [interval_s for second in given[-10:] for _, interval_s in second]
    assert len(intervals_s) == pytest.approx(count, abs=1)
    assert intervals_s == pytest.approx([60 / published_bpm] * len(intervals_s), abs=0.005)


def test_a_rate_is_the_mean_of_one_peak_and_its_half_lowers_its_share():
    rates = np.zeros(len(RATES_BPM))
    rates[[30, 60, 61]] = 0.25, 0.35, 0.35
    posterior = Posterior(rates, 0.95, 0)
    assert posterior.best() == pytest.approx((RATES_BPM[60:62].mean(), 0.7))
    low, high = posterior.bounds_bpm(0.1)
    assert RATES_BPM[29] <= low <= RATES_BPM[30] < RATES_BPM[60] <= high <= RATES_BPM[61]
    assert posterior.bounds_bpm(0.01) is None


def heard(person, seconds=40, seed=0):
    scene, model = Scene(seconds, (person,), Radar(snr_db=45), seed=seed), HeartModel(100)
    posteriors = [model.push(z, [0])[0] for z in np.split(samples_of(scene), seconds)]
    return posteriors, dict(truth_of(scene)["heart_rate_bpm"])


@pytest.mark.parametrize("heart_bpm", [36, 72, 144, 190])
def test_a_plain_heart_is_neither_halved_nor_doubled(heart_bpm):
    posteriors, truth = heard(Person(11, heart_bpm=heart_bpm))
    rate_bpm, share = posteriors[-1].best()
    assert rate_bpm == pytest.approx(truth[39], abs=2)
    assert share > 0.85
    assert posteriors[-1].uneven < 0.5


def miscounted(rhythm, seed, reason):
    fails = pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason)
    return pytest.param(rhythm, seed, marks=fails)


@pytest.mark.parametrize(
    ("rhythm", "seed"),
    [
        ("bigeminy", 0),
        ("fibrillation", 1),
        miscounted("fibrillation", 0, "a second sound like the first passes for a beat"),
        miscounted("flutter", 1, "a weak beat halfway between two others is missed"),
    ],
)
def test_an_arrhythmia_is_seen_as_uneven_and_its_beats_are_counted(rhythm, seed):
    posteriors, truth = heard(Person(heart_bpm=80, rhythm=rhythm), seed=seed)
    assert np.median([own.uneven for own in posteriors[30:]]) > 0.8
    assert np.median([abs(posteriors[t - 1].best()[0] - truth[t]) for t in range(30, 40)]) < 4


@pytest.mark.parametrize("rate_hz", [12.5, 33.3])
def test_seconds_that_differ_by_a_sample_are_heard(rate_hz):
    z = samples_of(
        Scene(40, (Person(),), Radar(carrier_hz=5.8e9, sample_rate_hz=rate_hz, snr_db=50))
    )
    model = HeartModel(rate_hz)
    for second in np.split(z, np.ceil(rate_hz * np.arange(1, 40)).astype(int))[:-1]:
        posterior, _ = model.push(second, [0])
    assert posterior.best()[0] == pytest.approx(70, abs=4)


def test_a_pulse_goes_on_in_a_held_breath_and_ends_in_an_arrest():
    held, stopped = (
        [own.pulse for own in heard(Person(script=(step,)))[0][30:]]
        for step in (Step(25, "hold_breath", 20), Step(25, "arrest"))
    )
    assert min(held) > 0.9
    assert max(stopped) < 0.3


def test_given_a_heart_the_rates_keep_their_proportions():
    rates = np.zeros(len(RATES_BPM))
    rates[[30, 60]] = 0.15, 0.05
    assert Posterior(rates, 0.2, 0).given_a_heart().rates[[30, 60]] == pytest.approx([0.75, 0.25])


def test_beats_at_twice_the_breathing_rate_may_be_the_breaths_own():
    def share(told_bpm):
        model = HeartModel(100)
        return [model.push(second, [0], told_bpm)[0] for second in seconds][-1].best()[1]

    seconds = np.split(samples_of(Scene(25, (Person(heart_bpm=60),), Radar(snr_db=45))), 25)
    assert share(30) < 0.5 < 0.9 < share(14)


def test_a_cell_that_joins_late_is_decimated_in_step():
    t, decimator = np.arange(750) / 250, Decimator(250)
    z = np.tile(5 + np.exp(2j * np.pi * 7 * t) + np.exp(2j * np.pi * 50 * t), (2, 1)).T
    first, second, third = np.split(z, 3)
    decimator.push(first[:, :1], [0])
    decimator.push(second, [0, 3])
    out = decimator.push(third, [0, 3])
    assert out[:, 1] == pytest.approx(out[:, 0], abs=1e-4)
    at_s = 3 - decimator.lag_s - np.arange(len(out), 0, -1) / decimator.rate_hz
    assert out[:, 0] == pytest.approx(5 + np.exp(2j * np.pi * 7 * at_s), abs=0.4)
    assert abs(out - 5) == pytest.approx(1, abs=0.01)
