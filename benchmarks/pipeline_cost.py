"""Each pipeline's speed and memory.

With a commit, that release is built in a temporary folder and takes turns with this code.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from vitalradar_hal.devices.pluto import Downconverter
from vitalradar_hal.devices.pluto_radio import BUFFER, SAMPLE_RATE_HZ
from vitalradar_hal.simulator import Simulator

from . import workloads
from .workloads import CW_RATE_HZ

WINDOW_S = 30
SECONDS = {"seat": 1200, "road": 600, "fmcw": 120, "cab": 200, "rescue": 600}
ROUNDS = 2


def baseline(z: np.ndarray) -> list[float]:
    """A lean scipy script that gives two rates and nothing else. Each second it decimates only the
    new samples to 25 Hz. On the last 30 s it fits a circle, and takes one FFT of the angle."""
    from scipy import fft, signal

    factor, sos = CW_RATE_HZ // 25, signal.butter(4, 8, fs=CW_RATE_HZ, output="sos")
    state, window, rates = np.zeros((len(sos), 2), complex), np.zeros(25 * WINDOW_S, complex), []
    taper, bpm = np.hanning(len(window) - 1), 60 * fft.rfftfreq(2048, 1 / 25)
    bands = [np.flatnonzero((bpm > low) & (bpm < high)) for low, high in ((6, 36), (48, 180))]
    for second in z.reshape(-1, CW_RATE_HZ):
        smooth, state = signal.sosfilt(sos, second, zi=state)
        window = np.concatenate([window[25:], smooth[::factor]])
        terms = np.c_[2 * window.real, 2 * window.imag, np.ones(len(window))]
        i, q, _ = np.linalg.lstsq(terms, abs(window) ** 2)[0]
        w = window - complex(i, q)
        spectrum = abs(fft.rfft(taper * np.angle(w[1:] * w[:-1].conj()), 2048))
        rates += [float(bpm[band[spectrum[band].argmax()]]) for band in bands]
    return rates


def cpu_seconds(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """The best of a few rounds in which the contestants take turns."""
    best = [np.inf] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            start = time.process_time()
            work()
            best[i] = min(best[i], time.process_time() - start)
    return best


def pluto_cost() -> None:
    tone = 500 * np.exp(2j * np.pi * 0.03 * np.arange(BUFFER)).astype(np.complex64)
    converter = Downconverter(30_000, 0.01)
    (seconds,) = cpu_seconds(
        lambda: [converter.cancel(converter.mix(tone), False) for _ in range(100)]
    )
    ratio = 100 * BUFFER / SAMPLE_RATE_HZ / seconds
    print(f"the Pluto's mixing and decimation: {ratio:.0f} times faster than real time")


def baseline_cost() -> None:
    source, config = Simulator(workloads.seat(600)), workloads.config_of("seat")
    blocks = list(source.blocks())
    z = np.concatenate([block.samples[:, 0] for block in blocks])
    ours, plain = cpu_seconds(
        lambda: workloads.consume(source.info, config, blocks), lambda: baseline(z)
    )
    print(f"the seat's CPU time against the scipy baseline: {ours / plain:.1f}")


def build(commit: str, folder: Path) -> None:
    tree = subprocess.run(["git", "archive", commit], capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=tree, check=True)
    command = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)


def measure(tree: Path | None, name: str, seconds: int, passes: int) -> list[float]:
    """CPU seconds and MB, in a process of its own. NaN for a scene that the release lacks."""
    paths = [str(tree / part) for part in ("firmware", "hal", "native")] if tree else []
    command = [sys.executable, workloads.__file__, name, str(seconds), str(passes)]
    done = subprocess.run(
        command,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        check=not tree,
    )
    return [float(own) for own in done.stdout.split() or ("nan", "nan")]


def row(name: str, trees: list[Path | None]) -> str:
    seconds = SECONDS[name]
    times_s = np.min(
        [[measure(own, name, seconds, 2)[0] for own in trees] for _ in range(ROUNDS)], 0
    )
    cells = [name, f"{measure(None, name, 3 * seconds, 0)[1]:.0f}"]
    for tree, time_s in zip(trees, times_s, strict=True):
        cells += [f"{measure(tree, name, seconds, 0)[1]:.0f}", f"{seconds / time_s:.0f}"]
    return " | ".join(["", *cells, *(f"{own / times_s[0]:.2f}" for own in times_s[1:]), ""]).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SECONDS))
    parser.add_argument("--against", metavar="COMMIT")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trees: list[Path | None] = [None]
        heading = "| pipeline | MB at three times the length | MB | times real time |"
        if args.against:
            build(args.against, Path(folder))
            trees.append(Path(folder))
            heading += f" {args.against}: MB | times real time | times as fast now |"
        print(heading)
        for name in args.names:
            print(row(name, trees), flush=True)
    if "seat" in args.names:
        baseline_cost()
        pluto_cost()


if __name__ == "__main__":
    main()
