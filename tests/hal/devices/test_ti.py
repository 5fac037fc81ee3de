from contextlib import closing
from pathlib import Path

import pytest

from tests.support.scenes import Run
from vitalradar_hal import DeviceError, InputError
from vitalradar_hal.devices import ti as driver
from vitalradar_hal.files import open_recording

SHIPPED_CFG = Path(driver.__file__).with_name("iwr6843.cfg")


def source_of(demo, **keys):
    return driver.TiSettings(command_port=demo.paths[0], data_port=demo.paths[1], **keys).open()


def first_block(source):
    with closing(source.blocks()) as blocks:
        return next(blocks)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1 64 2000", "1 256 8000", "overfills the data port"),
        ("guiMonitor -1 0 0 0 1", "guiMonitor -1 1 1 0 0", "no complex range data"),
        ("clutterRemoval -1 0", "clutterRemoval -1 1", "still echoes"),
        ("frameCfg", "%", "has no frameCfg"),
    ],
)
def test_a_ti_config_that_cannot_work_is_refused(tmp_path, old, new, said):
    (tmp_path / "r.cfg").write_text(SHIPPED_CFG.read_text().replace(old, new))
    with pytest.raises(InputError, match=said):
        driver.TiSettings(radar_config=tmp_path / "r.cfg").open()


@pytest.mark.parametrize("item", [4, 8])
def test_a_captured_ti_stream_finds_its_frames_again_after_damage(ti, tmp_path, item):
    demo = ti(item=item)
    demo.answer(SHIPPED_CFG.read_bytes().replace(b"%", b"x"))
    frames = [demo.frame(number, number) for number in range(700)]
    frames[100], frames[200] = frames[100][:-90], frames[200][:500] + b"junk" + frames[200][500:]
    (tmp_path / "capture.dat").write_bytes(b"\x01\x02" + b"".join(frames))
    (tmp_path / "capture.cfg").write_bytes(SHIPPED_CFG.read_bytes())
    source = open_recording(tmp_path / "capture.dat")
    run = Run(source.info, source.blocks())
    assert run.between("status")[-1].lost_samples == 2
    assert run.share_near("respiration", 14, 2, 20) == 1


def test_the_aops_demo_starts_although_it_has_no_bpmcfg(ti):
    assert first_block(source_of(ti(item=8), board="aop")).samples.shape == (1, 256)


@pytest.mark.slow
def test_a_demo_that_has_stopped_on_new_channels_asks_for_a_power_cycle(ti, tmp_path):
    demo = ti()
    first_block(source_of(demo))
    (tmp_path / "r.cfg").write_text(SHIPPED_CFG.read_text().replace("Cfg 15 1 0", "Cfg 3 1 0"))
    source = source_of(demo, radar_config=tmp_path / "r.cfg")
    for _ in range(2):  # the second time, the demo is silent
        with pytest.raises(DeviceError, match="channelCfg; switch its power off and on"):
            first_block(source)


def test_a_real_stream_of_points_is_told_from_a_dead_port(ti, corpus):
    wire, demo = (corpus / "native/ti-uart/iwr6843_uart_raw_frame.bin").read_bytes(), ti()
    demo.frame = lambda number, _: wire[1000 * (number - 1) :][:1000]
    with pytest.raises(DeviceError, match="no complex range data"):
        first_block(source_of(demo))
