from contextlib import closing

import pytest

from tests.hal.devices.conftest import mr60bha2, ti, xm125
from tests.support.bench import Bench, enter

__all__ = ["mr60bha2", "ti", "xm125"]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    enter(tmp_path, patch=monkeypatch.setattr)
    with closing(Bench(tmp_path)) as own:
        yield own
