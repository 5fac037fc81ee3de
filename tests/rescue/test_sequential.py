"""The default detector: its likelihood, the chance of clutter, and the chest model's word."""

import numpy as np
import pytest

from benchmarks import real_breaths, wander
from benchmarks.rubble_scenes import rubble_scene
from benchmarks.scoring import run
from tests.rescue.test_probe import rubble, victim
from tests.support.scenes import Run, samples_of
from vitalradar.dsp import Transforms
from vitalradar.rescue.chest_judge import ChestJudge
from vitalradar.rescue.clutter_chance import clutter_chances
from vitalradar.rescue.likelihood import Periodogram, Ratios, log_sum
from vitalradar.rescue.segments import Segments
from vitalradar.rescue.spectra import along_slow_time
from vitalradar_hal.simulator import Person, Radar, Scene, Simulator

SWAYS = pytest.mark.xfail(strict=True, reason="a sheet sways at one rate for most of a minute")
RATE_HZ = 4
T = np.arange(480) / RATE_HZ


def noise(cells, frames=480):
    return np.random.default_rng(0).standard_normal((frames, 2 * cells), "f4").view("c8")


def breath(rate_bpm=15):
    return np.sin(2 * np.pi * rate_bpm / 60 * T + 0.8 * np.sin(T / 5) + 0.5 * np.sin(T / 2.3))


def swaying(cells):
    """Its power falls as 1 / f, and is 30 times the noise's at 15 a minute."""
    white = np.fft.rfft(np.random.default_rng(1).normal(size=(len(T), cells)), axis=0)
    rate_bpm = np.fft.rfftfreq(len(T), 1 / RATE_HZ).clip(0.03)[:, None] * 60
    return np.fft.irfft(white * np.sqrt(30 * 15 / rate_bpm), axis=0)


def best_lines(z):
    """Each cell's log ratio, and the chances of clutter at its best line."""
    heard, cells = Periodogram(z.astype("c8"), RATE_HZ, Transforms()), np.arange(z.shape[1])
    ratios = Ratios(heard, np.ones(len(cells)))
    best = ratios.logs.argmax(axis=1)
    angles = np.arctan2(ratios.sines[cells, best], ratios.cosines[cells, best])
    chances = clutter_chances(heard, 1, cells, heard.models.rates_bpm[best], angles)
    return log_sum(ratios.logs), chances


@pytest.mark.parametrize("frames", [70, 228, 700, 960])
def test_noise_passes_a_ratio_of_x_less_often_than_once_in_x(frames):
    heard = Periodogram(noise(4000, frames), RATE_HZ, Transforms())
    logs = log_sum(Ratios(heard, np.ones(4000)).logs)
    assert 0.02 < np.mean(logs > np.log(20)) * 20 < 1


@pytest.mark.parametrize("angle", [0, 0.6, np.pi / 2])
def test_a_faint_breath_is_found_along_any_direction(angle):
    logs, chances = best_lines(noise(40) + 0.7 * np.exp(1j * angle) * breath()[:, None])
    assert np.median(logs) > 20
    assert np.median(chances.sway + chances.pulses) < 1e-7


def test_a_swaying_sheet_passes_for_a_line_over_the_noise_but_not_over_its_own_clutter():
    logs, chances = best_lines(noise(200) + swaying(200))
    assert logs.min() > 30
    assert chances.sway.min() > 2e-5


def test_a_train_of_pulses_is_told_from_a_breath_by_its_harmonics():
    pulses = 60 * np.exp(-(((T % 4.5 - 2) / 0.3) ** 2))
    _, chances = best_lines(noise(2) + np.column_stack([pulses, 10 * breath(60 / 4.5)]))
    assert chances.pulses[0] > 1e-6 > 1e-12 > chances.pulses[1]


def test_the_chest_model_speaks_for_a_breath_at_its_rate_and_against_swaying():
    chest = samples_of(
        Scene(120, (Person(15),), Radar(carrier_hz=1e9, sample_rate_hz=RATE_HZ, snr_db=40))
    )
    z = np.hstack([chest, noise(19) + swaying(19)])

    def odds(cell, rate_bpm):
        judge = ChestJudge(RATE_HZ)
        judge.next_look(120)
        return judge.odds(z, cell, rate_bpm)

    assert odds(0, 15) > 50
    assert odds(0, None) == 1
    assert odds(0, 35) < 0.01
    assert np.median([odds(cell, 15) for cell in range(1, 20)]) < 1


def test_one_template_gives_the_sum_over_welchs_segments():
    z, rows = noise(6), slice(14, 21, 3)
    parts = along_slow_time(z.view("f4"), RATE_HZ, Transforms()).values[:, rows]
    reference = parts[:, :, 0].conj()
    found = Segments(0, z, np.ones(6), RATE_HZ, Transforms()).correlated(
        reference, rows, slice(0, 4)
    )
    np.testing.assert_allclose(found.ravel(), np.tensordot(reference, parts, 2)[:8], atol=0.3)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("generator", 103),  # the skirt of the person's own line
        ("multipath", 100),  # the same, in their images
        ("tarpaulin", 251),  # a nearer line of the sheet's at their rate
        ("under-walker", 152),  # a candidate beside them
        ("walker-alone", 10241),  # quick pacing, at a breathing rate
        pytest.param("tarpaulin", 740009, marks=SWAYS),
    ],
)
def test_nobody_is_counted_twice_or_made_of_clutter(kind, seed):
    scene, truth = rubble_scene(kind, seed)
    figures = run(Simulator(scene), truth).figures()
    assert (figures.get("targets.found", 1), figures["targets.ghosts"]) == (1, 0)


@pytest.mark.parametrize(("settings", "first_s"), [({}, 20), ({"follow_paths": False}, 25)])
def test_a_clear_breath_is_a_find_at_the_first_look_where_the_map_needs_two(settings, first_s):
    found = Run.of(rubble(victim(amplitude=3), seconds=30), rescue=settings)
    assert found.alarms() == {"life_detected": first_s}


def test_on_a_steady_breath_it_is_within_half_a_db_of_the_fft():
    needed = wander.needed_db(wander.steady(57), noise_trials=10_000)
    assert needed["default"] - needed["FFT"] < 0.5


@pytest.mark.slow
def test_real_breathing_needs_less_than_the_fft_at_57_s_and_far_less_at_4_minutes(corpus):
    short, long = map(
        wander.needed_db, (real_breaths.chests(corpus), real_breaths.nights(corpus, 240)[1])
    )
    assert short["FFT"] - short["default"] > 1
    assert long["FFT"] - long["default"] > 2.5


@pytest.mark.slow
def test_real_wandering_breathing_needs_2_db_less_than_the_fft_over_two_minutes(corpus):
    needed = wander.needed_db(real_breaths.nights(corpus, 114)[1])
    assert needed["FFT"] - needed["default"] >= 2
