"""Each published method on its paper's own case, and in the live pipeline."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from scipy import signal

from benchmarks import papers
from benchmarks.papers import chest_mm, echo
from tests.support.scenes import Run, samples_of
from vitalradar.calibrate import calibrate
from vitalradar.config import Config, Demodulation, Estimator
from vitalradar.dsp import Transforms
from vitalradar.intake.demodulate import demodulate
from vitalradar.methods.cyclic import Cyclic
from vitalradar.methods.subspace import SNAPSHOT, N, Subspace, line_shape
from vitalradar_hal import Block, InputError, StreamInfo
from vitalradar_hal.canceller import LmsCanceller
from vitalradar_hal.simulator import SCENES, Radar, Scene, Simulator


@pytest.mark.parametrize("method", ["ellipse", "auto"])
def test_the_ellipse_fit_undoes_40_degrees_of_phase_error(method):
    mm = chest_mm(10, 0.25, 0.5, 1.25)
    z = echo(5.8e9, mm, 40)
    bent = z.real + 0.1 + 1j * (0.9 * (z * np.exp(1j * np.radians(40))).imag + 0.1)
    trace = demodulate(bent, 100, method)
    found_mm = trace.steps.cumsum() / trace.radius / (4 * np.pi * 5.8e9 / 3e11)
    assert trace.ellipse.centre == pytest.approx(0.1 + 0.1j, abs=0.01)
    assert np.std(found_mm - mm[1:]) < 0.06


def test_the_principal_component_reads_an_ac_coupled_short_arc():
    mm = chest_mm(4, 0.25, 0.3, 1.2)
    band = signal.butter(1, [0.2, 20], "band", fs=100)
    z = signal.lfilter(*band, echo(2.4e9, mm))[1000:]
    for method in ("pca", "auto"):
        found = demodulate(z, 100, method).steps.cumsum()
        assert abs(np.corrcoef(found, signal.lfilter(*band, mm)[1001:])[0, 1]) > 0.999


def test_the_default_chooses_by_the_shape_of_the_trace():
    mm = chest_mm(3, 0.25, 0.3, 1.2)
    many = sum(echo(60e9, gain * mm + gain) for gain in (1, 0.8, 0.55, 0.3))
    traces = [echo(2.4e9, mm), echo(24e9, mm), many, echo(24e9, mm).real + 0j]
    assert [demodulate(z, 100, "auto").shape for z in traces] == ["line", "arc", "disc", "single"]


@pytest.mark.slow
def test_the_default_tracks_a_centre_that_drifts_by_many_radii():
    scene = Scene(600)
    x = samples_of(scene)
    run = Run.of(scene, x + np.linspace(0, 4, len(x))[:, None])
    assert run.share_near("heart_rate", 70, 5) > 0.9


def test_autocorrelation_beats_its_papers_errors_at_half_a_metre():
    band = signal.butter(1, [0.2, 20], "band", fs=100)
    z = signal.lfilter(*band, echo(2.4e9, chest_mm(3, 0.25, 0.3, 1.2), 35))
    settings = {"estimator": "autocorrelation", "demodulation": "pca"}
    run = Run(StreamInfo(100), [Block(z[:, None])], vitals=settings)
    assert run.share_near("respiration", 15, 2.23) == 1
    assert run.share_near("heart_rate", 72, 3.58) == 1


@pytest.mark.parametrize("estimator", ["fft", "welch"])
def test_spectral_peaks_find_both_rates_after_the_arctangent(estimator):
    z = echo(5.8e9, chest_mm(10, 0.25, 0.5, 1.25), 40)
    settings = {"estimator": estimator, "demodulation": "ellipse"}
    run = Run(StreamInfo(100), [Block(z[:, None])], vitals=settings)
    assert run.share_near("respiration", 15, 0.3) == run.share_near("heart_rate", 75, 0.5) == 1


@pytest.mark.parametrize("is_cumulant", [False, True])
def test_order_3_finds_breathing_at_minus_20_db_and_order_2_the_heart_at_6_db(is_cumulant):
    assert papers.cyclic_shares(3, is_cumulant, -20, runs=10)[0] >= 0.9
    assert papers.cyclic_shares(2, is_cumulant, 6, runs=10) == (1, 1)


def test_where_order_2_has_no_line_the_plain_fft_is_read():
    assert papers.cyclic_shares(2, True, -20, runs=10)[0] < 0.5
    for seed in range(10):
        z = echo(10e9, chest_mm(4, 0.5, 0.5, 1.3), -20, seed)
        trace = replace(demodulate(z + 1, 100, "complex"), leakage=1)
        rates = Cyclic(Transforms(), 2, True).rates(trace, 100)
        assert rates.breathing_bpm == pytest.approx(30, rel=0.05)


def test_a_second_cumulant_has_no_line_where_two_tones_only_mix():
    z = np.exp(2j * np.pi * np.outer(np.arange(1024), (5, 17)) / 1024).sum(axis=1)
    lines = [abs(Transforms().cyclic(z, 2, 0, cycles))[5 + 17] for cycles in ((), (5, 17))]
    assert lines == pytest.approx([2, 0], abs=1e-3)


@pytest.mark.slow
def test_autocorrelation_has_its_papers_heart_error_unless_the_breath_has_harmonics():
    modelled, natural, _ = papers.CHESTS
    snr_db, breathing_sd, heart_sd = papers.BY_RANGE[0.5]
    white, coloured = (
        papers.autocorrelation_errors(modelled, snr_db, own, 12) for own in (False, True)
    )
    assert white["respiration"] < breathing_sd
    assert white["heart_rate"] < heart_sd
    assert white["heart_rate"] < coloured["heart_rate"] < 2 * heart_sd
    assert papers.autocorrelation_errors(natural, snr_db, False, 12)["heart_rate"] > 3 * heart_sd


def test_phase_noise_is_flicker_whose_size_follows_from_the_delay():
    radar = Radar(
        snr_db=200, drift=0, gain_ratio=1, phase_error_deg=0, phase_noise_db=90, delay_s=2e-8
    )
    scenes = (Scene(200, (), radar, seed=seed) for seed in range(12))
    z = np.array([samples_of(scene)[:, 0] for scene in scenes])
    hz, density = signal.welch(np.angle(z / z[:, :1]), 100, nperseg=4000)
    for low_hz in (0.1, 1):
        power = density[:, (hz >= low_hz) & (hz < 5 * low_hz)].mean(axis=0).sum() * hz[1]
        assert power == pytest.approx(2e9 * (2 * np.pi * 2e-8) ** 2 * np.log(5), rel=0.25)


def empty_calibration():
    empty = Simulator(Scene(40, (), SCENES["low-if"].radar))
    return calibrate(empty.blocks(), empty.info, Config(), 30)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["music", "psns"])
def test_subspace_methods_have_their_papers_mean_heart_error_on_its_model(estimator):
    errors = papers.subspace_errors(estimator, next(iter(papers.CHESTS)), count=8)
    assert errors["respiration"] < 1.5
    assert errors["heart_rate"] < 3.29


def test_psns_steering_matches_the_window_and_plain_steering_does_not():
    """The pattern of an empty scene holds the window's shape, which plain steering lacks."""
    rng = np.random.default_rng(0)
    pattern = line_shape(1 + 0.01j * rng.normal(size=300).cumsum(), 10)
    tone = np.exp(2j * np.pi * 128 / N * np.arange(300)) + 0.003 * rng.normal(size=300)
    music, psns = (Subspace(Transforms(), p).spectra(tone)[0] for p in (np.ones(SNAPSHOT), pattern))
    assert len(pattern) == SNAPSHOT
    assert psns.argmax() == 128
    assert psns.max() / np.median(psns) > 10 * music.max() / np.median(music)


def test_psns_without_a_calibration_says_what_to_do():
    with pytest.raises(InputError, match="vitalradar calibrate"):
        Run.of(Scene(5), vitals={"estimator": "psns"})


def test_the_lms_canceller_takes_30_db_off_the_leakage_in_closed_loop():
    radar = Radar("low_if", 2.4e9, 1000, if_hz=250, leakage=30, drift=0.02)
    received = samples_of(Scene(60, radar=radar))[:, 0].reshape(60, -1)
    tone = np.exp(2j * np.pi * 250 * np.arange(1000) / 1000)
    canceller = LmsCanceller(step=0.3)
    left = [abs(np.mean(canceller.push(second, tone) * tone.conj())) for second in received]
    assert 20 * np.log10(left[0] / max(left[20:])) > 30


def test_low_if_is_read_with_and_without_the_canceller():
    for step in (0, 0.05):
        run = Run.of(replace(SCENES["low-if"], duration_s=90), vitals={"lms_step": step})
        assert run.share_near("respiration", 14, 2, start=50) == 1
        assert run.share_near("heart_rate", 70, 5, start=50) == 1


@pytest.mark.slow
@pytest.mark.parametrize("demodulation", get_args(Demodulation))
def test_every_demodulation_reads_breathing_live(demodulation):
    scene = Scene(60, radar=Radar(carrier_hz=5.8e9))
    assert (
        Run.of(scene, vitals={"demodulation": demodulation}).share_near("respiration", 14, 2) == 1
    )


@pytest.mark.slow
@pytest.mark.parametrize("estimator", get_args(Estimator))
def test_no_estimator_reads_an_empty_seat_and_each_reads_a_full_one(estimator):
    scene = replace(SCENES["leaves"], radar=Radar(carrier_hz=5.8e9))
    run = Run.of(scene, vitals={"estimator": estimator}, calibration=empty_calibration())
    assert run.share_near("respiration", 14, 3, 35, 59) > 0.7
    assert run.has_no_rates(65)


@pytest.mark.parametrize("arithmetic", ["q15", "q31"])
def test_each_word_length_reads_both_rates(arithmetic):
    run = Run.of(Scene(60), dsp={"arithmetic": arithmetic})
    assert run.share_near("respiration", 14, 2) == run.share_near("heart_rate", 70, 5) == 1


def test_q15_rounds_as_16_bits_do():
    x, window = np.random.default_rng(0).normal(size=(256, 1)), np.hanning(256)
    exact = Transforms().spectra(x, window, 256)
    q15, q31 = (abs(Transforms(a).spectra(x, window, 256) - exact).max() for a in ("q15", "q31"))
    assert 100 * q31 < q15 < 0.01 * abs(exact).max()
