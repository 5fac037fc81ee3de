import numpy as np
import pytest

from vitalradar.subject.heart.model.notches import Notches


def filtered(z, rate_hz):
    notches = Notches(rate_hz)
    seconds = np.split(z, np.ceil(rate_hz * np.arange(1, 20)).astype(int))
    return np.concatenate([notches.push(own, [4, 2][: z.shape[1]]) for own in seconds])


def chest(rate_hz, heart_bpm=70):
    """20 s of deep breaths and sharp beats, in a little noise."""
    t = np.arange(int(20 * rate_hz)) / rate_hz
    beats = np.exp(-0.5 * ((t % (60 / heart_bpm) - 0.15) / 0.02) ** 2)
    noise = np.random.default_rng(0).normal(size=(len(t), 2)) @ [1e-3, 1e-3j]
    return t, 3 + np.exp(1j * (2 * np.sin(1.5 * t) + 0.05 * beats)) + noise


@pytest.mark.parametrize("rate_hz", [50, 83.3, 100])
@pytest.mark.parametrize("wander_hz", [0, 0.1])
def test_a_fans_tones_fall_by_30_db_in_every_cell_and_the_breath_stays(rate_hz, wander_hz):
    t, z = chest(rate_hz)
    fan = np.exp(2j * np.pi * (11.3 * t + wander_hz * 5 * np.sin(t / 5)))
    tones = 0.4 * fan + 0.2 * fan.conj() ** 2
    out = filtered(np.column_stack([z + tones, 1j * tones]), rate_hz)[t > 8]
    assert out[:, 1].std() < 0.03 * tones.std()
    assert abs(out[:, 0] - z[t > 8]).mean() < 0.05


@pytest.mark.parametrize("heart_bpm", [40, 120, 200])
@pytest.mark.parametrize("rate_hz", [7, 12.5, 16, 100])
def test_the_harmonics_of_a_perfectly_even_heart_are_no_tones(heart_bpm, rate_hz):
    z = chest(rate_hz, heart_bpm)[1][:, None]
    assert (filtered(z, rate_hz) == z).all()
