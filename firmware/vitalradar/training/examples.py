"""Generated scenes, as the chest model's features with their truth."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from vitalradar_hal.simulator.generator import LEAD_IN_S, RATE_HZ, Generated, Label, generate
from vitalradar_native.stages.chest import STRIDE_S

from ..dsp import Values
from ..subject.model.model import features
from .parts import joined

SECONDS = 100
STEPS_PER_UNIT = 32
"""The features by rate are kept as bytes."""
KNOWN_SHARE = 0.25
"""Of the scenes, this many begin as after a restart: the person's level is already known."""
KNOWN_S = range(8, 13)


@dataclass
class Examples:
    """(scenes, SECONDS, ...), except that `by_rate` has every STRIDE_S."""

    by_rate: Values
    shape: Values
    log_levels: Values
    around: Values
    """The fields of `Surroundings`, in their order."""
    labels: Values
    rate_bpm: Values
    is_folded: Values
    earlier: Values
    """(scenes, levels): the person's log levels from before the start, or NaN."""

    def __getitem__(self, rows: Values | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.labels)

    @classmethod
    def join(cls, parts: Iterable[Self], count: int) -> Self:
        return cls(*joined((vars(part).values() for part in parts), count))


def examples(seed: int, numbers: range) -> Examples:
    scenes = (generate([seed, number], LEAD_IN_S + SECONDS, lead_in=True) for number in numbers)
    return Examples.join(map(_example, scenes, numbers), len(numbers))


def _example(scene: Generated, number: int) -> Examples:
    seen = _features(scene.z[:, LEAD_IN_S * RATE_HZ :], np.arange(1, SECONDS + 1))
    earlier = np.full(seen["log_levels"].shape[1], np.nan)
    known_s = np.array(KNOWN_S)
    if number % round(1 / KNOWN_SHARE) == 0 and (scene.labels[known_s] == Label.BREATHING).all():
        earlier = _features(scene.z, known_s)["log_levels"].mean(axis=0)
    around = np.broadcast_arrays(
        scene.noise, scene.demanded, scene.vibration_m_s2, scene.removed, scene.expects_clutter
    )
    return Examples(
        by_rate=np.rint(seen["by_rate"][::STRIDE_S] * STEPS_PER_UNIT)
        .clip(-127, 127)
        .astype(np.int8)[None],
        shape=seen["shape"].astype(np.float16)[None],
        log_levels=seen["log_levels"].astype(np.float32)[None],
        around=np.array(around, np.float32).T[None, LEAD_IN_S:],
        labels=scene.labels[None, LEAD_IN_S:],
        rate_bpm=scene.rate_bpm.astype(np.float32)[None, LEAD_IN_S:],
        is_folded=scene.is_folded[None, LEAD_IN_S:],
        earlier=earlier[None],
    )


def _features(z: Values, ends_s: Values) -> Values:
    return np.array([features(z[:, : end_s * RATE_HZ]) for end_s in ends_s])
