"""`make train-heart` at a small size, and that the daemon runs what was trained."""

import subprocess
import sys

import numpy as np
import pytest

from vitalradar.subject.heart.model import detector, judge
from vitalradar.subject.heart.model.witnesses import Witnesses
from vitalradar.subject.model.weights import load
from vitalradar.training.heart.examples import heart_truth, views
from vitalradar_hal.simulator.generator.heart_scene import HeartScene, heart_scene
from vitalradar_hal.simulator.generator.heartbeats import Heartbeats
from vitalradar_native.stages import heart

pytestmark = pytest.mark.slow


def test_the_same_seed_gives_the_same_weights_in_the_shipped_shapes(tmp_path):
    pytest.importorskip("torch")
    made = []
    for name in "ab":
        (out := tmp_path / name).mkdir()
        options = ["--out", str(out), "--scenes", "32", "32", "--steps", "2", "2"]
        subprocess.run([sys.executable, "-m", "vitalradar.training.heart", *options], check=True)
        made.append(out)
    for shipped in (detector.WEIGHTS, judge.WEIGHTS):
        first, again = (load(out / shipped.name) for out in made)
        assert {name: own.shape for name, own in first.items()} == {
            name: own.shape for name, own in load(shipped).items()
        }
        assert all(np.array_equal(first[name], again[name]) for name in first)


def test_the_daemons_networks_agree_with_those_that_are_trained():
    torch = pytest.importorskip("torch")
    from vitalradar.training.heart.detector import Detector
    from vitalradar.training.heart.judge import Judge

    def run(twin, path, *inputs):
        twin.load_state_dict(
            {name: torch.tensor(np.load(path)[name]) for name in twin.state_dict()}
        )
        with torch.no_grad():
            return twin.eval()(*(torch.tensor(own)[None] for own in inputs))

    seconds = views(heart_scene([5, 1], 40, "arrest"))
    witnesses = Witnesses(100)
    by_rate, whole, chances = map(
        np.array, zip(*(witnesses.push(x)[:3] for x in seconds), strict=True)
    )
    logits, _ = run(Detector(), detector.WEIGHTS, np.concatenate(seconds))
    assert chances.std() > 0.01
    np.testing.assert_allclose(logits[-1][0].sigmoid(), chances.ravel(), atol=1e-3)

    rates, *verdicts = zip(*map(heart.Judge(judge.network()).push, by_rate, whole), strict=True)
    logits, due = run(Judge(by_rate.shape[2], whole.shape[1]), judge.WEIGHTS, by_rate, whole)
    np.testing.assert_allclose(np.log(rates), logits[0].log_softmax(1)[:, :-1], atol=1e-2)
    np.testing.assert_allclose(np.transpose(verdicts), due[0].sigmoid(), atol=1e-3)


def test_the_truth_is_the_mean_of_ten_seconds_and_0_soon_after_an_arrest():
    times_s = np.r_[np.arange(-12, 20, 1.0), np.arange(20, 60, 0.5)]
    beats = Heartbeats(times_s, np.ones(len(times_s)), np.zeros(len(times_s), bool))
    truth = heart_truth(HeartScene(np.zeros((1, 400)), 10, beats, (-np.inf, 32.5), np.zeros(40)))
    expected = [60, 90, 120, np.nan, np.nan, 0]
    np.testing.assert_allclose(truth[np.array([20, 25, 32, 33, 35, 36]) - 1, 0], expected)
    assert not truth[:, 1].any()
