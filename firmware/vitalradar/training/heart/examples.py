"""Generated scenes as the heart's views, with their truth."""

from pathlib import Path

import numpy as np

from vitalradar_hal.simulator.generator.heart_scene import HeartScene, heart_scene

from ...dsp import Reals, Values
from ...subject.heart.model.rhythms import MEAN_S
from ...subject.heart.model.views import LAG_S, RATE_HZ, BeatViews
from ...subject.heart.model.witnesses import Witnesses

CLIP_S, HEARING_S = 48, 64
NOTICED_S = 3
"""A heart that began or stopped since then is not scored."""
STEPS_PER_UNIT = 24
"""The views are kept as bytes."""
BUMP_FRAMES = 1.2


def views(scene: HeartScene) -> Reals:
    """(seconds, RATE_HZ, SERIES), made as the daemon makes them."""
    made, cells = BeatViews(scene.rate_hz), list(range(len(scene.z)))
    return np.array([made.push(z, cells) for z in scene.z.T.reshape(-1, scene.rate_hz, len(cells))])


def clips(seed: int, numbers: range) -> tuple[Values, ...]:
    """For the detector, by scene and frame, as bytes: the views, and four times the truth."""
    scenes = (heart_scene([seed, 1, number], CLIP_S) for number in numbers)
    return tuple(map(np.array, zip(*map(_clip, scenes), strict=True)))


def _clip(scene: HeartScene) -> tuple[Values, Values]:
    x = np.concatenate(views(scene))
    t, (start_s, end_s) = np.arange(len(x)) / RATE_HZ - LAG_S, scene.span_s
    times_s = scene.beats.times_s
    nearest = np.rint(np.interp(t, times_s, np.arange(len(times_s)))).astype(int)
    is_beating = (times_s[nearest] > start_s) & (times_s[nearest] < end_s)
    bumps = np.exp(-0.5 * ((t - times_s[nearest]) * RATE_HZ / BUMP_FRAMES) ** 2)
    truth = is_beating * np.array([bumps, np.ones(len(t)), scene.beats.is_uneven[nearest]])
    return _bytes(x), _bytes(4 * truth.T)


def hearings(seed: int, detector: Path, numbers: range) -> tuple[Values, ...]:
    """For the judge, by scene and second: the witnesses' two arrays as bytes, and the truth."""
    scenes = (heart_scene([seed, 2, number], HEARING_S) for number in numbers)
    return tuple(map(np.array, zip(*(_hearing(scene, detector) for scene in scenes), strict=True)))


def _hearing(scene: HeartScene, detector: Path) -> tuple[Values, Values, Reals]:
    witnesses = Witnesses(scene.rate_hz, detector)
    heard = map(witnesses.push, views(scene), scene.breathing_bpm.tolist())
    by_rate, whole = zip(*(own[:2] for own in heard), strict=True)
    return _bytes(np.array(by_rate)), _bytes(np.array(whole)), heart_truth(scene)


def heart_truth(scene: HeartScene) -> Reals:
    """(seconds, 2): the rate, 0 for no heart or NaN for a recent change; and an uneven rhythm."""
    t, (start_s, end_s) = np.arange(scene.z.shape[1] // scene.rate_hz) + 1, scene.span_s
    before, now = np.interp([t - MEAN_S, t], scene.beats.times_s, range(len(scene.beats.times_s)))
    rate_bpm = np.where(
        (t > start_s + NOTICED_S) & (t < end_s), (now - before) * 60 / MEAN_S, np.nan
    )
    rate_bpm[(t < start_s) | (t > end_s + NOTICED_S)] = 0
    # Early beats may be rare, so it is the last seconds' intervals that count.
    is_odd = abs(np.diff(np.log(np.diff(scene.beats.times_s)))) > np.log(1.15)
    odd = np.r_[0, 0, np.cumsum(is_odd & scene.beats.is_uneven[1:-1])]
    is_uneven = odd[(now - 1).astype(int)] > odd[before.astype(int)]
    return np.column_stack([rate_bpm, is_uneven & (rate_bpm > 0)]).astype(np.float32)


def _bytes(x: Reals) -> Values:
    return np.asarray(np.rint(x * STEPS_PER_UNIT).clip(-127, 127), np.int8)
