"""Reading an hour of text against analysing it, and a report of a whole night."""

import subprocess
import sys
import tempfile
from collections import deque
from pathlib import Path

import numpy as np

from vitalradar.cli import main as command
from vitalradar.config import Config
from vitalradar_hal.files import open_recording
from vitalradar_hal.files.sigmf_writer import SigmfWriter
from vitalradar_hal.simulator import Person, Radar, Scene, Simulator, Step

from .pipeline_cost import cpu_seconds
from .workloads import CW_RATE_HZ, consume, memory_mb, seat

NIGHT_S = 8 * 3600


def text(folder: Path) -> None:
    hour, path = Simulator(seat(3600)), folder / "hour.csv"
    blocks = list(hour.blocks())
    z = np.concatenate([block.samples[:, 0] for block in blocks])
    table = np.c_[np.arange(len(z)) / CW_RATE_HZ, z.real, z.imag]
    np.savetxt(path, table, "%.5f", ",", header="time,I,Q", comments="")
    reading, analysing = cpu_seconds(
        lambda: deque(open_recording(path).blocks(), 0),
        lambda: consume(hour.info, Config(), blocks),
        rounds=1,
    )
    print(f"reading an hour of text takes {reading / analysing:.2f} of the time of analysing it")


def night(folder: Path) -> None:
    pauses = tuple(Step(at_s, "hold_breath", 25) for at_s in range(300, NIGHT_S, 300))
    scene = Scene(NIGHT_S, (Person(script=pauses),), Radar(carrier_hz=5.8e9, sample_rate_hz=25))
    own = Simulator(scene)
    with SigmfWriter(folder / "night", own.info, profile="room") as writer:
        deque(map(writer.write, own.blocks()), 0)
    words = ["analyze", str(writer.meta_path), "--report", str(folder / "night.html")]
    said = subprocess.run(
        [sys.executable, "-m", __spec__.name, *words], capture_output=True, text=True
    )
    size_mb, lines = (folder / "night.html").stat().st_size / 1e6, said.stdout.splitlines()
    print(f"8 h with {len(pauses)} pauses: {size_mb:.1f} MB, in {lines[-1]} MB of memory")
    print(*(line for line in lines if "pauses" in line))


if __name__ == "__main__":
    if sys.argv[1:2] == ["analyze"]:
        command(sys.argv[1:])
        print(round(memory_mb("VmHWM")))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            text(Path(temporary))
            night(Path(sys.argv[1] if sys.argv[1:] else temporary))
