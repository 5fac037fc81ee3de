from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from tests.support.scenes import samples_of
from vitalradar_hal.simulator import Person, Radar, Scene, truth_of
from vitalradar_hal.simulator.rhythms import beats, breaths

IDEAL = Radar(snr_db=200, leakage=0, gain_ratio=1, phase_error_deg=0)


def test_the_phase_turns_by_4_pi_per_wavelength_and_breaths_are_not_sines():
    person = Person(15, 5, unevenness=0, heart_mm=0, sway_mm=0)
    phase = np.unwrap(np.angle(samples_of(Scene(60, (person,), IDEAL))[:, 0]))
    assert np.ptp(phase) == pytest.approx(4 * np.pi * 5e-3 * 24.125e9 / 299792458, rel=1e-3)
    spectrum = abs(np.fft.rfft(phase - phase.mean()))
    assert spectrum.argmax() == 15
    assert spectrum[30] > 0.1 * spectrum[15]


def test_noise_leakage_and_imbalance_are_as_set():
    radar = Radar(snr_db=20, leakage=3, drift=0, gain_ratio=1.2, phase_error_deg=10)
    z = samples_of(Scene(200, (), radar))[:, 0]
    assert z.real.var() == pytest.approx(0.005, rel=0.08)
    assert z.imag.std() / z.real.std() == pytest.approx(1.2, rel=0.03)
    assert np.corrcoef(z.real, z.imag)[0, 1] == pytest.approx(np.sin(np.radians(10)), abs=0.03)
    assert abs(samples_of(Scene(5, (), replace(IDEAL, leakage=3, drift=0)))) == pytest.approx(3)


def test_breaths_and_beats_vary_around_their_rates():
    person = Person(12, heart_bpm=80, unevenness=0.1)
    breath, beat = (
        np.array([cycle.length_s for cycle in islice(train(person, [0]), 2000)])
        for train in (breaths, beats)
    )
    assert (breath.mean(), breath.std()) == pytest.approx((5, 0.5), rel=0.06)
    assert beat.mean() == pytest.approx(0.75, rel=0.02)
    assert 0.01 < beat.std() < 0.04


def test_many_reflectors_fill_a_disc():
    def scatter(reflectors):
        radar = replace(IDEAL, carrier_hz=60e9)
        radii = abs(samples_of(Scene(120, (Person(reflectors=reflectors),), radar)))
        return radii.std() / radii.mean()

    assert scatter(1) < 1e-6 < 0.3 < scatter(6)


def test_a_seed_fixes_the_samples_whatever_the_duration():
    np.testing.assert_array_equal(samples_of(Scene(10)), samples_of(Scene(100))[:1000])
    assert not np.allclose(samples_of(Scene(10)), samples_of(Scene(10, seed=1)))


def test_the_truth_gives_the_rates_that_were_set():
    truth = truth_of(Scene(60, (Person(18, unevenness=0),)))
    assert {rate for _, rate in truth["respiration_bpm"]} == {18}
