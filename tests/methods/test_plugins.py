"""Estimators from other packages."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support.scenes import Run
from vitalradar_hal import InputError
from vitalradar_hal.simulator import Scene


def test_an_estimator_in_one_file_plugs_in(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="'mine' is not installed"):
        Run.of(Scene(5), vitals={"plugin": "mine"})
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    (code,) = [c for c in re.findall(r"```python\n(.*?)```", manual, re.S) if "def rates" in c]
    (tmp_path / "my_estimator.py").write_text(code)
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[vitalradar.estimators]\nmine = my_estimator:Peak\n")
    monkeypatch.syspath_prepend(tmp_path)
    run = Run.of(Scene(60), vitals={"plugin": "mine"})
    assert run.share_near("respiration", 14, 2) == 1
    assert np.isnan(run.rates("heart_rate")).all()
