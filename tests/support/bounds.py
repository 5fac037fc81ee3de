"""Bounds on scores, written as `heart.good>=0.8 alarms.false<=0`."""

import re


def check_bounds(figures, bounds):
    """Where a figure is named twice, the later bound holds."""
    parsed = {name: rest for name, *rest in re.findall(r"(\S+)([<>])=(\S+)", bounds)}
    for name, (sign, limit) in parsed.items():
        figure = figures[name]
        assert figure <= float(limit) if sign == "<" else figure >= float(limit), (name, figure)
