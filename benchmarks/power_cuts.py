"""What a room says after a power cut around a collapse, a departure or a movement.

The stop counts as long, and every alarm is acknowledged as soon as it is up.
"""

import math
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from vitalradar.calibrate import calibrate
from vitalradar.config import Config
from vitalradar.events import Presence
from vitalradar.monitor.alarms import PRIORITIES
from vitalradar.processor import Processor
from vitalradar_hal import Block
from vitalradar_hal.simulator import Simulator

from .scenes import random_scene

KINDS = ("collapse", "departure", "leaning")
OUTCOMES = ("high alarm", "unknown", "present", "absent")
# Development uses the seeds below 5000.
SEEDS = range(5000, 5100)
AFTER_S = 90


def power_cut(kind: str, is_calibrated: bool, seed: int) -> str:
    """One of OUTCOMES. `absent` counts even if it shows for only a second."""
    scene, config = random_scene(kind, seed)[0], Config(profile="room")
    rng = np.random.default_rng(seed)
    stop_s = int(rng.integers(60, 115))
    start_s = stop_s + int(rng.integers(1, 40))
    scene = replace(scene, duration_s=start_s + AFTER_S, radar=replace(scene.radar, lost_s=()))
    source, empty = Simulator(scene), Simulator(replace(scene, people=()))
    info, samples = source.info, np.vstack([block.samples for block in source.blocks()])
    calibration = calibrate(empty.blocks(), info, config, 30) if is_calibrated else None
    before, after = (Processor(info, config, calibration) for _ in range(2))
    list(before.push(Block(samples[: int(stop_s * info.sample_rate_hz)])))
    standing = before.monitor.standing()
    for name in standing:
        after.restore(name, before.monitor.states[name])
    after.resume(before.monitor.occupancy, math.inf, standing, before.remember())
    states = []
    for event in after.push(Block(samples[int(start_s * info.sample_rate_hz) :])):
        if isinstance(event, Presence):
            states.append(event.state)
            for name in after.monitor.standing():
                after.acknowledge(name)
    if "absent" in states:
        return "absent"
    is_high = any(PRIORITIES[name] == "high" for name in after.monitor.standing())
    return "high alarm" if is_high else states[-1]


def main() -> None:
    print("| scenes | calibrated |", " | ".join(OUTCOMES), "|")
    print("|---" * (2 + len(OUTCOMES)) + "|")
    with ProcessPoolExecutor() as pool:
        for kind in KINDS:
            for is_calibrated in (False, True):
                counts = Counter(pool.map(partial(power_cut, kind, is_calibrated), SEEDS))
                cells = [kind, "yes" if is_calibrated else "no", *(counts[o] for o in OUTCOMES)]
                print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main()
