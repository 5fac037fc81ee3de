"""The heart model's inputs in C, against those in numpy that its weights were trained on."""

import numpy as np
import pytest

from tests.subject.reference import heart_views, heart_witnesses
from vitalradar.subject.heart.model import detector
from vitalradar.subject.heart.model.views import BeatViews, used_views
from vitalradar.subject.heart.model.witnesses import Witnesses
from vitalradar_hal.simulator.generator.heart_scene import heart_scene
from vitalradar_native.stages.heart import Detector


def seconds_of(scene):
    return scene.z.T.reshape(-1, scene.rate_hz, len(scene.z))


@pytest.mark.parametrize("number", range(12))
def test_the_views_are_those_that_the_weights_were_trained_on(number):
    scene = heart_scene([9, number], 15)
    ours, theirs = BeatViews(scene.rate_hz), heart_views.BeatViews(scene.rate_hz)
    cells = list(range(len(scene.z)))
    errors = [abs(ours.push(z, cells) - theirs.push(z, cells)) for z in seconds_of(scene)]
    assert np.max(errors) < 0.01


@pytest.mark.parametrize("rate_hz", [7, 12.5, 33.3, 83.3, 149.5])
def test_so_they_are_when_cells_come_and_go_and_seconds_differ_by_a_sample(rate_hz):
    rng = np.random.default_rng(0)
    t = np.arange(int(12 * rate_hz)) / rate_hz
    z = np.exp(1j * (np.sin(1.5 * t)[:, None] * [1, 2, -1, 3] + rng.uniform(0, 6, 4)))
    z += 0.02 * rng.normal(size=(len(t), 8)).view(complex)
    ours, theirs = BeatViews(rate_hz), heart_views.BeatViews(rate_hz)
    for second in np.split(z, np.ceil(rate_hz * np.arange(1, 12)).astype(int))[:-1]:
        cells = rng.permutation(4)[: rng.integers(1, 5)].tolist()
        given = second[:, cells], cells
        np.testing.assert_allclose(ours.push(*given), theirs.push(*given), atol=0.01)


@pytest.mark.parametrize("number", range(6))
def test_so_is_the_testimony(number):
    scene = heart_scene([9, number], 30)
    views, cells = BeatViews(scene.rate_hz), list(range(len(scene.z)))
    ours, own_detector = Witnesses(scene.rate_hz), Detector(detector.network(detector.WEIGHTS))
    theirs = heart_witnesses.Witnesses(int(used_views(scene.rate_hz).sum()))
    for z in seconds_of(scene):
        frames, told_bpm = views.push(z, cells), 14.0 * (number % 2)
        heard = ours.push(frames, told_bpm)
        due = theirs.push(frames, *own_detector.push(frames), heard.rhythms, told_bpm)
        found = heard.by_rate, heard.whole, heard.breathing_bpm, heard.fit
        for own, expected in zip(found, due, strict=True):
            np.testing.assert_allclose(own, expected, atol=0.01)


@pytest.mark.parametrize(("shape", "cells"), [((0, 1), 1), ((400, 1), 1), ((9, 5), 5), ((9, 2), 1)])
def test_a_second_of_another_shape_is_refused(shape, cells):
    with pytest.raises(ValueError, match=r"array|size"):
        BeatViews(100).push(np.zeros(shape), range(cells))
