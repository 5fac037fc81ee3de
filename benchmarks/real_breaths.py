"""Real breathing from the corpus, as the movement of a chest; and behind simulated rubble."""

from collections.abc import Generator
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from vitalradar.dsp import Reals
from vitalradar_hal import Block, Source
from vitalradar_hal.simulator import Scene, Simulator
from vitalradar_hal.simulator.library import RUBBLE_PROBE

from .scoring import Truth, recordings

RATE_HZ = 4
CHEST_S = 57
# Airflow is summed into volume with a leak at this frequency, and a chest's drift is cut there.
SLOWEST_HZ = 0.03
BREATH_RMS_M = 2e-3


@cache
def chests(corpus: Path) -> Reals:
    """(people, frames): a radar's phase, for CHEST_S."""
    rows = []
    for source, _ in recordings(corpus / "real-heart/phase"):
        x = np.unwrap(np.angle(np.concatenate([block.samples[:, 0] for block in source.blocks()])))
        x = signal.resample_poly(x, 1, round(source.info.sample_rate_hz / RATE_HZ), padtype="line")
        x = signal.sosfiltfilt(signal.butter(2, SLOWEST_HZ, "high", fs=RATE_HZ, output="sos"), x)
        rows.append(x[: CHEST_S * RATE_HZ])
    return _of_unit_power(np.array(rows))


@cache
def nights(corpus: Path, seconds: int) -> list[Reals]:
    """For each night of airflow, (stretches, frames) of the sleeper's volume. None is joined."""
    found = []
    for path in sorted((corpus / "physiology").glob("night-*.npz")):
        with np.load(path) as night:
            flow, is_worn, rate_hz = night["flow_ml_s"], night["is_worn"], int(night["rate_hz"])
        volume = signal.lfilter(*signal.butter(1, SLOWEST_HZ, fs=rate_hz), flow.astype(float))
        count = len(flow) // (seconds * rate_hz)
        rows = signal.resample_poly(volume, RATE_HZ, rate_hz)[: count * seconds * RATE_HZ]
        is_whole = is_worn[: count * seconds * rate_hz].reshape(count, -1).all(axis=1)
        found.append(_of_unit_power(rows.reshape(count, -1)[is_whole]))
    return found


def _of_unit_power(rows: Reals) -> Reals:
    """The power is that above 4 a minute. Slower sway stays in, and does not count."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    quick = signal.sosfiltfilt(signal.butter(2, 0.07, "high", fs=RATE_HZ, output="sos"), rows)
    return np.asarray(rows / quick.std(axis=1, keepdims=True))


class Buried(Source):
    """An empty pile with one chest in it, whose amplitude is as a simulated person's."""

    def __init__(self, movement: Reals, amplitude: float, seed: int) -> None:
        radar, seconds = RUBBLE_PROBE, len(movement) // RATE_HZ
        self._empty = Simulator(Scene(seconds, (), radar, profile="rescue", seed=seed))
        self.info, range_m = self._empty.info, np.random.default_rng(seed).uniform(1, 4.5)
        moved = signal.resample_poly(movement, round(radar.sample_rate_hz), RATE_HZ, padtype="line")
        apart_m = (
            radar.range_step_m * np.arange(radar.bins) - range_m - BREATH_RMS_M * moved[:, None]
        )
        envelope = np.exp(-0.5 * (apart_m / radar.pulse_m) ** 2)
        self._echo = amplitude * envelope * np.cos(radar.radians_per_m * apart_m)
        due = [{"alarm": "life_detected", "from": 0, "by": seconds}]
        self.truth: Truth = {"profile": "rescue", "targets": [{"range_m": range_m}], "alarms": due}

    def blocks(self) -> Generator[Block, None, None]:
        yield Block(np.concatenate([own.samples for own in self._empty.blocks()]) + self._echo)
