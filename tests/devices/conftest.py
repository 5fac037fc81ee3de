import pytest

from tests.support.pluto_server import PlutoServer
from tests.support.x4_module import X4Module


@pytest.fixture
def pluto():
    try:
        import iio  # noqa: F401
    except (OSError, AttributeError, TypeError):
        pytest.skip("needs libiio 0.x")
    yield from _each_closed(PlutoServer)


@pytest.fixture
def x4(tmp_path):
    yield from _each_closed(lambda **options: X4Module(tmp_path, **options))


def _each_closed(kind):
    made = []
    yield lambda **options: made.append(kind(**options)) or made[-1]
    for device in made:
        device.close()
