"""The seat pipeline's CPU time against a plain scipy baseline, and its memory against length."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitalradar.config import Config
from vitalradar.processor import Processor
from vitalradar_hal import Block, StreamInfo
from vitalradar_hal.devices.pluto import Downconverter
from vitalradar_hal.devices.pluto_radio import BUFFER, SAMPLE_RATE_HZ
from vitalradar_hal.simulator import SCENES, Clutter, Radar, Road, Scene, Simulator

RATE_HZ = 250
WINDOW_S = 30


def consume(info: StreamInfo, config: Config, blocks: Iterable[Block]) -> None:
    processor = Processor(info, config)
    for block in blocks:
        for _ in processor.push(block):
            pass


def baseline(z: np.ndarray) -> list[float]:
    """A lean scipy script that gives two rates and nothing else. Each second it decimates only the
    new samples to 25 Hz. On the last 30 s it fits a circle, and takes one FFT of the angle."""
    from scipy import fft, signal

    factor, sos = RATE_HZ // 25, signal.butter(4, 8, fs=RATE_HZ, output="sos")
    state, window, rates = np.zeros((len(sos), 2), complex), np.zeros(25 * WINDOW_S, complex), []
    taper, bpm = np.hanning(len(window) - 1), 60 * fft.rfftfreq(2048, 1 / 25)
    bands = [np.flatnonzero((bpm > low) & (bpm < high)) for low, high in ((6, 36), (48, 180))]
    for second in z.reshape(-1, RATE_HZ):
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


def peak_memory_mb(module: str, duration_s: float, kind: str = "seat") -> float:
    """Runs `module` with the duration as its argument; it must print `report_memory()`."""
    command = [sys.executable, "-m", module, str(duration_s), kind]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def memory_mb(figure: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(figure)) / 1024


def report_memory() -> None:
    print(memory_mb("VmHWM"))  # unlike ru_maxrss, this does not start from the parent's peak


def source(duration_s: float) -> Simulator:
    return Simulator(Scene(duration_s, radar=Radar(sample_rate_hz=RATE_HZ)))


def pluto_cost() -> None:
    tone = 500 * np.exp(2j * np.pi * 0.03 * np.arange(BUFFER)).astype(np.complex64)
    converter = Downconverter(30_000, 0.01)
    (seconds,) = cpu_seconds(
        lambda: [converter.cancel(converter.mix(tone), False) for _ in range(100)]
    )
    ratio = 100 * BUFFER / SAMPLE_RATE_HZ / seconds
    print(f"the Pluto's mixing and decimation: {ratio:.0f} times faster than real time")


def fmcw_source(duration_s: float) -> Simulator:
    radar = replace(SCENES["fmcw"].radar, sample_rate_hz=100, chirps=16, bins=128)
    return Simulator(Scene(duration_s, radar=radar))


def drive_source(duration_s: float) -> Simulator:
    radar = Radar(sample_rate_hz=RATE_HZ, acceleration_rate_hz=200)
    return Simulator(Scene(duration_s, radar=radar, clutter=Clutter(road=Road())))


def cab_source(duration_s: float) -> Simulator:
    """Three people, on 3 receivers x 64 bins at 50 Hz."""
    cab = SCENES["cab"]
    radar = replace(cab.radar, bins=64, range_step_m=0.05, sample_rate_hz=50)
    people = tuple(replace(person, script=()) for person in cab.people)
    return Simulator(replace(cab, duration_s=duration_s, people=people, radar=radar))


def other_cost(name: str, duration_s: float) -> None:
    own = SOURCES[name](duration_s)
    blocks = list(own.blocks())
    (seconds,) = cpu_seconds(lambda: consume(own.info, Config(), blocks), rounds=3)
    memory = peak_memory_mb(__spec__.name, 2 * duration_s, name)
    print(f"{name}: {duration_s / seconds:.0f} times faster than real time, in {memory:.0f} MB")


SOURCES = {"seat": source, "fmcw": fmcw_source, "drive": drive_source, "cab": cab_source}


def main() -> None:
    pluto_cost()
    other_cost("fmcw", 60)
    other_cost("drive", 300)
    other_cost("cab", 200)
    seat = source(1200)
    blocks = list(seat.blocks())
    z = np.concatenate([block.samples[:, 0] for block in blocks])
    ours, plain = cpu_seconds(lambda: consume(seat.info, Config(), blocks), lambda: baseline(z))
    print(f"CPU time against the scipy baseline: {ours / plain:.2f}")
    print(f"faster than real time: {1200 / ours:.0f} times")
    for duration_s in (1200, 6000):
        print(f"{duration_s} s: {peak_memory_mb(__spec__.name, duration_s):.0f} MB at the peak")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        long = SOURCES[sys.argv[2]](float(sys.argv[1]))
        consume(long.info, Config(), long.blocks())
        report_memory()
    else:
        main()
