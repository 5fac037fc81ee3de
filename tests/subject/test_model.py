"""The chest model itself: its chances."""

import numpy as np
import pytest

from vitalradar.intake.resample import RATE_HZ, resample
from vitalradar.subject.model.kernels import RATES_BPM
from vitalradar.subject.model.model import Chances, ChestModel, Surroundings
from vitalradar_hal.simulator import generator
from vitalradar_hal.simulator.generator import Cast, Label, generate

CLASSES = [label.name.lower() for label in Label]


def listen(z, **known):
    """The last second's chances, with a row for each place. `z` is (places, cells, samples)."""
    known = {key: np.full(len(z), own) for key, own in ({"expects_clutter": 1} | known).items()}
    each = []
    for place, own in enumerate(z):
        model, around = ChestModel(), Surroundings(**{key: known[key][place] for key in known})
        ends = range(RATE_HZ, z.shape[2] + 1, RATE_HZ)
        each.append([model.push(own[:, :end], around) for end in ends][-1])
    return Chances(*map(np.array, zip(*each, strict=True)))


def table(chances):
    return np.column_stack([*(getattr(chances, name) for name in CLASSES), chances.rates])


@pytest.fixture(scope="module")
def scenes():
    return np.array([generate([7, number], 60, Cast(cells=2)).z for number in range(5)])


def test_the_generator_and_the_model_share_one_rate():
    assert generator.RATE_HZ == RATE_HZ


def test_the_five_chances_sum_to_one_and_the_rates_leave_room_for_none(scenes):
    chances = table(listen(scenes))
    np.testing.assert_allclose(chances[:, :5].sum(axis=1), 1)
    assert (chances >= 0).all()
    assert chances[:, 5:].sum(axis=1).min() < 0.1 < 0.9 < chances[:, 5:].sum(axis=1).max() <= 1


def test_a_spare_cell_changes_nothing(scenes):
    spare = np.concatenate([scenes, 0 * scenes], axis=1)
    np.testing.assert_allclose(table(listen(spare)), table(listen(scenes)), atol=2e-3)


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e6j, 0), (1, 1e4)])
def test_nor_do_scale_phase_or_a_static_echo(scenes, gain, offset):
    moved = table(listen(gain * scenes + offset))
    np.testing.assert_allclose(moved, table(listen(scenes)), atol=0.02)


@pytest.mark.parametrize("z", [np.zeros(200), np.r_[np.zeros(150), 1e7, np.zeros(49)]])
def test_a_flat_line_and_one_wild_sample_are_nobody(z):
    assert listen(z[None, None]).person[0] < 0.5


def test_an_echo_too_weak_for_its_range_speaks_against_a_person():
    cast = Cast(has_person=True, fate="stays", machine="", cells=4)
    scenes = [generate([8, number], 30, cast) for number in range(12)]
    z, noise = np.array([own.z for own in scenes]), [own.noise for own in scenes]
    level = z.var(axis=2)[:, 0] / noise
    near, far = (listen(z, noise=noise, demanded=level * by).person for by in (0.1, 1e3))
    assert far.mean() < near.mean() - 0.1


def test_half_and_double_compete_where_one_channel_folds_each_breath():
    t = np.arange(40 * RATE_HZ) / RATE_HZ
    rng = np.random.default_rng(0)
    turns = 0.25 * t + 0.1 * np.sin(0.23 * t) + 0.06 * np.sin(0.61 * t)
    mm = 3 * np.sin(2 * np.pi * turns) * (1 + 0.1 * np.sin(0.4 * t)) + 0.2 * np.sin(7.3 * t)
    both = np.exp(0.3j * (mm + 0.7)) + 1e-3 * rng.normal(size=2 * len(t)).view(complex)
    rates = listen(np.array([both, both.real])[:, None]).rates
    true, double = (rates[:, abs(RATES_BPM - bpm) < 3].sum(axis=1) for bpm in (15, 30))
    assert true[0] > 0.95
    assert double[1] > 10 * double[0]
    assert true[1] > 0.1


@pytest.mark.parametrize("rate_hz", [5, 10, 20, 25, 36, 99])
def test_resampling_keeps_a_slow_sine_up_to_a_delay(rate_hz):
    z = np.exp(2j * np.pi * 0.3 * np.arange(4 * rate_hz) / rate_hz)[:, None]
    seconds = [resample(z[(s - 1) * rate_hz : (s + 1) * rate_hz], rate_hz) for s in (1, 2, 3)]
    ratio = np.concatenate(seconds)[:, 0] / np.exp(2j * np.pi * 0.3 * np.arange(60) / RATE_HZ)
    np.testing.assert_allclose(ratio / ratio[0], 1, atol=0.02)
    assert abs(ratio[0]) == pytest.approx(1, abs=0.02)
