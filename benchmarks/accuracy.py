"""The corpus: python -m benchmarks.accuracy CORPUS [PART ...]. `main` lists the parts."""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any, get_args

from vitalradar.calibrate import calibrate
from vitalradar.config import Config, Estimator
from vitalradar.scene.calibration import Calibration
from vitalradar_hal.simulator import Radar, Scene, Simulator

from .breathing_gate import breathing_gate
from .heart_gate import heart_gate
from .recorded_beats import recorded_beats
from .scoring import pooled, recordings, run, table

HEARTS = ("real-heart/phase", "real-heart/bgt60", "real-heart/ltr11")
ROAD = ("real-rides", "sim-road", "sim-collapse")
FOLDERS = (
    *("real-heart", *HEARTS, "real-cw", "real-60ghz", "real-uwb", "real-people", "real-spliced"),
    *("real-nobody", "real-pump", "real-strangers", "real-falls", "real-short-holds"),
    *("real-heart-hard", "real-rhythms", "real-ld6002", "real-still-or-gone", "sim-company"),
    *(*ROAD, "sim-cw", "sim-alarms", "sim-gaps", "sim-zones"),
)
FIGURES = [
    *(f"{rate}.{figure}" for rate in ("breath", "heart") for figure in ("good", "wrong", "mae")),
    *("present.right", "absent.right", "alarms.in_time", "alarms.stand"),
    *("alarms.false", "phantom.seconds"),
]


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


def main() -> None:
    with ProcessPoolExecutor() as pool:
        for part in (defaults, breathing_gate, heart_gate, recorded_beats, methods):
            if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
                part(Path(sys.argv[1]), pool)
                print(flush=True)


if __name__ == "__main__":
    main()
