"""Following a body by its blur, on samples made here."""

import numpy as np
import pytest

from vitalradar.people.mixture import Mixture
from vitalradar.people.spot import Spot
from vitalradar.scene.points import Spectrogram

RATE_HZ, RADIANS_PER_M = 20, 4 * np.pi / 0.005
RANGES_M = np.arange(0.2, 3.2, 0.1)


def echo(amplitude, range_m):
    pulse = np.exp(-0.5 * ((RANGES_M - range_m[:, None]) / 0.08) ** 2)
    return amplitude * pulse * np.exp(-1j * RADIANS_PER_M * range_m[:, None])


@pytest.mark.parametrize("seed", range(3))
def test_a_walker_keeps_their_cluster_on_the_way_past_a_stronger_breather(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(30 * RATE_HZ) / RATE_HZ
    is_walking = (t > 20) & (t < 24)
    way_m = (is_walking * rng.uniform(0.2, 0.6, len(t))).cumsum() / RATE_HZ
    z = echo(0.5, 0.8 + 0.002 * np.sin(1.3 * t) + way_m) + echo(1, 1.6 + 0.002 * np.sin(1.7 * t))
    z += 0.01 * rng.normal(size=(len(t), 2 * len(RANGES_M))).view(complex)
    spectrogram = Spectrogram(RATE_HZ, 1, None)
    mixture = Mixture(RANGES_M, RANGES_M > 0, len(spectrogram.window), has_angle=False)
    for second, samples in enumerate(np.split(z, 30)):
        for frame in spectrogram.push(samples):
            mixture.push(frame.points)
        if second == 19:
            walker, breather = sorted(mixture.clusters, key=lambda each: each.spot.range_m)
    ends_m = walker.spot.range_m, breather.spot.range_m
    assert ends_m == pytest.approx((0.8 + way_m[-1], 1.6), abs=0.1)
    assert mixture.clusters in ([walker, breather], [breather, walker])


def test_a_small_turn_is_a_short_way_also_where_the_phase_wraps():
    for phase in (0.0, np.pi):
        turned = Spot(2, phase + 0.05 - 2 * np.pi * (phase > 0))
        assert Spot(2, phase - 0.05).metres_to(turned, np.pi) == pytest.approx(2 * 0.1 / np.pi)
