import shutil
from pathlib import Path

import pytest


@pytest.fixture(params=["own", "beside the corpus"])
def release(request, tmp_path):
    """A copy of what the release that the test's module names has stored."""
    folder = Path(__file__).parent / "released"
    if request.param != "own":
        folder = request.getfixturevalue("corpus").parent / "released"
    return Path(shutil.copytree(folder / request.module.RELEASE, tmp_path / "copy"))
