"""The files that hold the networks' weights."""

from pathlib import Path
from typing import Any

import numpy as np

from ...dsp import Reals

FORMAT = 1
"""It changes with the features or the layers."""
Weights = dict[str, Reals]


def save(path: Path, weights: Weights) -> None:
    arrays: dict[str, Any] = {"format": FORMAT, **weights}
    np.savez(path, **arrays)


def load(path: Path) -> Weights:
    with np.load(path) as stored:
        weights = {name: np.ascontiguousarray(stored[name].T, np.float32) for name in stored}
    if weights.pop("format", None) != FORMAT:
        raise ValueError(f"{path} is for another release of the model; run `make train`")
    return weights
