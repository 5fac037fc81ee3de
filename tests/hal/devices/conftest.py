from functools import partial

import pytest

from tests.hal.devices.test_spi_adc import adc_source
from tests.support import board
from tests.support.a121_server import A121Server, Xm125
from tests.support.pluto_server import PlutoServer
from tests.support.serial_radars import Mr60Module, TiDemo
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


@pytest.fixture
def a121():
    yield from _each_closed(A121Server)


@pytest.fixture
def xm125(tmp_path):
    yield from _each_closed(lambda **options: Xm125(tmp_path, **options))


@pytest.fixture
def ti(tmp_path):
    yield from _each_closed(lambda **options: TiDemo(tmp_path, **options))


@pytest.fixture
def mr60bha2(tmp_path):
    yield from _each_closed(lambda **options: Mr60Module(tmp_path, **options))


@pytest.fixture
def plug_in(request, tmp_path):
    """Starts a device's stand-in. Gives the daemon's keys, and a way to set the fault."""

    def start(device):
        if device == "bgt60":
            source = {"type": device, "gpio_chip": board.GPIO_CHIP, "device": tmp_path / "spidev"}
        elif device.startswith(("mcp", "ads")):
            source = adc_source(tmp_path, device)
        else:
            own = request.getfixturevalue(device)()
            where = {
                "pluto": lambda: {"uri": own.uri},
                "x4": lambda: {"port": own.paths[0], "range_end_m": 1.5},
                "a121": lambda: {"host": "127.0.0.1", "tcp_port": own.port},
                "xm125": lambda: {"type": "a121", "port": own.paths[0]},
                "ti": lambda: {"command_port": own.paths[0], "data_port": own.paths[1]},
                "mr60bha2": lambda: {"port": own.paths[0]},
            }[device]()
            return {"source": {"type": device} | where}, partial(setattr, own, "fault")
        return {"source": source} | board.launcher(tmp_path, device), (
            tmp_path / "fault"
        ).write_text

    return start


def _each_closed(kind):
    made = []
    yield lambda **options: made.append(kind(**options)) or made[-1]
    for device in made:
        device.close()
