"""The simulator as a source."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from ..acceleration import Grid
from ..replay import Speed
from ..settings import SourceSettings
from ..source import Block, Source
from .body import Body
from .cw import CwRenderer
from .library import SCENES
from .ride import Ride
from .scene import Scene
from .uwb import UwbRenderer
from .wander import Floats

BLOCK_VALUES = 16384
MAX_BLOCK_S = 60.0


class SimulatorSettings(SourceSettings):
    type: Literal["simulator"] = "simulator"
    scene: str = Field(default="rest", json_schema_extra={"enum": [*SCENES]})
    """One of the scenes that `vitalradar simulate --list` shows."""
    seed: int = Field(default=0, ge=0, le=2**32 - 1)
    """Another seed gives other breaths, beats and noise."""
    duration_s: float | None = Field(default=None, ge=1, le=1e9)
    """The scene's own length if unset."""
    speed: float = Speed

    @field_validator("scene")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in SCENES:
            raise ValueError(f"must be one of {', '.join(SCENES)}")
        return name

    def open(self) -> "Simulator":
        scene = SCENES[self.scene]
        duration_s = self.duration_s or scene.duration_s
        return Simulator(replace(scene, seed=self.seed, duration_s=duration_s), self.speed)


class Simulator(Source):
    """The same scene always gives the same samples."""

    def __init__(self, scene: Scene, speed: float = 0.0) -> None:
        self.scene = scene
        self.info = scene.radar.stream_info()
        self.speed = speed
        self.frames = self._frames = math.ceil(scene.duration_s * self.info.sample_rate_hz)

    def blocks(self) -> Generator[Block, None, None]:
        scene, info = self.scene, self.info
        road, rate_hz, grid = scene.clutter.road, info.acceleration_rate_hz, Grid(info)
        ride = Ride(road, scene.seed) if road or rate_hz else None
        bodies = [Body(person, [scene.seed, i], ride) for i, person in enumerate(scene.people)]
        kind = UwbRenderer if info.has_range else CwRenderer
        renderer = kind(scene, bodies, np.random.default_rng(scene.seed))
        step = max(min(BLOCK_VALUES // info.channels, int(MAX_BLOCK_S * info.sample_rate_hz)), 16)
        held = None
        for start in range(0, self._frames, step):
            # Whole blocks only, so that a shorter run is the start of a longer one.
            t = np.arange(start, start + step) / info.sample_rate_hz
            samples = renderer.render(t)
            stuck = (t >= scene.radar.stuck_s[0]) & (t < scene.radar.stuck_s[1])
            if stuck.any():
                held = samples[stuck][0] if held is None else held
                samples[stuck] = held
            block = Block(samples[: self._frames - start])
            if ride and rate_hz:
                first, end = grid.rows_before(start), grid.rows_before(start + step)
                rows = ride.measured(np.arange(first, end) / rate_hz)[
                    : grid.rows_before(self._frames) - first
                ]
                block = replace(block, acceleration=grid.attach(rows, first, start))
            yield from _without(block, t, scene.radar.lost_s, grid)


def _without(
    block: Block, t: Floats, spans: tuple[tuple[float, float], ...], grid: Grid
) -> Iterator[Block]:
    t, is_lost = t[: len(block.samples)], np.zeros(len(block.samples), bool)
    for start_s, end_s in spans:
        is_lost |= (t >= start_s) & (t < end_s)
    edges = [0, *(np.flatnonzero(np.diff(is_lost)) + 1).tolist(), len(t)]
    for first, end in pairwise(edges):
        yield (
            Block(block.samples[:0], end - first)
            if is_lost[first]
            else grid.part(block, first, end)
        )
