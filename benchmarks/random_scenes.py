"""The default pipeline on random scenes of each kind, and on two whole nights."""

from concurrent.futures import ProcessPoolExecutor

from vitalradar_hal.simulator import Person, Radar, Scene, Simulator, Step, truth_of

from .accuracy import FIGURES
from .scenes import KINDS, random_scene
from .scoring import Tally, pooled, run, table

# Development uses none of these seeds.
SEEDS = range(3000, 3020)
MORE_SEEDS = dict.fromkeys(("collapse", "departure"), range(6000, 6100))
NIGHT_S = 8 * 3600
TURNS = tuple(
    Step(1800.0 * (i + 1), "shift", 5, factor) for i, factor in enumerate((0.6, 1.5, 1.1) * 5)
)
NIGHTS = {
    "8 h empty, drifting": (),
    "8 h asleep, 15 turns": (Person(12, 4, heart_bpm=60, reflectors=3, script=TURNS),),
}


def one_scene(kind: str, seed: int) -> Tally:
    scene, truth = random_scene(kind, seed)
    return run(Simulator(scene), truth)


def one_night(name: str) -> Tally:
    scene = Scene(NIGHT_S, NIGHTS[name], Radar(drift=0.1), profile="room")
    return run(Simulator(scene), truth_of(scene))


def main() -> None:
    with ProcessPoolExecutor() as pool:
        jobs = {
            kind: [pool.submit(one_scene, kind, seed) for seed in MORE_SEEDS.get(kind, SEEDS)]
            for kind in KINDS
        }
        jobs |= {name: [pool.submit(one_night, name)] for name in NIGHTS}
    rows = [([name], pooled(job.result() for job in own)) for name, own in jobs.items()]
    print(table(["scenes"], rows, FIGURES))
    alarmed = sum(bool(job.result().sums["alarms.false"]) for job in jobs["departure"])
    print(f"{alarmed} of {len(jobs['departure'])} departures raised an alarm")


if __name__ == "__main__":
    main()
