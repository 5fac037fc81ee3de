"""The parts that the stages share: layers, the running circle, columns and points."""

import numpy as np
import pytest
from scipy import signal

from vitalradar_native.stages import chest, columns
from vitalradar_native.stages.circle import Circle
from vitalradar_native.stages.layers import Layer, Tables
from vitalradar_native.stages.points import Assigner, PointFinder


@pytest.mark.parametrize("seed", range(20))
def test_a_layer_is_a_matrix_product_whatever_its_shape_and_its_zeros(seed):
    rng = np.random.default_rng(seed)
    rows, inputs, outputs = rng.integers(1, [14, 70, 70])
    apart = abs(np.linspace(0, 1, inputs)[:, None] - np.linspace(0, 2, outputs))
    w = rng.normal(size=(inputs, outputs)) * (apart < rng.uniform(0, 2))
    x, bias = rng.normal(size=(rows, inputs)), rng.normal(size=outputs)
    np.testing.assert_allclose(Layer(w, bias).apply(x), x @ w + bias, atol=1e-4)
    np.testing.assert_allclose(Layer(w).apply(x), x @ w, atol=1e-4)


def test_a_stage_refuses_tables_of_another_size():
    with pytest.raises(ValueError, match="size"):
        chest.features(Tables("vr_chest_maps", levels=Layer(np.ones((3, 3)))), np.ones((1, 20)))


def fitted(z):
    circle = Circle(z[0])
    circle.learn(z, 0)
    return circle


@pytest.mark.parametrize("swing", [0.3, 1.5, 12])
def test_an_arc_gives_its_centre_and_the_distance_along_it(swing):
    angle = 1 + swing * np.sin(np.arange(200) / 9)
    z = 5 - 2j + 3 * np.exp(1j * angle)
    circle = fitted(z)
    curve, (steps, turns) = circle.curve, circle.steps(z, 25)
    assert complex(*curve.mean) - complex(*curve.b) / (2 * curve.a) == pytest.approx(5 - 2j)
    assert turns * np.sign(curve.a) == pytest.approx(3 * np.diff(angle), abs=1e-5)
    assert steps == pytest.approx(turns)
    assert circle.moved(z[:-1], turns) == pytest.approx(z[1:], abs=1e-5)


@pytest.mark.parametrize("axis", [1, 1j])
def test_a_single_channel_is_moved_the_way_that_its_steps_go(axis):
    z = axis * (2 + np.sin(np.arange(100) / 5)) + 0j
    circle = fitted(z)
    assert circle.moved(z[:-1], circle.steps(z, 10)[1]) == pytest.approx(z[1:])


@pytest.mark.parametrize("seed", range(8))
def test_the_statistics_of_columns_are_numpys(seed):
    rng = np.random.default_rng(seed)
    rows, cells, lag = rng.integers([9, 1, 1], [60, 80, 4])
    z = rng.integers(-4, 5, (rows, 2 * cells)).astype(float).view(complex)
    high, low = z.real.max(axis=0), z.real.min(axis=0)
    expected = high, low, (z.real == high).sum(axis=0), (z.real == low).sum(axis=0)
    np.testing.assert_array_equal(columns.extremes(z.real), expected)
    for order, steps in enumerate(
        (z, z[lag:] - z[:-lag], z[2 * lag :] - 2 * z[lag:-lag] + z[: -2 * lag])
    ):
        np.testing.assert_allclose(
            columns.step_power(z, order, lag), (abs(steps) ** 2).mean(axis=0)
        )
    blocks = abs(np.diff(z[: rows // 4 * 4].reshape(-1, 4, cells), axis=1)) ** 2
    np.testing.assert_allclose(columns.block_step_power(z, 4), blocks.mean(axis=1), rtol=1e-5)
    x, y = z.T, z[::-1].T
    moments = (abs(x) ** 2 + abs(y) ** 2) / 2, (abs(x) ** 2 - abs(y) ** 2) / 2, (x * y.conj()).real
    pairs = np.stack([x.T, y.T], axis=2).reshape(rows, -1)
    np.testing.assert_allclose(columns.pair_moments(pairs), moments, atol=1e-5)
    level = columns.detrended(z + 1e6)
    np.testing.assert_allclose(level - level.mean(axis=0), signal.detrend(z, axis=0), atol=1e-4)
    power, rank = (abs(z) * rng.lognormal(0, 9, z.shape)).astype("f4"), rng.integers(rows)
    for block in (power, power[:, :1]):
        np.testing.assert_array_equal(columns.ranked(block, rank), np.sort(block, axis=0)[rank])


def test_an_echo_from_one_angle_is_pure_and_a_blend_of_two_is_not():
    spectra = 0.1 * np.random.default_rng(0).normal(size=(20, 9, 6)).view(complex)
    spectra[3:5, 2] = 30 * np.exp(0.7j * np.arange(3))
    spectra[[19, 0], 6] = 30 * np.exp(1j * np.outer([1, -1], np.arange(3)))
    levels = {"noise_per_quiet": 1.5, "dynamic_range": 1e7, "threshold": 30}
    finder = PointFinder(np.ones(20), [[0, 1], [1, 2]], np.exp([-0.2j, -0.2j]), **levels)
    found, power = finder.find(spectra, 0.3), (abs(spectra) ** 2).sum(axis=2)
    power /= 1.5 * np.sort(power, axis=None)[54]
    assert (found.shift.tolist(), found.cell.tolist()) == ([0, 3, 4, 19], [6, 2, 2, 6])
    assert found.power == pytest.approx(power[found.shift, found.cell], rel=1e-5)
    assert found.phase == pytest.approx([-1.2, 0.5, 0.5, 0.8], abs=1e-5)
    assert found.purity == pytest.approx([np.cos(1) ** 8, 1, 1, np.cos(1) ** 8], abs=1e-4)
    quieter = np.sort(power, axis=0)[:10].mean(axis=0)
    assert found.blur == pytest.approx(quieter * 20 / (1 - np.log(2)), rel=1e-4)


def test_a_point_between_two_clusters_goes_to_the_one_that_has_its_speed():
    assigner = Assigner(stray=0.03, background=0.04, audible=15, iterations=3, shifts=4)
    clusters = [(range_m, 0, 0.2, 0.5, 1, 100, np.inf) for range_m in (1.0, 1.6)]
    shift, power = np.array([0, 0, 2, 2]), [900, 50, 900, 50]
    shares, cores, spectra = assigner.assign(clusters, shift, power, [0] * 4, [1, 1.3, 1.6, 1.3])
    assert shares == pytest.approx(np.array([[1, 1, 0, 0], [0, 0, 1, 1]]), abs=0.02)
    assert cores[0, :2] == pytest.approx([1, np.exp(-(1.5**2) / 4)])
    assert spectra == pytest.approx(np.array([[950, 0, 0, 0], [0, 0, 950, 0]]), abs=3)
    with pytest.raises(ValueError, match="size"):
        assigner.assign(clusters, shift + 2, power, [0] * 4, [1] * 4)
