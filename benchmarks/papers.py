"""Each paper's headline experiment on its own stated conditions, beside the paper's figure.

Papers 1 and 3 measured people. Here the chests are simulated with those people's rates: first as
the papers model them, and then shaped as real ones are. The rescue thesis's detection test is
benchmarks.enhancers.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, signal

from vitalradar.calibrate import calibrate
from vitalradar.config import Config
from vitalradar.dsp import Reals, Transforms, Values
from vitalradar.events import Rate
from vitalradar.intake.baseband import Baseband
from vitalradar.intake.demodulate import demodulate
from vitalradar.methods.cyclic import Cyclic
from vitalradar.methods.subspace import line_shape
from vitalradar.planning.budgets import RescueBudget
from vitalradar.processor import Processor
from vitalradar.scene.calibration import Calibration
from vitalradar_hal import Block
from vitalradar_hal.simulator import SCENES, Person, Radar, Scene, Simulator, truth_of

Errors = dict[str, Reals]
"""Of the published rates, by their kind."""
CHESTS: dict[str, dict[str, Any]] = {
    "as the paper models them": {"is_sinusoidal": True, "pulse": "smooth"},
    "with a breath's harmonics": {"pulse": "smooth"},
    "with those, and beats as bursts": {},
}

# Paper 1: by range in metres, the heart's SNR in dB, and the errors' SD for breathing and heart.
BY_RANGE = {
    0.5: (0.29, 2.23, 3.58),
    1: (-3.1, 2.32, 5.3),
    1.5: (-6.2, 2.42, 9.31),
    2: (-7.7, 4.5, 10.73),
}
CMOS_RADAR = Radar(carrier_hz=2.4e9, snr_db=200, drift=0, ac_corner_hz=0.23)
# Its heart moves the chest by this share of what breathing does, from the two mean squares.
HEART_SHARE = math.sqrt(2.25 / 250)
# Paper 3: each volunteer's heart rate at 1 m, and at 3 m.
VOLUNTEERS_BPM = (106, 94.5, 79.5, 109.5, 96, 64.5, 69.5, 58, 98.5, 97, 79, 107.5, 98, 65, 68.5, 56)

T = np.arange(6000) / 100


def chest_mm(breath_mm: float, breath_hz: float, heart_mm: float, heart_hz: float) -> Reals:
    breath, heart = (np.sin(2 * np.pi * hz * T) for hz in (breath_hz, heart_hz))
    return np.asarray(breath_mm * breath + heart_mm * heart)


def echo(carrier_hz: float, mm: Reals, snr_db: float = 60, seed: int = 0) -> Values:
    noise = np.random.default_rng(seed).normal(size=2 * len(mm)).view(complex) / np.sqrt(2)
    clean = np.exp(1j * (0.7 + 4 * np.pi * carrier_hz / 3e11 * mm))
    return np.asarray(clean + 10 ** (-snr_db / 20) * noise)


def samples(scene: Scene) -> Values:
    return np.concatenate([block.samples for block in Simulator(scene).blocks()])


def errors(
    scene: Scene, z: Values, span_s: range, calibration: Calibration | None, **vitals: str
) -> Errors:
    config, truth = Config.model_validate({"vitals": vitals}), truth_of(scene)
    expected = {kind: dict(truth[f"{kind}_bpm"]) for kind in ("respiration", "heart_rate")}
    found: dict[str, list[float]] = {kind: [] for kind in expected}
    for event in Processor(scene.radar.stream_info(), config, calibration).push(Block(z)):
        if isinstance(event, Rate) and event.rate_bpm and event.t in span_s:
            true_bpm = expected[event.type].get(event.t)
            found[event.type] += [event.rate_bpm - true_bpm] if true_bpm else []
    return {kind: np.array(own) for kind, own in found.items()}


def _joined(each: Iterator[Errors]) -> Errors:
    rows = list(each)
    return {kind: np.concatenate([own[kind] for own in rows]) for kind in rows[0]}


def heart_snr_db(z: Values, heart_bpm: float) -> float:
    """Paper 1's measure: after its high-pass, the power within 10 a minute over the rest."""
    taps = signal.firwin(401, 0.6, window=("kaiser", 6.5), pass_zero=False, fs=100)
    x = np.convolve(demodulate(z[:, 0], 100, "pca").steps.cumsum(), taps, "valid")
    hz, power = signal.periodogram(x, 100, "hamming")
    is_near = abs(60 * hz - heart_bpm) < 10
    return float(10 * np.log10(power[is_near].sum() / power[~is_near & (hz < 20)].sum()))


def _subject(chest: str, snr_db: float, has_phase_noise: bool, seed: int) -> Errors:
    """The rates have the mean and the range of the paper's 22 people. The noise is scaled to the
    SNR that it measured; a chest whose own harmonics leave less gets none."""
    rng = np.random.default_rng(seed)
    breathing_bpm, heart_bpm = rng.normal([12.8, 70.4], [4, 12]).clip([4.8, 43.2], [21, 93.6])
    person = Person(breathing_bpm, heart_bpm=heart_bpm, **CHESTS[chest])
    scene = Scene(
        90, (replace(person, heart_mm=HEART_SHARE * person.breath_mm),), CMOS_RADAR, seed=seed
    )
    noisy = (
        replace(CMOS_RADAR, phase_noise_db=64)
        if has_phase_noise
        else replace(CMOS_RADAR, snr_db=70)
    )
    clean, noise = samples(scene), samples(replace(scene, people=(), radar=noisy))

    def excess_db(log_gain: float) -> float:
        return heart_snr_db(clean + 10**log_gain * noise, heart_bpm) - snr_db

    log_gain = optimize.brentq(excess_db, 0, 4, xtol=0.01) if excess_db(0) > 0 > excess_db(4) else 0
    vitals = {"estimator": "autocorrelation", "demodulation": "pca"}
    return errors(scene, clean + 10**log_gain * noise, range(22, 82), None, **vitals)


def autocorrelation_errors(
    chest: str, snr_db: float, has_phase_noise: bool, count: int = 44, each: Any = map
) -> dict[str, float]:
    """Standard deviations."""
    found = _joined(each(partial(_subject, chest, snr_db, has_phase_noise), range(count)))
    return {kind: float(own.std()) for kind, own in found.items()}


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


def _loopback(radar: Radar, seed: int) -> Calibration:
    """`calibrate` takes strong phase noise for movement, and refuses. So this sets the pattern."""
    quiet = Simulator(Scene(21, (), SCENES["low-if"].radar, seed=seed))
    calibration = calibrate(quiet.blocks(), quiet.info, Config(), 20)
    first, *seconds = np.split(samples(Scene(31, (), radar, seed=seed)), 31)
    baseband = Baseband(quiet.info, first, Transforms())
    z = np.concatenate([baseband.push(own).z[:, 0] for own in (first, *seconds)][1:])
    pairs = [(own.real, own.imag) for own in line_shape(z, baseband.rate_hz).tolist()]
    return calibration.model_copy(update={"psns": pairs})


def _volunteer(estimator: str, chest: str, phase_noise_db: float, seed: int) -> Errors:
    radar = replace(SCENES["low-if"].radar, phase_noise_db=phase_noise_db)
    calibration = _loopback(radar, seed) if estimator == "psns" else None
    person = Person(np.random.default_rng(seed).uniform(12, 20), **CHESTS[chest])
    scene = Scene(60, (replace(person, heart_bpm=VOLUNTEERS_BPM[seed % 16]),), radar, seed=seed)
    return errors(scene, samples(scene), range(20, 61), calibration, estimator=estimator)


def subspace_errors(
    estimator: str, chest: str, phase_noise_db: float = 64, count: int = 32, each: Any = map
) -> dict[str, float]:
    """Mean absolute errors, on a 2.4 GHz low-IF radar."""
    found = _joined(each(partial(_volunteer, estimator, chest, phase_noise_db), range(count)))
    return {kind: float(abs(own).mean()) for kind, own in found.items()}


def _both(found: dict[str, float]) -> str:
    return ", ".join(f"{own:.2f}" for own in found.values())


def main() -> None:
    model, *others = CHESTS
    with ProcessPoolExecutor() as pool:
        print("Autocorrelation: the errors' SD for breathing and heart")
        print("range in m; the paper's; ours in white noise; ours in phase noise")
        spreads = partial(autocorrelation_errors, each=pool.map)
        for range_m, (snr_db, *theirs) in BY_RANGE.items():
            print(
                range_m,
                theirs,
                *(_both(spreads(model, snr_db, own)) for own in (False, True)),
                sep="; ",
            )
        for chest in others:
            print(f"0.5 m, {chest}:", _both(spreads(chest, BY_RANGE[0.5][0], False)))
        print(
            "MUSIC and PSNS: mean errors for breathing and heart; the thesis has 3.29 for the heart"
        )
        for chest, level_db in [*((own, 64) for own in CHESTS), (model, 100), (model, 125)]:
            ours = [
                subspace_errors(own, chest, level_db, each=pool.map) for own in ("music", "psns")
            ]
            print(f"{chest}, {level_db} dBc/Hz: {_both(ours[0])}; {_both(ours[1])}", flush=True)
    print("Cyclic statistics: shares that find breathing at -20 dB and the heart at 6 dB")
    for order, cumulant in ((2, False), (3, False), (2, True), (3, True)):
        low, high = (cyclic_shares(order, cumulant, snr_db) for snr_db in (-20, 6))
        print(f"{'cumulant' if cumulant else 'moment'} of order {order}: {low[0]}, {high[1]}")
    snrs_db = [round(float(RescueBudget().powers(m).snr_db), 2) for m in (1, 2, 3, 4)]
    print("Fading model, SNR at 1 to 4 m; the paper has 43.73, 33.67, 27.12, 22.31:", snrs_db)


if __name__ == "__main__":
    main()
