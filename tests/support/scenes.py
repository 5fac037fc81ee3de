"""Running samples through the pipeline, and asking about the result."""

import json
from dataclasses import replace

import numpy as np

from tests.support.schemas import check_events
from vitalradar.config import Config
from vitalradar.processor import Processor
from vitalradar_hal import Block, Source
from vitalradar_hal.files.sigmf_writer import SigmfWriter
from vitalradar_hal.simulator import SCENES, Simulator


def all_samples(source):
    return np.concatenate([block.samples for block in source.blocks()])


def samples_of(scene):
    return all_samples(Simulator(scene))


def save(scene, path):
    source = Simulator(scene)
    with SigmfWriter(path, source.info) as writer:
        for block in source.blocks():
            writer.write(block)
    return writer.meta_path


def save_revived(path, duration_s):
    """An arrest from 60 to 90 s. After it, `no_vitals` only waits to be acknowledged."""
    rest, arrest = (replace(SCENES[name], duration_s=duration_s) for name in ("rest", "arrest"))
    z, info = samples_of(rest), rest.radar.stream_info()
    end = int(90 * info.sample_rate_hz)
    z[:end] = samples_of(arrest)[:end]
    with SigmfWriter(path, info) as writer:
        writer.write(Block(z))
    return writer.meta_path


class Part(Source):
    """Some seconds of a scene."""

    speed = 0

    def __init__(self, scene, start_s, end_s):
        self.info = scene.radar.stream_info()
        rate_hz = int(self.info.sample_rate_hz)
        self._samples = samples_of(scene)[rate_hz * start_s : rate_hz * end_s]

    def blocks(self):
        yield Block(self._samples)


class Run:
    def __init__(self, info, blocks, calibration=None, **config):
        self.processor = Processor(info, Config.model_validate(config), calibration)
        self.events = [event for block in blocks for event in self.processor.push(block)]
        check_events(json.loads(event.to_json()) for event in self.events)

    @classmethod
    def of(cls, scene, samples=None, **config):
        blocks = Simulator(scene).blocks() if samples is None else [Block(samples)]
        return cls(scene.radar.stream_info(), blocks, **{"profile": scene.profile} | config)

    def between(self, kind, start=0, end=np.inf):
        chosen = [event for event in self.events if event.type == kind and start <= event.t <= end]
        assert chosen, "the run does not reach that far"
        return chosen

    def rates(self, kind, start=0, end=np.inf):
        """Null is NaN."""
        return np.array([event.rate_bpm for event in self.between(kind, start, end)], float)

    def share_near(self, kind, rate_bpm, tolerance, start=30, end=np.inf):
        return np.mean(abs(self.rates(kind, start, end) - rate_bpm) <= tolerance)

    def has_no_rates(self, start=0, end=np.inf):
        kinds = ("respiration", "heart_rate")
        return all(np.isnan(self.rates(kind, start, end)).all() for kind in kinds)

    def presence(self, start=0, end=np.inf):
        return {event.state for event in self.between("presence", start, end)}

    def alarms(self, state="raised"):
        """The first time of each."""
        changes = [e for e in self.events if e.type == "alarm" and e.state == state]
        return {event.alarm: event.t for event in reversed(changes)}

    @property
    def targets(self):
        return self.between("targets")[-1].targets
