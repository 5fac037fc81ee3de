"""Simulated chests whose hearts beat as real patients' did, from the corpus's `physiology`."""

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitalradar_hal.simulator import Scene, Simulator, truth_of

from .scenes import random_scene
from .scoring import Tally, Truth, pooled, run, table

LEAD_IN_S, SPAN_S = 22, 150
EARLY_KINDS, MANY_EARLY = list("AaJSV"), 0.05


def recorded_scene(path: Path, seed: int) -> tuple[str, Scene, Truth]:
    """A random stretch of one record, under a random radar; and what kind of rhythm it holds."""
    with np.load(path) as record:
        times_s, stored = record["beats_s"].astype(float), dict(record)
    start_s = np.random.default_rng(seed).uniform(0, times_s[-1] - LEAD_IN_S - SPAN_S)
    is_used = (times_s >= start_s) & (times_s < start_s + LEAD_IN_S + SPAN_S + 3)
    kind = "sleep apnoea"
    if "rhythm" in stored:
        rhythms = stored["rhythm"][stored["rhythm_from_s"].searchsorted(times_s[is_used]) - 1]
        early = np.isin(stored["beat_kind"][is_used], EARLY_KINDS).mean()
        kind = "many early beats" if early > MANY_EARLY else "sinus or paced"
        kind = "fibrillation or flutter" if np.isin(rhythms, ["AFIB", "AFL"]).mean() > 0.5 else kind
    scene, _ = random_scene("rest", seed)
    intervals_s = np.diff(times_s[is_used])
    person = replace(
        scene.people[0], intervals_s=tuple(intervals_s.tolist()), heart_bpm=60 / intervals_s.mean()
    )
    scene = replace(scene, people=(person,), duration_s=SPAN_S)
    return kind, scene, truth_of(scene) | {"allowed_alarms": ["tachycardia", "bradycardia"]}


def _one(path: Path, seed: int) -> tuple[str, Tally]:
    kind, scene, truth = recorded_scene(path, seed)
    return kind, run(Simulator(scene), truth)


def recorded_beats(corpus: Path, pool: Executor) -> None:
    folder = corpus / "physiology"
    paths = 2 * sorted(folder.glob("rhythm-*.npz")) + 6 * sorted(folder.glob("apnoea-heart-*.npz"))
    done = list(pool.map(_one, paths, range(7000, 7000 + len(paths))))
    rows = []
    for kind in sorted({kind for kind, _ in done}):
        tallies = [tally for own, tally in done if own == kind]
        rows.append(([kind, str(len(tallies))], pooled(tallies)))
    names = ["heart.good", "heart.wrong", "beats.found", "alarms.false"]
    print(table(["rhythm", "scenes"], rows, names))
