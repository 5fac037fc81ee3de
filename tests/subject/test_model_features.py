"""Before a place has been heard for long, its window is flat. Rounding must not show there."""

import numpy as np

from vitalradar.subject.model.features import RECENT, _repeats, _turning


def test_a_point_at_rest_does_not_turn_about_the_circles_centre():
    points = np.random.default_rng(0).normal(size=(50, 1, 2)).astype("f4").view(np.complex64)
    z = points.repeat(2 * RECENT, axis=2)
    assert not _turning(z, arm=z[..., -RECENT - 1 :])[:, :, 0].any()


def test_a_mismatch_that_is_flat_but_for_its_last_bit_is_no_repeat():
    flat, age_s = np.ones((50, 350), "f4"), np.full(50, 48.0)
    rounded = np.nextafter(flat, np.random.default_rng(0).integers(3, size=flat.shape).astype("f4"))
    np.testing.assert_allclose(_repeats(rounded, age_s), _repeats(flat, age_s), atol=1e-5)


def test_a_repeat_is_ruled_out_only_at_lags_that_have_been_heard():
    repeats = _repeats(np.ones((4, 350), "f4"), age_s=np.array([2.0, 9, 21, 36]))
    assert (repeats > 0.9).sum(axis=1).tolist() == [0, 1, 2, 4]
