import math

import numpy as np
import pytest

from vitalradar.rescue.locate import locate

TX = (0, 0, 0)
TRIANGLE = [(0, 0, 0), (1.2, 0, 0), (0, 1.2, 0)]
ROW = [(-1, 0, 0), (0.2, 0, 0), (1.5, 0, 0)]


def ranges(point, receivers, permittivity=1):
    return (
        np.array([math.dist(TX, point) + math.dist(point, rx) for rx in receivers])
        / 2
        * permittivity**0.5
    )


@pytest.mark.parametrize(
    ("receivers", "point"),
    [
        (TRIANGLE, (-0.5, 0.9, -4.2)),
        (ROW[:2], (0.7, 0, -2)),
        (ROW, (-1.5, 0, -3)),
        ([*TRIANGLE, (0, 0, 1)], (1, -2, 3)),
        ([(0, 0, 0), (1, 0, 0), (0, 0, 1)], (0.3, 3, 0.5)),
    ],
)
@pytest.mark.parametrize("permittivity", [1, 6])
def test_toa_finds_the_point(receivers, point, permittivity):
    measured = ranges(point, receivers, permittivity)
    fix = locate(TX, receivers, measured, [0.01] * len(receivers), "toa", permittivity)
    assert fix.position_m == pytest.approx(point, abs=1e-3)


@pytest.mark.parametrize(("receivers", "point"), [(ROW, (0.6, 0, -2)), (TRIANGLE, (1.5, 2, 0))])
def test_tdoa_ignores_a_common_delay(receivers, point):
    fix = locate(TX, receivers, ranges(point, receivers) + 0.4, [0.01] * 3, "tdoa")
    assert fix.position_m == pytest.approx(point, abs=0.03)


def test_the_uncertainty_is_the_scatter_of_the_position():
    rng, point = np.random.default_rng(0), (0.5, 0.8, -3)
    noisy = ranges(point, TRIANGLE) + rng.normal(0, 0.02, (200, 3))
    fixes = [locate(TX, TRIANGLE, measured, [0.02] * 3) for measured in noisy]
    rms_m = np.sqrt(np.mean([math.dist(fix.position_m, point) ** 2 for fix in fixes]))
    assert np.median([fix.uncertainty_m for fix in fixes]) == pytest.approx(rms_m, rel=0.15)


def test_too_few_receivers_or_impossible_ranges_give_no_position():
    assert locate(TX, ROW[:1], [2], [0.01]) is None
    assert locate(TX, ROW[:2], [2, 2], [0.01] * 2, "tdoa") is None
    assert locate(TX, TRIANGLE, [2, 4, 2], [0.01] * 3) is None
