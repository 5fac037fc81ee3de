from collections import Counter

import numpy as np
import pytest

from vitalradar_native.rhythms import RhythmFilter

LENGTHS = np.array([[0, 0.7, 0.3, 0], [0.1, 0.1, 0.3, 0.5]]).T
MOVES = np.array([[0.9, 0.1], [0.4, 0.6]])
FIRST = np.array([0.25, 0.75])


def every_series(ratios, beats, state, weight):
    """Each series of beats that goes on from these, with its last state and its weight."""
    yield beats, state, weight * LENGTHS[len(ratios) - 1 - beats[-1] :, state].sum()
    for length, chance in enumerate(LENGTHS[:, state], 1):
        if chance and 0 <= (frame := beats[-1] + length) < len(ratios):
            for after, move in enumerate(MOVES[state]):
                gain = chance * move * ratios[frame]
                yield from every_series(ratios, (*beats, frame), after, weight * gain)


def test_the_drawn_series_follow_the_posterior_that_counting_them_all_gives():
    ratios = np.exp(np.random.default_rng(0).normal(size=8))
    series, states = Counter(), np.zeros(2)
    for start in range(-len(LENGTHS), 0):
        for first, chance in enumerate(FIRST):
            for beats, state, weight in every_series(ratios, (start,), first, chance):
                series[tuple(7 - frame for frame in beats[:0:-1])] += weight
                states[state] += weight
    rhythms = RhythmFilter(LENGTHS, MOVES, 1e-8 * FIRST, history=20)
    rhythms.push(ratios[:3])
    rhythms.push(ratios[3:])
    drawn = rhythms.draw(20_000, 9)
    np.testing.assert_allclose(drawn.chances, states / states.sum(), rtol=1e-4)
    assert drawn.states.mean() == pytest.approx(drawn.chances[1], abs=0.01)
    found = Counter(tuple(row[(row >= 0) & (row < 8)].tolist()) for row in drawn.ages)
    assert max(abs(found[own] / 20_000 - series[own] / states.sum()) for own in series) < 0.01


def test_the_gain_is_the_log_likelihood_of_the_one_possible_series():
    rhythms = RhythmFilter(np.eye(5)[4, :, None], [[1]], [1e-12], history=20)
    rhythms.push([1, 1, 3, 1, 1] * 40)
    assert rhythms.push([1, 1, 3, 1, 1] * 40) == pytest.approx(40 * np.log(3))
    assert rhythms.draw(2, 7).ages.tolist() == [[2, 7, 12, 17, 22, -1, -1]] * 2


@pytest.mark.parametrize("ratio", [np.nan, np.inf, 0, -1])
def test_no_input_spoils_what_follows(ratio):
    rhythms = RhythmFilter(LENGTHS, MOVES, 1e-6 * FIRST, history=20)
    assert np.isfinite(rhythms.push([ratio] * 2000))
    assert rhythms.draw(4, 9).chances.sum() == pytest.approx(1)
    rhythms.push([1e-4, 1e-4, 1e4] * 10)
    assert rhythms.draw(4, 3).ages.tolist() == [[0, 3, 6]] * 4


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ((LENGTHS, np.eye(3), FIRST, 20), "2 states"),
        ((LENGTHS, MOVES, [0, 0], 20), "range"),
        ((LENGTHS, MOVES, FIRST, 5000), "range"),
    ],
)
def test_a_bad_model_is_refused(model, words):
    with pytest.raises(ValueError, match=words):
        RhythmFilter(*model)
