"""The chance of a beat in each frame. It runs in C; `training/heart/detector.py` is its twin.

A beat's shape differs with each person, so the network learns it while it listens. Twice, it takes
the mean of the beats found so far as a matched filter, and looks again with that filter's output.
"""

from functools import cache
from pathlib import Path

from vitalradar_native.stages import heart
from vitalradar_native.stages.layers import Tables

from ...model.weights import load

WEIGHTS = Path(__file__).with_name("detector.npz")
LAGS = (22, 30, 34)
"""Frames from a beat in the views to each stage's verdict on it."""


@cache
def network(path: Path) -> Tables:
    return heart.detector_network(load(path))
