"""The parts that the stages share: layers, and the running circle."""

import numpy as np
import pytest

from vitalradar_native.stages import chest
from vitalradar_native.stages.circle import Circle
from vitalradar_native.stages.layers import Layer, Tables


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
