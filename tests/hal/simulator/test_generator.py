"""The random scenes that the chest model is trained on: are they what their labels say?"""

import numpy as np
import pytest
from scipy import signal

from vitalradar_hal.simulator.generator import MACHINES, RATE_HZ, Cast, Label, chest, generate
from vitalradar_hal.simulator.generator.draw import Draw
from vitalradar_hal.simulator.generator.receiver import noise


def test_a_seed_gives_one_scene_and_every_label_occurs():
    scenes = [generate([1, number], 100) for number in range(60)]
    assert np.array_equal(scenes[3].z, generate([1, 3], 100).z)
    assert all(np.isfinite(own.z).all() and own.z.shape[1] == 100 * RATE_HZ for own in scenes)
    assert set(np.concatenate([own.labels for own in scenes])) == set(Label)
    assert all((own.labels[own.rate_bpm > 0] == Label.BREATHING).all() for own in scenes)


@pytest.mark.parametrize("kind", MACHINES)
def test_a_machine_alone_is_never_a_person_and_has_no_rate(kind):
    scenes = [
        generate([2, number], 80, Cast(has_person=False, machine=kind)) for number in range(4)
    ]
    assert np.max([own.labels for own in scenes]) == Label.MACHINE
    assert not np.any([own.rate_bpm for own in scenes])


def test_after_an_arrest_nobody_breathes():
    for number in range(10):
        scene = generate([3, number], 100, Cast(has_person=True, fate="arrest", is_plain=True))
        assert (scene.labels[: int(scene.end_s) - 5] == Label.BREATHING).all()
        assert Label.BREATHING not in scene.labels[int(scene.end_s) + 3 :]


@pytest.mark.parametrize("style", ["metronome", "ventilator"])
def test_the_stated_pace_is_that_of_the_chests_peaks(style):
    for number in range(10):
        breath = chest.breathing(Draw([4, number], 120), style, has_holds=False)
        peaks, _ = signal.find_peaks(breath.filling, prominence=0.3)
        counted_bpm = 60 * RATE_HZ / np.diff(peaks).mean()
        assert counted_bpm == pytest.approx(60 * breath.breaths_per_s.mean(), rel=0.04)


def test_some_receivers_noise_is_white_and_that_of_many_rises_towards_0_hz():
    rises_db = []
    for number in range(60):
        hz, power = signal.welch(noise(Draw([5, number], 100), 1, False)[0][0].real, RATE_HZ)
        low, high = (np.median(power[(hz > a) & (hz < 3 * a)]) for a in (0.2, 3))
        rises_db.append(10 * np.log10(low / high))
    assert np.mean(np.abs(rises_db) < 3) > 0.15
    assert np.mean(np.array(rises_db) > 8) > 0.25
