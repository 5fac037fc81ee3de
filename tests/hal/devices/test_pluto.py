import signal
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from tests.support.pluto_server import PHY, RX, TX
from tests.support.scenes import Run
from tests.support.waiting import eventually
from vitalradar.cli import main
from vitalradar.config_file import parse_config
from vitalradar.scene.calibration import Calibration
from vitalradar_hal import InputError
from vitalradar_hal.devices.pluto import PlutoSettings


@pytest.mark.slow
def test_the_pluto_goes_end_to_end_and_keeps_its_phase_over_a_loss(pluto):
    server = pluto(paced=False, lose_at=100)
    source = PlutoSettings(uri=server.uri).open()
    with closing(source.blocks()) as stream:
        blocks = list(islice(stream, 450))
        receiver = dict(server.state[PHY, "INPUT", "voltage0"])
    run = Run(source.info, blocks)
    assert run.share_near("respiration", 14, 2, 35) == run.share_near("heart_rate", 70, 5, 35) == 1
    assert [block.lost >= 53 for block in blocks if block.lost] == [True]
    # The leakage is 480 and the echo 60: what is left is the echo, after the loss too.
    assert abs(np.concatenate([block.samples for block in blocks])).max() < 80
    assert receiver["gain_control_mode"] == "manual"
    assert {value for name, value in receiver.items() if "tracking" in name} == {"0"}
    assert abs(np.fft.fft(server.tone))[3000] == pytest.approx(len(server.tone), rel=1e-3)
    assert not server.is_transmitting


@pytest.mark.slow
@pytest.mark.parametrize("stalled", [False, True])
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_the_transmitter_is_off_after_a_signal(pluto, daemon, stop, stalled):
    server = pluto()
    running = daemon(source={"type": "pluto", "uri": server.uri})
    eventually(lambda: server.tone is not None and server.is_transmitting and running.events())
    server.fault = "stall" if stalled else ""
    running.process.send_signal(stop)
    assert running.wait() == 0
    assert not server.is_transmitting


def test_a_carrier_outside_the_ism_bands_needs_a_licence():
    source = {"type": "pluto", "uri": "ip:127.0.0.1:1", "carrier_hz": 1.6e9}
    with pytest.raises(InputError, match="outside the ISM bands"):
        parse_config({"source": source})
    assert parse_config({"source": source | {"licensed": True}}).source.carrier_hz == 1.6e9


def test_the_chips_own_limits_are_checked_before_it_transmits(pluto):
    server = pluto()
    with pytest.raises(InputError, match=r"this Pluto takes 3\.25e\+08 to 3\.8e\+09"):
        next(PlutoSettings(uri=server.uri, carrier_hz=5.8e9).open().blocks())
    assert server.tone is None
    assert not server.is_transmitting


@pytest.mark.parametrize(("library", "said"), [(None, "apt install"), ("libiio.so.0", "too old")])
def test_an_old_libiio_is_told_from_a_missing_one(monkeypatch, library, said):
    def bind(_):
        raise AttributeError("undefined symbol: iio_device_get_label")

    monkeypatch.setattr("ctypes.util.find_library", lambda _: library)
    monkeypatch.setattr("importlib.import_module", bind)
    with pytest.raises(InputError, match=said):
        next(PlutoSettings(uri="ip:127.0.0.1:1").open().blocks())


@pytest.mark.slow
def test_calibrate_sees_the_leakage_that_psns_needs(pluto, tmp_path):
    server = pluto(paced=False, is_empty=True)
    path = tmp_path / "config.yaml"
    path.write_text(f"state_dir: .\nsource: {{type: pluto, uri: '{server.uri}'}}\n")
    assert main(["calibrate", "-c", str(path)]) == 0
    stored = Calibration.model_validate_json((tmp_path / "calibration.json").read_text())
    assert np.hypot(*stored.leakage[0]) == pytest.approx(480, rel=0.1)
    source = PlutoSettings(uri=pluto(paced=False).uri).open()
    with closing(source.blocks()) as stream:
        run = Run(source.info, islice(stream, 450), stored, vitals={"estimator": "psns"})
    assert run.share_near("respiration", 14, 2, 35) == 1


def test_what_another_program_left_set_is_undone(pluto):
    server = pluto(paced=False)
    server.state[PHY, "DEBUG"]["loopback"] = "1"
    server.state[PHY, "OUTPUT", "altvoltage1"]["frequency"] = "1575420000"
    filtered = [server.state[RX, "INPUT", "voltage0"], server.state[TX, "OUTPUT", "voltage0"]]
    for channel in filtered:
        channel["sampling_frequency"] = "125000"
    with closing(PlutoSettings(uri=server.uri).open().blocks()) as blocks:
        next(blocks)
    assert server.state[PHY, "DEBUG"]["loopback"] == "0"
    assert {channel["sampling_frequency"] for channel in filtered} == {"1000000"}
    assert server.calibrated_at_hz == {2.45e9}
