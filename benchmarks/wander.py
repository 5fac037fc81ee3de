"""How weak a real breath may be: python -m benchmarks.wander CORPUS.

Each statistic sees the same cell in the same white noise, and its threshold is set on that noise
for the same false-alarm rate. Clutter plays no part here; `benchmarks.rescue` has the whole probe.
"""

import sys
from pathlib import Path

import numpy as np

from vitalradar.dsp import Reals, Transforms, Values
from vitalradar.rescue.enhancers import Enhancers
from vitalradar.rescue.likelihood import Periodogram, Ratios, log_sum
from vitalradar.rescue.spectra import MAX_BPM, MIN_BPM, along_slow_time

from .real_breaths import CHEST_S, RATE_HZ, chests, nights

NOISE_TRIALS, BATCH, FALSE_ALARM_RATE = 20_000, 1000, 1e-3
SNRS_DB = np.arange(-20.0, 3.0)
NAMES = ("FFT", "Welch", "default")


def statistics(z: Values) -> Reals:
    """One of NAMES in each row, for each column of `z`."""
    transforms, found = Transforms(), []
    for segmented in (False, True):
        spectra = along_slow_time(z.view(np.float32), RATE_HZ, transforms, segmented)
        parts = spectra.values.reshape(*spectra.values.shape[:2], -1, 2)
        power = Enhancers("cd", transforms, is_matched=True).map(parts, spectra.row(MAX_BPM))
        found.append(power[spectra.row(MIN_BPM) :].max(axis=0))
    ratios = Ratios(Periodogram(z, RATE_HZ, transforms), np.ones(z.shape[1]))
    return np.array([*found, log_sum(ratios.logs)])


def needed_db(movements: Reals, noise_trials: int = NOISE_TRIALS) -> dict[str, float]:
    """The SNR in one frame at which nine in ten are found."""
    rng = np.random.default_rng(0)

    def noise() -> Values:
        return rng.standard_normal((movements.shape[1], 2 * BATCH), np.float32).view(np.complex64)

    false = np.hstack([statistics(noise()) for _ in range(noise_trials // BATCH)])
    thresholds = np.quantile(false, 1 - FALSE_ALARM_RATE, axis=1)[:, None]
    echo = movements[np.arange(BATCH) % len(movements)].T * np.exp(2j * np.pi * rng.random(BATCH))
    mixes = (np.add(noise(), 10 ** (db / 20) * echo, dtype="c8", order="C") for db in SNRS_DB)
    curves = np.array([(statistics(z) > thresholds).mean(axis=1) for z in mixes]).T
    return {
        name: float(np.interp(0.9, np.maximum.accumulate(curve), SNRS_DB, right=np.inf))
        for name, curve in zip(NAMES, curves, strict=True)
    }


def steady(seconds: int) -> Reals:
    hz = np.linspace(9, 26, 200)[:, None] / 60
    return np.asarray(2**0.5 * np.sin(2 * np.pi * hz * np.arange(seconds * RATE_HZ) / RATE_HZ))


def main() -> None:
    corpus = Path(sys.argv[1])
    rows = {f"chests, {CHEST_S} s": chests(corpus)}
    for seconds in (CHEST_S, 240):
        rows |= {f"night {k}, {seconds} s": x for k, x in enumerate(nights(corpus, seconds), 1)}
        rows[f"a steady sine, {seconds} s"] = steady(seconds)
    for label, movements in rows.items():
        needed = needed_db(movements)
        gains = ", ".join(f"{name} {needed['FFT'] - needed[name]:.1f}" for name in NAMES[1:])
        print(f"{label}, dB less than the FFT: {gains}", flush=True)


if __name__ == "__main__":
    main()
