"""Detection of real, wandering breathing: python -m benchmarks.wander CORPUS.

Each detector sees the same cell after the same range filter, and its threshold is set on the same
noise for the same false-alarm rate. A longer listen joins recordings end to end, which adds a jump
in rate at each joint.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import signal

from vitalradar.dsp import Reals, Transforms, Values
from vitalradar.rescue import track_before_detect
from vitalradar.rescue.enhancers import Enhancers
from vitalradar.rescue.spectra import MAX_BPM, MIN_BPM, along_slow_time

from .scoring import recordings

RATE_HZ, FRAMES = 4.0, 228
NOISE_TRIALS, BATCH, FALSE_ALARM_RATE = 20_000, 500, 1e-3
SNRS_DB = np.arange(-20.0, 0.0)
NAMES = ("FFT", "Welch", "paths", "default")


def real_chests(corpus: Path) -> Reals:
    """Each of unit power, above the drift."""
    chests = []
    for source, _ in recordings(corpus / "real-heart/phase"):
        x = np.unwrap(np.angle(np.concatenate([block.samples[:, 0] for block in source.blocks()])))
        x = signal.resample_poly(x, 1, round(source.info.sample_rate_hz / RATE_HZ), padtype="line")
        x = signal.sosfiltfilt(signal.butter(2, 0.07, "high", fs=RATE_HZ, output="sos"), x)[:FRAMES]
        chests.append(x / x.std())
    return np.array(chests)


def statistics(z: Values) -> Reals:
    """For each column of `z`: the FFT's, Welch's and the paths'."""
    transforms, found = Transforms(), []
    for segmented in (False, True):
        spectra = along_slow_time(
            np.ascontiguousarray(z).view(float), RATE_HZ, transforms, segmented
        )
        parts = spectra.values.reshape(*spectra.values.shape[:2], -1, 2)
        power = Enhancers("cd", transforms, is_matched=True).map(parts, spectra.row(MAX_BPM))
        found.append(power[spectra.row(MIN_BPM) :].max(axis=0))
    paths = track_before_detect.follow(z, np.ones(z.shape[1]), RATE_HZ, transforms)
    assert paths
    return np.array([*found, np.where(paths.is_line, paths.log_ratio, -1e3)])


def needed_db(chests: Reals, joined: int) -> dict[str, float]:
    """The SNR in one frame at which nine in ten are found."""
    rng = np.random.default_rng(joined)

    def noise() -> Values:
        return rng.normal(size=(joined * FRAMES, 2 * BATCH)).view(complex)

    false = np.hstack([statistics(noise()) for _ in range(NOISE_TRIALS // BATCH)])
    alone, shared = (np.quantile(false, 1 - FALSE_ALARM_RATE / k, axis=1)[:, None] for k in (1, 2))
    order = (np.arange(BATCH)[:, None] + np.arange(joined)) % len(chests)
    echo = chests[order].reshape(BATCH, -1).T * np.exp(2j * np.pi * rng.random(BATCH))
    curves = []
    for db in SNRS_DB:
        values = statistics(noise() + 10 ** (db / 20) * echo)
        curves.append([*(values > alone).mean(axis=1), (values > shared)[1:].any(axis=0).mean()])
    return {
        name: float(np.interp(0.9, np.maximum.accumulate(curve), SNRS_DB, right=np.inf))
        for name, curve in zip(NAMES, np.array(curves).T, strict=True)
    }


def main() -> None:
    chests = real_chests(Path(sys.argv[1]))
    for joined in (1, 2, 4):
        needed = needed_db(chests, joined)
        gains = ", ".join(f"{name} {needed['FFT'] - needed[name]:.1f}" for name in NAMES[1:])
        print(f"{joined * FRAMES / RATE_HZ:.0f} s, dB less than the FFT: {gains}")


if __name__ == "__main__":
    main()
