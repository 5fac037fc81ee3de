"""The whole probe: python -m benchmarks.rescue [CORPUS]. Random scenes, real breathing behind
rubble, and false alarms in empty scans."""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from vitalradar.config import Config
from vitalradar_hal.simulator import Radar, Scene, Simulator
from vitalradar_hal.simulator.library import RUBBLE_PROBE

from .real_breaths import Buried, chests, nights
from .rubble_scenes import KINDS, rubble_scene
from .scoring import Tally, pooled, run, table

EMPTY = {"radargram": RUBBLE_PROBE, "CW": Radar(carrier_hz=1.6e9, sample_rate_hz=20)}
SCANS = (
    ("radargram", Config().rescue.false_alarm_rate, 2000),
    ("radargram", 0.1, 200),
    ("CW", 0.1, 200),
)
"""The radar, the stated rate, and how many scans."""
# No constant was chosen on these seeds. Each kind has its own, and so its own noise.
FIRST_SEED, SCENES = 1_000_000, 210
FIGURES = ["targets.found", "targets.located", "targets.ghosts", "alarms.false"]
AMPLITUDES = ((0.13, 0.25), (0.25, 0.5), (0.5, 3.0))


def raises_alarm(radar: str, stated: float, seed: int) -> bool:
    scene = Scene(Config().rescue.window_s, (), EMPTY[radar], profile="rescue", seed=seed)
    tally = run(Simulator(scene), {"profile": "rescue"}, rescue={"false_alarm_rate": stated})
    return bool(tally.figures()["alarms.false"])


def one_scene(kind: str, seed: int) -> Tally:
    scene, truth = rubble_scene(kind, seed)
    return run(Simulator(scene), truth)


def buried(corpus: Path, seconds: int, amplitudes: tuple[float, float], seed: int) -> Tally:
    """A night's airflow for that long, or with 0 one of the chests."""
    rows = nights(corpus, seconds)[seed % 2] if seconds else chests(corpus)
    rng = np.random.default_rng([seed, 1])
    source = Buried(rng.choice(rows), float(np.exp(rng.uniform(*np.log(amplitudes)))), seed)
    return run(source, source.truth)


def _seeds(row: int, count: int = SCENES) -> range:
    return range(FIRST_SEED + 5000 * row, FIRST_SEED + 5000 * row + count)


def real_breathing(corpus: Path, pool: Executor) -> None:
    rows: list[tuple[list[str], dict[str, float]]] = []
    for name, seconds in (("chests, 57 s", 0), ("airflow, 240 s", 240)):
        for own in AMPLITUDES:
            tallies = pool.map(partial(buried, corpus, seconds, own), _seeds(20 + len(rows), 100))
            rows.append(([name, "{} to {}".format(*own)], pooled(tallies)))
    print(table(["breathing", "amplitude"], rows, FIGURES[::2]), flush=True)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        rows = [
            ([kind], pooled(pool.map(partial(one_scene, kind), _seeds(row))))
            for row, kind in enumerate(KINDS)
        ]
        print(table(["scenes"], rows, FIGURES), flush=True)
        if sys.argv[1:]:
            real_breathing(Path(sys.argv[1]), pool)
        for radar, stated, scans in SCANS:
            count = sum(
                pool.map(partial(raises_alarm, radar, stated), _seeds(30, scans), chunksize=10)
            )
            print(f"{radar}, stated {stated}: {count} of {scans} empty scans", flush=True)


if __name__ == "__main__":
    main()
