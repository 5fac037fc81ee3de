"""Before a place has been heard for long, its window is flat. Rounding must not show there."""

import numpy as np

from vitalradar.subject.model.features import RECENT, _repeats, _turning


def test_a_point_at_rest_does_not_turn_about_the_circles_centre():
    points = np.random.default_rng(0).normal(size=(50, 1, 2)).astype("f4").view(np.complex64)
    z = points.repeat(2 * RECENT, axis=2)
    assert not _turning(z, arm=z[..., -RECENT - 1 :])[:, :, 0].any()


def test_a_mismatch_that_is_flat_but_for_its_last_bit_is_no_repeat():
    flat = np.ones((50, 350), "f4")
    rounded = np.nextafter(flat, np.random.default_rng(0).integers(3, size=flat.shape).astype("f4"))
    np.testing.assert_allclose(_repeats(rounded), _repeats(flat), atol=1e-5)
