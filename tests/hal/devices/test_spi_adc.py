import os
import subprocess
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from tests.support import board
from tests.support.scenes import Run
from tests.support.waiting import eventually
from vitalradar.config_file import parse_config
from vitalradar_hal import InputError
from vitalradar_hal.devices.retime import Retimer
from vitalradar_hal.devices.spi_adc import CHIPS, SpiAdcSettings
from vitalradar_hal.devices.spi_bus import SpiBus
from vitalradar_hal.files import open_recording


def adc_source(folder, chip, **more):
    lines = {"gpio_chip": board.GPIO_CHIP, "drdy_line": board.READY_LINE}
    source = {"type": "spi_adc", "chip": chip, "device": str(folder / "spidev")}
    return source | (lines if chip.startswith("ads") else {}) | more


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chip", "more"),
    [
        *((chip, {}) for chip in CHIPS),
        ("ads1256", {"cs_line": 22}),
        ("mcp3208", {"q_channel": "none"}),
    ],
)
def test_each_chip_goes_end_to_end_to_the_right_rates(tmp_path, chip, more):
    start = board.launcher(tmp_path, chip, "virtual")
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"source": adc_source(tmp_path, chip, **more)}))
    words = ["capture", tmp_path / "c.yaml", tmp_path / "out"]
    subprocess.run([*start["command"], *words], env=os.environ | start["env"], check=True)
    recording = open_recording(tmp_path / "out")
    run, truth = Run(recording.info, recording.blocks()), Run.of(board.SCENE)
    assert run.between("status")[-1].lost_samples == 0
    for kind, tolerance in [("respiration", 0.4), ("heart_rate", 1)][
        : 1 + recording.info.is_complex
    ]:
        found, expected = (np.nanmean(each.rates(kind, 35, 50)) for each in (run, truth))
        assert found == pytest.approx(expected, abs=tolerance)


def test_retiming_removes_jitter_skew_and_a_wrong_clock_and_reports_holes():
    times = np.arange(2000) / 240 + np.random.default_rng(0).uniform(0, 1e-3, 2000)
    times = np.delete(times, slice(1000, 1120))[:, None] + (0, 0.002)
    values = np.cos(2 * np.pi * 3 * times - (0, np.pi / 2))
    retimer, readings = Retimer(250, True), np.stack([times, values], axis=2)
    blocks = [block for part in np.array_split(readings, 70) for block in retimer.push(part)]
    z = np.concatenate([np.r_[np.full(b.lost, np.nan), b.samples[:, 0]] for b in blocks])
    assert np.nanmax(abs(z - np.exp(2j * np.pi * 3 * (1 + np.arange(len(z))) / 250))) < 0.002
    assert sum(block.lost for block in blocks) == pytest.approx(125, abs=3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"chip": "mcp3208", "spi_clock_hz": 2000000}, "at most 1000000"),
        ({"chip": "ads1256"}, "needs drdy_line"),
        ({"chip": "ads131m04", "drdy_line": 1, "q_channel": 4}, "0 to 3"),
        ({"chip": "mcp3008", "gain": 2}, "a gain of 1 for"),
        ({"chip": "mcp3008", "q_channel": "left"}, "source.q_channel is 'left'"),
    ],
)
def test_settings_beyond_the_chip_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        parse_config({"source": {"type": "spi_adc"} | keys})


@pytest.mark.parametrize(("rate_hz", "folds"), [(182, True), (121, True), (280, False)])
def test_a_converters_own_rate_is_judged_for_hum(rate_hz, folds):
    source = SpiAdcSettings(chip="mcp3208").open()
    source._note_rate(rate_hz)
    assert (f"{rate_hz} readings" in source.findings, bool(source.remark)) == (True, folds)


def test_spidev_before_3_8_opens_by_numbers(monkeypatch):
    opened = []
    old = SimpleNamespace(open=lambda *numbers: opened.append(numbers), close=lambda: None)
    monkeypatch.setattr("spidev.SpiDev", lambda: old)
    SpiBus(ExitStack(), Path("/dev/spidev10.1"), 0, 1000)
    assert opened == [(10, 1)]


@pytest.mark.slow
def test_an_accelerometer_never_talks_while_the_converter_is_selected(daemon, tmp_path):
    where = {"cs_line": board.SELECT_LINE, "device": tmp_path / "spidev0.0"}
    running = daemon(
        source=adc_source(tmp_path, "ads1256", **where),
        accelerometer={"type": "adxl345", "device": tmp_path / "spidev0.1"},
        **board.launcher(tmp_path, "ads1256+adxl345"),
    )
    eventually(lambda: any(own.get("vibration_m_s2", 0) > 1 for own in running.events("status")))
    assert not (tmp_path / "clashes").exists(), set((tmp_path / "clashes").open())


def test_two_chips_on_one_spi_device_are_refused():
    source = {"type": "spi_adc", "chip": "ads1256", "drdy_line": 17, "cs_line": 22}
    with pytest.raises(InputError, match="chip select of its own"):
        parse_config(
            {"source": source, "accelerometer": {"type": "adxl345", "device": "/dev/spidev0.0"}}
        )
