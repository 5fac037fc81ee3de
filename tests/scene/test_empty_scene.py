"""What is learnt of a scene with nobody in it."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.scenes import Run, samples_of
from vitalradar.calibrate import calibrate
from vitalradar.config import Config
from vitalradar_hal import Block
from vitalradar_hal.simulator import Person, Radar, Scene, Simulator, Step


def test_an_empty_seat_that_is_far_noisier_than_at_calibration_is_reported():
    quiet = Simulator(Scene(40, ()))
    calibration = calibrate(quiet.blocks(), quiet.info, Config(), 30)
    same, noisy = (
        Run.of(Scene(40, (), Radar(snr_db=db), seed=1), calibration=calibration) for db in (35, 15)
    )
    assert not same.between("status")[-1].problems
    assert "noisier than at calibration" in noisy.between("status")[-1].problems[0]


@pytest.mark.slow
def test_the_empty_scene_is_followed_as_it_drifts():
    script = Step(600, "enter"), Step(660, "leave")
    scene = Scene(
        720, (Person(script=script),), Radar(carrier_hz=2.4e9, drift=0, lost_s=((655, 670),))
    )
    x = samples_of(replace(scene, radar=replace(scene.radar, lost_s=())))
    x += np.minimum(np.arange(len(x)) / 55000, 1)[:, None]
    run = Run(scene.radar.stream_info(), [Block(x[:65500]), Block(x[67000:], 1500)])
    assert run.presence(690) == {"absent"}
