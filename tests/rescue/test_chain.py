"""The stages, each against a formula or the thesis's own case."""

from typing import get_args

import numpy as np
import pytest

from benchmarks import enhancers as monte_carlo
from vitalradar.config import Enhancer
from vitalradar.dsp import Transforms
from vitalradar.intake.range_filter import RangeFilter, correlate, correlator
from vitalradar.rescue import clutter
from vitalradar.rescue.background import remove_background
from vitalradar.rescue.cfar import CHANCES_PER_CELL, NullModel
from vitalradar.rescue.enhancers import Enhancers, power
from vitalradar.rescue.spectra import along_slow_time
from vitalradar_hal import InputError, StreamInfo
from vitalradar_hal.msequence import m_sequence


@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_correlation_turns_periods_back_into_the_impulse_response(arithmetic):
    sequence = m_sequence((9, 5))
    periods = np.roll(sequence, 40) - 0.01 * np.roll(sequence, 300)
    expected = np.zeros(511)
    expected[[40, 300]] = 1, -0.01
    response = correlate(periods[None], correlator((9, 5)), Transforms(arithmetic))[0]
    np.testing.assert_allclose(response / np.sqrt(511), expected, atol=1e-5)


def test_taps_that_give_no_maximal_sequence_are_refused():
    with pytest.raises(InputError, match="no maximum-length"):
        m_sequence((9, 3))


def test_slow_drift_of_gain_and_timing_is_removed_and_a_breath_is_not():
    t, cells = np.arange(480)[:, None] / 4, np.arange(60)

    def echo(at):
        return np.exp(-0.5 * ((cells - at) / 3) ** 2 + 0.3j * (cells - at))

    shift = 0.02 * np.sin(2 * np.pi * t / 90)
    drifting = 100 * (1 + 0.01 * np.cos(2 * np.pi * t / 70)) * (echo(10 + shift) - echo(25 + shift))
    breath = 0.1 * np.sin(2 * np.pi * 0.25 * t) * echo(25)
    left = remove_background(drifting + breath, np.zeros(60), 4)
    assert np.linalg.norm(left - breath) < 0.1 * np.linalg.norm(drifting - drifting.mean(axis=0))
    assert np.vdot(breath, left).real == pytest.approx(np.linalg.norm(breath) ** 2, rel=0.05)


def contrast_after(method, clutter_m=lambda t: 1 + 5 / 60 * t):
    """The thesis's case: 10 mm at 0.25 Hz; clutter 14 times as strong moves 5 m a minute.

    The contrast is the amplitude of the breath's peak over that of the strongest other pixel.
    """
    rng, t, bins = np.random.default_rng(0), np.arange(960) / 16, 200
    breath = monte_carlo.pulse(3.5 + 0.01 * np.sin(2 * np.pi * 0.25 * t), bins)
    breath *= 0.07 / abs(breath - breath.mean(axis=0)).max()
    frames = breath + monte_carlo.pulse(clutter_m(t), bins) + 0.003 * rng.normal(size=breath.shape)
    info = StreamInfo(16, False, bins, "radargram", 1.1e9, range_step_m=1 / 30)
    range_filter = RangeFilter(info, frames[:1].repeat(2, axis=0), Transforms())
    z = range_filter.apply(frames)[:, 0]
    cleaned, _ = clutter.METHODS[method](z - z.mean(axis=0), 16, 0.003**2)
    spectra = along_slow_time(np.ascontiguousarray(cleaned).view(float), 16, Transforms(), False)
    amplitude = np.sqrt(power(spectra.values[0].reshape(-1, z.shape[1], 2)))[spectra.row(6) :]
    is_breath = abs(range_filter.ranges_m - 3.5) < 0.3
    return (
        amplitude[:, is_breath][spectra.row(15) - spectra.row(6)].max()
        / amplitude[:, ~is_breath].max()
    )


@pytest.mark.parametrize("method", ["bursts", "blank"])
def test_removing_moving_clutter_lifts_the_contrast_to_5(method):
    assert contrast_after("none") < 1.5
    assert contrast_after(method) >= 5


def test_svd_projection_removes_clutter_that_sways_in_one_place():
    """It cannot remove a steady walk, whose range shapes differ from one frequency to the next."""

    def swaying_m(t):
        return 1.5 + 0.06 * np.sin(2 * np.pi * 0.05 * t) + 0.03 * np.sin(2 * np.pi * 0.083 * t)

    assert contrast_after("none", swaying_m) < 0.5
    assert contrast_after("svd", swaying_m) >= 5


@pytest.mark.parametrize("name", get_args(Enhancer))
@pytest.mark.parametrize("segments", [1, 5])
def test_the_null_model_predicts_how_often_noise_passes(name, segments):
    enhancers = Enhancers(name, Transforms(), is_matched=True)
    size = (segments, 40, 5000, 4)
    noise = np.random.default_rng(0).normal(0, 0.5**0.5, size).astype("f4").view("c8")
    threshold = NullModel(enhancers, np.eye(6)).threshold(1e-3 * CHANCES_PER_CELL, 1, segments)
    least = 0.1e-3 if name == "svd" else 0.2e-3  # its threshold errs on the safe side
    assert least < np.mean(enhancers.map(noise, 20)[1:] > threshold) < 1.5e-3


@pytest.mark.slow
def test_the_range_filter_gains_2_db_and_the_default_enhancer_little_more():
    methods = [monte_carlo.PLAIN, ("fft", "none"), monte_carlo.DEFAULT]
    curves = monte_carlo.detection_curves("irregular", 300, methods)
    plain, filtered, default = (monte_carlo.needed_db(curves[method]) for method in methods)
    assert plain - filtered >= 2
    assert 0 < filtered - default < 2
