"""`make train-heart`. Two slow cores need an hour and a half."""

import argparse
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...dsp import Values
from ...subject.heart.model import detector, judge
from ...subject.model.weights import save
from ..parts import joined, parts
from .examples import clips, hearings

SEED, CLIPS, DETECTOR_STEPS, HEARINGS, JUDGE_STEPS = 1, 15_000, 6000, 7200, 3000


def generated(make: Callable[[range], tuple[Values, ...]], count: int) -> list[Values]:
    logging.info("generating %d scenes", count)
    return joined(parts(make, count), count)


def main() -> None:
    from .fit import fit_detector, fit_judge  # the workers that make scenes need no PyTorch

    parser = argparse.ArgumentParser(description="Rebuild the heart model's weights.")
    parser.add_argument("--out", type=Path, default=judge.WEIGHTS.parent, help="a folder")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--only", choices=("detector", "judge"))
    parser.add_argument("--scenes", type=int, nargs=2, default=(CLIPS, HEARINGS))
    parser.add_argument("--steps", type=int, nargs=2, default=(DETECTOR_STEPS, JUDGE_STEPS))
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    first, second = (args.out / own.WEIGHTS.name for own in (detector, judge))
    if args.only != "judge":
        made = generated(partial(clips, args.seed), args.scenes[0])
        save(first, fit_detector(made, args.steps[0], args.seed))
        logging.info("wrote %s", first)
    if args.only != "detector":
        made = generated(partial(hearings, args.seed, first), args.scenes[1])
        save(second, fit_judge(made, args.steps[1], args.seed))
        logging.info("wrote %s", second)


if __name__ == "__main__":
    main()
