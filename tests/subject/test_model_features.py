"""The chest model's inputs in C, against those in numpy that its weights were trained on."""

import numpy as np
import pytest

from tests.subject.reference import chest_features, chest_levels
from vitalradar.scene.scene import LISTENING_S
from vitalradar.subject.model.model import Surroundings, features
from vitalradar_hal.simulator.generator import RATE_HZ, Cast, generate
from vitalradar_native.stages.chest import LOGS, Levels

WINDOW = LISTENING_S * RATE_HZ


def expected(z):
    padded = np.hstack([z[:, :1].repeat(WINDOW, axis=1), z])[None, :, -WINDOW:]
    return chest_features.features(padded, np.array([z.shape[1] / RATE_HZ]))


@pytest.mark.parametrize("cells", [1, 2, 4])
@pytest.mark.parametrize("age_s", [1, 4, 13, 29, 47, 60])
def test_the_features_are_those_that_the_weights_were_trained_on(cells, age_s):
    errors = {name: [] for name in ("by_rate", "shape", "log_levels")}
    for number in range(6):
        z = generate([3, number], 60, Cast(cells=cells)).z[:, : age_s * RATE_HZ]
        ours, theirs = features(z), expected(z)
        for name, own in errors.items():
            own.append(abs(ours[name] - getattr(theirs, name)[0]))
    # The circle through a straight trace magnifies rounding, so one scene in six may differ more.
    assert max(np.sort(own, axis=0)[-2].max() for own in errors.values()) < 0.01


def test_a_window_that_has_hardly_been_heard_does_not_magnify_rounding():
    z = generate([3, 0], 60, Cast(cells=1, has_person=True)).z[:, : 9 * RATE_HZ]
    ours, rounded = features(z), features(z * (1 + 1e-12) + 1e-12)
    np.testing.assert_allclose(ours["shape"], rounded["shape"], atol=1e-3)
    np.testing.assert_allclose(ours["by_rate"], rounded["by_rate"], atol=1e-3)


def test_a_repeat_is_ruled_out_only_at_lags_that_have_been_heard():
    z = np.random.default_rng(0).normal(size=(1, 2 * WINDOW)).view(complex)
    repeats = [features(z[:, : age_s * RATE_HZ])["shape"][10:14] for age_s in (2, 9, 21, 36)]
    assert (np.array(repeats) > 0.9).sum(axis=1).tolist() == [0, 1, 2, 4]


def test_the_levels_are_compared_as_in_training():
    rng = np.random.default_rng(0)
    logs, breathes = rng.normal(size=(90, LOGS)).cumsum(axis=0), rng.random(90) ** 0.2
    around = rng.lognormal(size=(90, 5)) * (rng.random((90, 5)) > 0.3)
    levels, rows = chest_levels.Levels(1), []
    for own, known, chance in zip(logs[:, None], around[..., None], breathes[:, None], strict=True):
        rows.append(levels.push(own, Surroundings(*known))[0])
        levels.learn(own, chance)
    np.testing.assert_allclose(Levels().run(logs, around, breathes), rows, atol=1e-5)


@pytest.mark.parametrize("shape", [(0, 20), (5, 20), (1, 0), (20,)])
def test_a_window_of_another_shape_is_refused(shape):
    with pytest.raises(ValueError, match=r"window|size"):
        features(np.zeros(shape))
