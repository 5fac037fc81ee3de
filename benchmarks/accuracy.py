"""The corpus: python -m benchmarks.accuracy CORPUS [PART ...]. `main` lists the parts."""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any, get_args

import numpy as np

from vitalradar.calibrate import calibrate
from vitalradar.config import Config, Estimator
from vitalradar.events import Rate
from vitalradar.processor import Processor
from vitalradar.scene.calibration import Calibration
from vitalradar.subject.heart import reader
from vitalradar_hal.simulator import Radar, Scene, Simulator

from .breathing_gate import breathing_gate
from .scoring import RATES, Tally, pooled, recordings, run, table

HEARTS = ("real-heart/phase", "real-heart/bgt60", "real-heart/ltr11")
ROAD = ("real-rides", "sim-road", "sim-collapse")
FOLDERS = (
    *("real-heart", *HEARTS, "real-cw", "real-60ghz", "real-uwb", "real-people", "real-spliced"),
    *("real-nobody", "real-pump", "real-strangers", "real-falls", "real-short-holds"),
    *("real-ld6002", "real-still-or-gone", "sim-company"),
    *(*ROAD, "sim-cw", "sim-alarms", "sim-gaps", "sim-zones"),
)
FIGURES = [
    *(f"{rate}.{figure}" for rate in ("breath", "heart") for figure in ("good", "wrong", "mae")),
    *("present.right", "absent.right", "alarms.in_time", "alarms.stand"),
    *("alarms.false", "phantom.seconds"),
]
GATES = (2.0, 3.0, 4.0, 6.0)
MOST_WRONG = 0.01


def simulated_calibration() -> Calibration:
    """No recording comes with its own empty scene, so PSNS gets a simulated one's pattern."""
    empty = Simulator(Scene(40, people=(), radar=Radar()))
    calibration = calibrate(empty.blocks(), empty.info, Config(), 30)
    return calibration.model_copy(update={"leakage": []})


def measure(folder: Path, **vitals: Any) -> dict[str, float]:
    calibration = simulated_calibration() if vitals.get("estimator") == "psns" else None
    return pooled(run(*case, calibration, vitals=vitals) for case in recordings(folder))


def defaults(corpus: Path, pool: Executor) -> None:
    jobs = {folder: pool.submit(measure, corpus / folder) for folder in FOLDERS}
    for folder in ROAD:
        job = pool.submit(measure, corpus / folder, use_accelerometer=False)
        jobs[f"{folder}, no accelerometer"] = job
    rows = [([name], job.result()) for name, job in jobs.items()]
    print(table(["folder"], rows, [*FIGURES, "breath.shown", "beats.found", "beats.error_ms"]))


def methods(corpus: Path, pool: Executor) -> None:
    jobs = {
        (folder, name): pool.submit(measure, corpus / folder, estimator=name)
        for folder in ("real-heart/phase", "real-60ghz")
        for name in get_args(Estimator)
    }
    print(
        table(
            ["folder", "method"], [([*key], job.result()) for key, job in jobs.items()], FIGURES[:6]
        )
    )


def heart_readings(folder: Path) -> list[tuple[float, bool]]:
    """Each one's confidence, and whether it is right."""
    found = []
    for source, truth in recordings(folder):
        processor = Processor(source.info, Config(profile=truth["profile"]))
        expected = dict(truth["heart_rate_bpm"])
        for event in (event for block in source.blocks() for event in processor.push(block)):
            is_scored = event.type == "heart_rate" and expected.get(event.t)
            if is_scored and isinstance(event, Rate) and event.rate_bpm:
                error = abs(event.rate_bpm - expected[event.t])
                found.append((event.confidence, error <= RATES["heart_rate"][1]))
    return found


def confidence(corpus: Path, pool: Executor) -> None:
    each = pool.map(heart_readings, [corpus / folder for folder in HEARTS])
    stated, is_right = np.concatenate(list(each)).T
    for low, high in ((0.0, 0.9), (0.9, 0.98), (0.98, 1.0)):
        own = (stated >= low) & (stated < high)
        said, right = stated[own].mean(), is_right[own].mean()
        print(f"{low} to {high}: {own.sum()} readings, {said:.3f} stated, {right:.3f} right")


def with_gate(folder: Path, log_odds: float) -> list[Tally]:
    usual, reader.START_ODDS = reader.START_ODDS, log_odds
    tallies = [run(*case) for case in recordings(folder)]
    reader.START_ODDS = usual
    return tallies


def gates(corpus: Path, pool: Executor) -> None:
    """Chooses the gate on two data sets' people, and tries it on the third's."""
    jobs = {(name, g): pool.submit(with_gate, corpus / name, g) for name in HEARTS for g in GATES}
    rows = []
    for name in HEARTS:
        others = {
            g: pooled(t for own in HEARTS if own != name for t in jobs[own, g].result())
            for g in GATES
        }
        gate = next((g for g in GATES if others[g]["heart.wrong"] <= MOST_WRONG), GATES[-1])
        rows.append(([name, str(gate)], pooled(jobs[name, gate].result())))
    print(table(["left out", "gate"], rows, FIGURES[3:6]))


def main() -> None:
    with ProcessPoolExecutor() as pool:
        for part in (defaults, breathing_gate, confidence, gates, methods):
            if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
                part(Path(sys.argv[1]), pool)
                print(flush=True)


if __name__ == "__main__":
    main()
