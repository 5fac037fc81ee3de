"""Each paper's headline experiment on its own stated conditions, beside the paper's figure.

The rescue thesis's detection test is benchmarks.enhancers.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import signal

from vitalradar.calibrate import calibrate
from vitalradar.config import Config
from vitalradar.dsp import Reals, Transforms, Values
from vitalradar.events import Rate
from vitalradar.intake.demodulate import demodulate
from vitalradar.methods.cyclic import Cyclic
from vitalradar.planning.budgets import RescueBudget
from vitalradar.processor import Processor
from vitalradar_hal import Block, Source, StreamInfo
from vitalradar_hal.simulator import SCENES, Person, Scene, Simulator, truth_of

T = np.arange(6000) / 100


def chest_mm(breath_mm: float, breath_hz: float, heart_mm: float, heart_hz: float) -> Reals:
    breath, heart = (np.sin(2 * np.pi * hz * T) for hz in (breath_hz, heart_hz))
    return np.asarray(breath_mm * breath + heart_mm * heart)


def echo(carrier_hz: float, mm: Reals, snr_db: float = 60, seed: int = 0) -> Values:
    noise = np.random.default_rng(seed).normal(size=2 * len(mm)).view(complex) / np.sqrt(2)
    clean = np.exp(1j * (0.7 + 4 * np.pi * carrier_hz / 3e11 * mm))
    return np.asarray(clean + 10 ** (-snr_db / 20) * noise)


def errors(
    scene: Scene, info: StreamInfo, blocks: Any, calibration: Any, **vitals: str
) -> dict[str, Reals]:
    """Of the published rates, by kind."""
    processor, truth = (
        Processor(info, Config.model_validate({"vitals": vitals}), calibration),
        truth_of(scene),
    )
    expected = {kind: dict(truth[f"{kind}_bpm"]) for kind in ("respiration", "heart_rate")}
    found: dict[str, list[float]] = {kind: [] for kind in expected}
    for event in (event for block in blocks for event in processor.push(block)):
        if isinstance(event, Rate) and event.rate_bpm and expected[event.type].get(event.t):
            found[event.type].append(event.rate_bpm - expected[event.type][event.t])
    return {kind: np.array(own) for kind, own in found.items()}


def people(count: int, radar: Any) -> list[Scene]:
    rng = np.random.default_rng(0)
    rates = zip(rng.uniform(11, 19, count), rng.uniform(58, 90, count), strict=True)
    return [Scene(90, (Person(b, heart_bpm=h),), radar, seed=i) for i, (b, h) in enumerate(rates)]


def autocorrelation_errors(count: int = 8) -> dict[str, float]:
    """Standard deviations. 2.4 GHz at 100 Hz, AC-coupled from 0.2 to 20 Hz."""
    radar, each = replace(SCENES["rest"].radar, carrier_hz=2.4e9), []
    for scene in people(count, radar):
        source: Source = Simulator(scene)
        z = np.concatenate([block.samples for block in source.blocks()])
        z = signal.lfilter(*signal.butter(1, [0.2, 20], "band", fs=100), z - z[0], axis=0)
        vitals = {"estimator": "autocorrelation", "demodulation": "pca"}
        each.append(errors(scene, source.info, [Block(z)], None, **vitals))
    return {kind: float(np.concatenate([own[kind] for own in each]).std()) for kind in each[0]}


def cyclic_shares(order: int, cumulant: bool, snr_db: float, runs: int = 40) -> tuple[float, float]:
    """Of the runs that find breathing and the heart within 5 %, from this statistic alone."""
    right = []
    for seed in range(runs):
        z = echo(10e9, chest_mm(4, 0.5, 0.5, 1.3), snr_db, seed)
        trace = replace(demodulate(z + 1, 100, "complex"), leakage=1)
        rates = Cyclic(Transforms(), order, cumulant)._rates(trace, 100, falls_back=False)
        right.append(
            [abs((own or 0) / true - 1) < 0.05 for own, true in zip(rates, (30, 78), strict=True)]
        )
    breathing, heart = np.mean(right, axis=0)
    return float(breathing), float(heart)


def subspace_errors(estimator: str, count: int = 8) -> dict[str, float]:
    """Mean absolute errors, on a 2.4 GHz low-IF radar."""
    radar = SCENES["low-if"].radar
    empty = Simulator(Scene(40, (), radar))
    calibration = calibrate(empty.blocks(), empty.info, Config(), 30)
    each = [
        errors(scene, empty.info, Simulator(scene).blocks(), calibration, estimator=estimator)
        for scene in people(count, radar)
    ]
    return {
        kind: float(abs(np.concatenate([own[kind] for own in each])).mean()) for kind in each[0]
    }


def main() -> None:
    print("autocorrelation, error SD; the paper has 2.23 and 3.58:", autocorrelation_errors())
    for order, cumulant in ((2, False), (3, False), (2, True), (3, True)):
        name = f"cyclic {'cumulant' if cumulant else 'moment'} {order}"
        low, high = (cyclic_shares(order, cumulant, snr_db) for snr_db in (-20, 6))
        print(
            f"{name}; the thesis has 1 and 1: breathing at -20 dB {low[0]}, heart at 6 dB {high[1]}"
        )
    for name in ("music", "psns"):
        print(f"{name}, mean errors; the thesis has 3.29 for the heart:", subspace_errors(name))
    snrs_db = [round(float(RescueBudget().powers(m).snr_db), 2) for m in (1, 2, 3, 4)]
    print("fading model, SNR at 1 to 4 m; the paper has 43.73, 33.67, 27.12, 22.31:", snrs_db)


if __name__ == "__main__":
    main()
