"""The simulator's rhythms, and the random hearts that the heart model is trained on."""

from itertools import islice

import numpy as np
import pytest

from vitalradar_hal.simulator import Person, Scene, truth_of
from vitalradar_hal.simulator.arrhythmias import ARRHYTHMIAS, fibrillation
from vitalradar_hal.simulator.generator.draw import Draw
from vitalradar_hal.simulator.generator.heart_scene import FATES, heart_scene
from vitalradar_hal.simulator.generator.heartbeats import Heartbeats, pulses


def intervals_s(seed=0, **person):
    return np.diff(truth_of(Scene(300, (Person(**person),), seed=seed))["beats_s"])


def sudden_share(lengths):
    return np.mean(abs(np.diff(np.log(lengths))) > np.log(1.2))


@pytest.mark.parametrize("rhythm", ARRHYTHMIAS)
def test_each_arrhythmia_has_sudden_changes_that_a_sinus_rhythm_lacks(rhythm):
    assert sudden_share(intervals_s()) == 0
    assert min(sudden_share(intervals_s(seed, rhythm=rhythm)) for seed in range(4)) > 0.05


@pytest.mark.parametrize(("rhythm", "period"), [("bigeminy", 2), ("trigeminy", 3)])
def test_every_second_or_third_beat_comes_early(rhythm, period):
    shares = np.array(list(islice(ARRHYTHMIAS[rhythm](np.random.default_rng(1)), 500)))
    assert np.median(np.diff(np.flatnonzero(shares < 0.95))) == period


def test_in_fibrillation_one_beat_says_nothing_of_the_next():
    shares = np.array(list(islice(fibrillation(np.random.default_rng(0)), 5000)))
    assert shares.mean() == pytest.approx(1, abs=0.02)
    assert shares.std() > 0.08
    assert abs(np.corrcoef(shares[1:], shares[:-1])[0, 1]) < 0.05


def test_recorded_beats_are_played_in_a_loop():
    played = intervals_s(intervals_s=(0.5, 1.3, 0.8))
    np.testing.assert_allclose(np.sort(played[:3]), [0.5, 0.8, 1.3], atol=2e-3)
    np.testing.assert_allclose(played[3:], played[:-3], atol=2e-3)


def test_a_seed_gives_one_scene_whose_heart_beats_as_its_fate_says():
    assert np.array_equal(heart_scene([1, 3], 30).z, heart_scene([1, 3], 30).z)
    for number, fate in enumerate(list(FATES) * 6):
        scene = heart_scene([2, number], 30, fate)
        start_s, end_s = scene.span_s
        assert np.isfinite(scene.z).all()
        assert scene.z.shape[1] == 30 * scene.rate_hz
        assert (start_s < 0 < end_s) == (fate in ("beats", "arrest"))
        assert (end_s > 30) == (fate in ("beats", "enters"))


def test_the_chest_moves_at_the_stated_beats_and_rests_between():
    times_s = np.cumsum(np.tile([1.9, 2.6], 12)) - 12
    beats = Heartbeats(times_s, np.full(24, 0.8), np.ones(24, bool))
    shares = []
    for seed in range(21):
        draw = Draw([seed], 30, 100)
        power = np.gradient(pulses(draw, beats, 1)[0]) ** 2
        age_s = draw.t + 0.1 - times_s[np.searchsorted(times_s, draw.t + 0.1) - 1]
        shares.append(power[age_s < 0.7].sum() / power.sum())
    assert np.median(shares) > 0.95
