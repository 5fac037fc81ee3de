"""`make train`. Two cores need 40 minutes, and 7 GB."""

import argparse
import logging
from functools import partial
from pathlib import Path

from ..subject.model.model import WEIGHTS
from ..subject.model.weights import save
from .examples import Examples, examples
from .parts import parts

SEED, SCENES, UNSEEN_SCENES, STEPS = 1, 70_000, 960, 15_000


def generated(seed: int, count: int) -> Examples:
    return Examples.join(parts(partial(examples, seed), count), count)


def main() -> None:
    from .fit import fit  # the workers that make scenes need no PyTorch

    parser = argparse.ArgumentParser(description="Rebuild the chest model's weights.")
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--scenes", type=int, default=SCENES)
    parser.add_argument("--steps", type=int, default=STEPS)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    logging.info("generating %d scenes", args.scenes)
    unseen = min(UNSEEN_SCENES, args.scenes // 2)
    scenes = generated(args.seed, args.scenes)
    network = fit(scenes[unseen:], scenes[:unseen], args.steps, args.seed)
    save(args.out, {name: own.numpy() for name, own in network.state_dict().items()})
    logging.info("wrote %s", args.out)


if __name__ == "__main__":
    main()
