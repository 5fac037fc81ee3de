"""The rescue thesis's Monte Carlo test: Pd against SNR for each enhancer, at one false-alarm rate.

The pulse is the third derivative of a Gaussian, exp(-2 pi (t / 1 ns)^2), sampled at 4.5 GHz.
The chest moves by 5 mm at 0.3 Hz for 60 s.
SNR is that of the best range bin in one FFT of a steady breath.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from typing import get_args

import numpy as np

from vitalradar.config import Enhancer, RescueSettings
from vitalradar.dsp import Reals, Transforms, Values
from vitalradar.intake.range_filter import RangeFilter
from vitalradar.rescue.enhancers import Enhancers
from vitalradar.rescue.spectra import MAX_BPM, MIN_BPM, Spectra, along_slow_time
from vitalradar_hal import StreamInfo
from vitalradar_hal.simulator import Person
from vitalradar_hal.simulator.rhythms import breaths

RATE_HZ, BINS, STEP_M, PULSE_SIGMA_M = 4.0, 64, 1 / 30, 0.15 / (2 * np.sqrt(np.pi))
T = np.arange(240) / RATE_HZ
FALSE_ALARM_RATE = 0.01
SNRS_DB = np.arange(6.0, 23.0)
CASES = ("steady", "second harmonic", "irregular")
UNEVENNESS = 0.15
PLAIN = ("fft", "plain")
METHODS = [PLAIN, *((t, name) for t in ("fft", "welch") for name in get_args(Enhancer))]
DEFAULT = (RescueSettings().transform, RescueSettings().enhancer)

Method = tuple[str, str]


def pulse(range_m: Reals, bins: int = BINS) -> Reals:
    """Peak 1, along a new last axis."""
    u = (STEP_M * np.arange(bins) - range_m[..., None]) / PULSE_SIGMA_M
    return np.asarray((3 * u - u**3) * np.exp(-u * u / 2) / 1.38)


def chest_m(case: str, seed: int) -> Reals:
    turns, size = 0.3 * T, np.ones_like(T)
    if case == "irregular":
        starts, _, sizes = np.array([*islice(breaths(Person(18, 5, UNEVENNESS), [seed]), 60)]).T
        turns, size = (
            np.interp(T, starts, np.arange(60)),
            np.interp(T, starts, sizes / sizes.mean()),
        )
    second = 3.5e-3 * np.sin(4 * np.pi * turns) * (case == "second harmonic")
    return np.asarray(5e-3 * size * np.sin(2 * np.pi * turns) + second)


class Bench:
    def __init__(self) -> None:
        self._transforms = Transforms()
        rng = np.random.default_rng(0)
        static = rng.normal(size=20) @ pulse(rng.uniform(0.2, 1.9, 20))
        info = StreamInfo(RATE_HZ, False, BINS, "radargram", range_step_m=STEP_M)
        self._filter = RangeFilter(
            info, 100 * static + rng.normal(size=(4, BINS)), self._transforms
        )

    def spectra(self, frames: Reals) -> dict[str, Spectra]:
        cells = np.ascontiguousarray(self._filter.apply(frames)[:, 0]).view(float)
        raw = (frames + 0j).view(float)
        return {
            name: along_slow_time(columns, RATE_HZ, self._transforms, name == "welch")
            for name, columns in (("plain", raw), ("fft", cells), ("welch", cells))
        }

    def peak(self, method: Method, like: Spectra, values: Values, near_m: float | None) -> float:
        """The map's highest value: anywhere, or within 0.2 m and 4 a minute of the breath."""
        parts = values.reshape(*values.shape[:2], -1, 2)
        rates = slice(like.row(MIN_BPM), like.row(MAX_BPM))
        if near_m:
            ranges_m = STEP_M * np.arange(BINS) if method == PLAIN else self._filter.ranges_m
            parts = np.ascontiguousarray(parts[:, :, abs(ranges_m - near_m) < 0.2])
            rates = slice(like.row(14), like.row(22))
        name: Enhancer = "none" if method == PLAIN else method[1]  # type: ignore[assignment]
        enhancers = Enhancers(name, self._transforms, is_matched=True)
        return float(enhancers.map(parts, like.row(MAX_BPM))[rates].max())


def detection_curves(case: str, trials: int, methods: list[Method]) -> dict[Method, Reals]:
    bench, rng = Bench(), np.random.default_rng(1)
    keys = {method: "plain" if method == PLAIN else method[0] for method in methods}
    false, true = ({method: [] for method in methods} for _ in range(2))  # type: ignore[var-annotated]
    for seed in range(trials):
        range_m = 1 + STEP_M * rng.random()
        steady = pulse(range_m + chest_m("steady", seed))
        unit = abs(np.fft.rfft(steady, axis=0)[18]).max() / np.sqrt(len(T))
        noise = bench.spectra(rng.normal(size=(len(T), BINS)))
        echo = bench.spectra(pulse(range_m + chest_m(case, seed)) / unit)
        for method, key in keys.items():
            n, e = noise[key], echo[key]
            false[method].append(bench.peak(method, n, n.values, None))
            mixes = (n.values + float(10 ** (db / 20)) * e.values for db in SNRS_DB)
            true[method].append([bench.peak(method, n, mix, range_m) for mix in mixes])
    return {
        method: (np.array(true[method]) > np.quantile(false[method], 1 - FALSE_ALARM_RATE)).mean(0)
        for method in methods
    }


def needed_db(curve: Reals) -> float:
    """For 90 % detection."""
    return float(np.interp(0.9, np.maximum.accumulate(curve), SNRS_DB, right=np.inf))


def label(method: Method) -> str:
    if method == PLAIN:
        return "plain FFT, no range filter"
    return f"{method[0]} + {method[1]}" + " (the map's default)" * (method == DEFAULT)


def plot(results: list[dict[Method, Reals]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.8), layout="constrained")
    panels = figure.subplots(1, len(CASES), sharey=True)
    for axes, case, curves in zip(panels, CASES, results, strict=True):
        for method, curve in curves.items():
            colour = "k" if method == PLAIN else f"C{get_args(Enhancer).index(method[1])}"
            dashes = "-" if method[0] == "welch" or method == PLAIN else ":"
            width = 2.5 if method in (PLAIN, DEFAULT) else 1.1
            axes.plot(SNRS_DB, curve, dashes, color=colour, linewidth=width, label=label(method))
        axes.set(title=case, xlabel="SNR (dB)")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel(f"Pd at a false-alarm rate of {FALSE_ALARM_RATE}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    figure.savefig(path, dpi=90)


def main() -> None:
    with ProcessPoolExecutor(len(CASES)) as pool:
        jobs = [pool.submit(detection_curves, case, 1000, METHODS) for case in CASES]
    results = [job.result() for job in jobs]
    print(f"| method | {' | '.join(CASES)} |\n|{' --- |' * (len(CASES) + 1)}")
    for method in METHODS:
        cells = " | ".join(f"{needed_db(curves[method]):.1f}" for curves in results)
        print(f"| {label(method)} | {cells} |")
    plot(results, Path(sys.argv[1]))


if __name__ == "__main__":
    main()
