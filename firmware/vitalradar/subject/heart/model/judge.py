"""Weighs the witnesses into one posterior. It runs in C; `training/heart/judge.py` is its twin."""

from functools import cache
from pathlib import Path

from vitalradar_native.stages import heart
from vitalradar_native.stages.layers import Tables

from ...model.weights import load

WEIGHTS = Path(__file__).with_name("judge.npz")


@cache
def network() -> Tables:
    return heart.judge_network(load(WEIGHTS))
