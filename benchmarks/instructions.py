"""Instructions for a second of each pipeline, by callgrind; and from them a guess at a Pi's load.

The count is this machine's. An ARM core is taken to need the same scalar instructions, and two for
each 256-bit one, so between one and two times as many. Nothing here is timed on a board.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from vitalradar.processor import Processor
from vitalradar_hal.simulator import Simulator

from .workloads import WORKLOADS, config_of

COUNTED_S = 20
LEAD_IN_S = dict.fromkeys(WORKLOADS, 60) | {"rescue": 250}
# The clock, and the least and most instructions a cycle that are assumed. The Cortex-A53 runs in
# order, from a small cache.
BOARDS = {"Pi Zero 2 W": (1.0e9, 0.4, 0.8), "Pi 5": (2.4e9, 1.2, 2.0)}


def run(name: str) -> None:
    """Under callgrind, which counts only between the two calls."""
    source = Simulator(WORKLOADS[name](LEAD_IN_S[name] + COUNTED_S))
    processor, blocks = Processor(source.info, config_of(name)), list(source.blocks())
    frames, first = 0, LEAD_IN_S[name] * source.info.sample_rate_hz
    for block in blocks:
        if frames <= first < frames + len(block.samples):
            _count("on")
        frames += len(block.samples)
        list(processor.push(block))
    _count("off")


def _count(state: str) -> None:
    command = ["callgrind_control", f"--instr={state}", str(os.getpid())]
    subprocess.run(command, capture_output=True, check=True)


def instructions(name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "counts")
        tool = ["valgrind", "--tool=callgrind", "--instr-atstart=no", f"--callgrind-out-file={out}"]
        subprocess.run(
            [*tool, sys.executable, "-m", __spec__.name, name], capture_output=True, check=True
        )
        return int(re.findall(r"^totals: (\d+)", out.read_text(), re.MULTILINE)[-1]) / COUNTED_S


def main() -> None:
    print("| pipeline | million instructions a second |", " | ".join(BOARDS), "|")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, count in zip(WORKLOADS, pool.map(instructions, WORKLOADS), strict=True):
            loads = (
                f"{100 * count / hz / most:.2g} to {200 * count / hz / least:.2g} % of a core"
                for hz, least, most in BOARDS.values()
            )
            print(f"| {name} | {count / 1e6:.1f} |", " | ".join(loads), "|", flush=True)


if __name__ == "__main__":
    run(sys.argv[1]) if sys.argv[1:] else main()
