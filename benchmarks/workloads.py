"""The streams whose cost is measured: python workloads.py NAME SECONDS [PASSES].

It prints the CPU seconds of the best pass, and the peak of memory in MB. With no passes the
samples go straight from the simulator to the pipeline, so that they take no memory.
The file stands alone, so that it also runs against the packages of an earlier release.
"""

import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from vitalradar.config import Config
from vitalradar.processor import Processor
from vitalradar_hal import Block, StreamInfo
from vitalradar_hal.simulator import SCENES, Clutter, Radar, Road, Scene, Simulator
from vitalradar_hal.simulator.library import RUBBLE_ARRAY

CW_RATE_HZ = 250


def seat(seconds: float) -> Scene:
    return Scene(seconds, radar=Radar(sample_rate_hz=CW_RATE_HZ))


def road(seconds: float) -> Scene:
    radar = Radar(sample_rate_hz=CW_RATE_HZ, acceleration_rate_hz=200)
    return Scene(seconds, radar=radar, clutter=Clutter(road=Road()))


def fmcw(seconds: float) -> Scene:
    return Scene(
        seconds, radar=replace(SCENES["fmcw"].radar, sample_rate_hz=100, chirps=16, bins=128)
    )


def cab(seconds: float) -> Scene:
    """Three people, on 3 receivers x 64 bins at 50 Hz."""
    own = SCENES["cab"]
    radar = replace(own.radar, bins=64, range_step_m=0.05, sample_rate_hz=50)
    people = tuple(replace(person, script=()) for person in own.people)
    return replace(own, duration_s=seconds, people=people, radar=radar)


def rescue(seconds: float) -> Scene:
    radar = replace(RUBBLE_ARRAY, bins=512, sample_rate_hz=32)
    return replace(SCENES["rubble"], duration_s=seconds, radar=radar)


WORKLOADS: dict[str, Callable[[float], Scene]] = {
    own.__name__: own for own in (seat, road, fmcw, cab, rescue)
}


def config_of(name: str) -> Config:
    return Config(profile="rescue" if name == "rescue" else "seat")


def consume(info: StreamInfo, config: Config, blocks: Iterable[Block]) -> None:
    processor = Processor(info, config)
    for block in blocks:
        for _ in processor.push(block):
            pass


def memory_mb(figure: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(figure)) / 1024


def main(name: str, seconds: str, passes: str = "0") -> None:
    source, times_s = Simulator(WORKLOADS[name](float(seconds))), []
    blocks = list(source.blocks()) if int(passes) else source.blocks()
    for _ in range(int(passes) or 1):
        start = time.process_time()
        consume(source.info, config_of(name), blocks)
        times_s.append(time.process_time() - start)
    # Unlike ru_maxrss, this peak does not start from the parent's.
    print(min(times_s), memory_mb("VmHWM"))


if __name__ == "__main__":
    main(*sys.argv[1:])
