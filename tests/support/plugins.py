"""Installs an estimator plug-in for one test."""

import sys


def install_estimator(folder, monkeypatch, code):
    """`code` defines the class Peak. Returns the config keys that select it."""
    (folder / "my_estimator.py").write_text(code)
    (info := folder / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[vitalradar.estimators]\nmine = my_estimator:Peak\n")
    monkeypatch.syspath_prepend(folder)
    sys.modules.pop("my_estimator", None)
    return {"vitals": {"plugin": "mine"}}
