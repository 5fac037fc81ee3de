"""Raw chirps, and files as the vendors' own tools write them."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.scenes import Run, all_samples, samples_of, save
from vitalradar.intake.chirps import strongest_echoes_m
from vitalradar_hal import InputError
from vitalradar_hal.files import FileOptions, open_recording
from vitalradar_hal.simulator import SCENES, Scene

CFG = """channelCfg 15 5 0
adcCfg 2 {complex:d}
profileCfg 0 59 7 0 40 0 0 93.7 1 64 2000 0 0 30
frameCfg 0 1 2 0 40 1 0
"""


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["seat", "room", "rescue"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_raw_chirps_give_the_person_under_every_profile(tmp_path, profile, is_complex):
    radar = replace(SCENES["fmcw"].radar, is_complex=is_complex)
    source = open_recording(save(Scene(40, radar=radar), tmp_path / "chirps"))
    run = Run(source.info, source.blocks(), profile=profile)
    assert source.info == radar.stream_info()
    assert run.share_near("respiration", 14, 2, 35) == 1
    assert [target.range_m for target in run.targets] == [pytest.approx(0.8, abs=0.06)]


@pytest.mark.slow
def test_fmcw_tells_an_arrest_from_a_departure():
    arrest, left = Run.of(SCENES["fmcw"]), Run.of(SCENES["fmcw-leaves"])
    assert arrest.share_near("heart_rate", 70, 5, 30, 59) > 0.9
    assert (arrest.alarms()["no_vitals"] < 78, arrest.alarms("cleared")) == (True, {})
    assert (left.presence(85), left.alarms()) == ({"absent"}, {})


@pytest.mark.parametrize("layout", ["I first", "Q first", "real"])
def test_a_dca1000_capture_of_two_transmitters(tmp_path, layout):
    radar = replace(SCENES["fmcw"].radar, sample_rate_hz=25, is_complex=layout != "real")
    z = samples_of(Scene(30, radar=replace(radar, rx_positions_m=((0, 0, 0),) * 4))) * 3000
    loops = z.reshape(-1, 4, 2, 64).transpose(0, 2, 1, 3)
    chirps = np.stack([loops, -loops], axis=2).reshape(-1, 1, 2)
    parts = {"I first": [chirps.real, chirps.imag], "Q first": [chirps.imag, chirps.real]}
    np.hstack(parts.get(layout, [chirps])).round().astype("<i2").tofile(tmp_path / "adc.bin")
    with pytest.raises(InputError, match="--radar-config"):
        open_recording(tmp_path / "adc.bin")
    (tmp_path / "other.cfg").write_text(CFG.format(complex=layout != "real"))
    source = open_recording(tmp_path / "adc.bin", FileOptions(radar_config=tmp_path / "other.cfg"))
    run = Run(source.info, source.blocks())
    assert run.targets[0].range_m == pytest.approx(0.8, abs=0.06)
    assert run.share_near("respiration", 14, 2, 25) == 1


@pytest.mark.parametrize(("name", "datatype"), [("x.cfile", None), ("x.raw", "cf32_le")])
def test_bare_samples(tmp_path, name, datatype):
    z = samples_of(Scene(3)).astype("<c8")
    z.tofile(tmp_path / name)
    found = all_samples(open_recording(tmp_path / name, FileOptions(100, datatype=datatype)))
    np.testing.assert_array_equal(found, z)


def test_the_real_dca1000_capture_has_its_person(corpus):
    source = open_recording(corpus / "native/ti-dca1000/person.bin")
    (person,) = Run(source.info, source.blocks(), profile="room").targets
    assert (person.range_m, person.rate_bpm) == (0.7, pytest.approx(15, abs=1))


@pytest.mark.parametrize(
    ("name", "echoes_m"),
    [
        ("ti-dca1000/studio.bin", [1.31, 1.66, 2.66]),
        # The stated sweep gives 0.30 and 0.46 m, but only 2560 of its 2809 clocks are sampled.
        ("infineon", [0.33, 0.505]),
        ("infineon/RadarIfxAvian_00/radar.npy", [0.33, 0.505]),
    ],
)
def test_real_chirps_have_their_echoes(corpus, name, echoes_m):
    source = open_recording(corpus / "native" / name)
    found = strongest_echoes_m(source.info, all_samples(source)[0], len(echoes_m))
    assert found == pytest.approx(echoes_m, abs=0.03)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("iwr1443_demo_visualizer.dat", "300 whole"),
        ("iwr6843_uart_raw_frame.bin", "22 whole frames and 1"),
    ],
)
def test_a_real_ti_stream_without_complex_data_says_so(corpus, name, said):
    with pytest.raises(InputError, match=f"{said}.* no complex range data"):
        open_recording(corpus / "native/ti-uart" / name)


def test_real_xethru_files(corpus):
    source = open_recording(next((corpus / "native/xethru").glob("*baseband*")))
    assert all_samples(source).shape == (514, 54)
    assert source.info.sample_rate_hz == pytest.approx(17, abs=0.15)
    path = corpus.parent / "cases/xethru-dat/xethru_baseband_iq_cut.dat"
    source = open_recording(path, FileOptions(17))
    events = Run(source.info, source.blocks(), profile="room").between("targets", 10)
    assert 0.89 <= np.median([event.targets[0].range_m for event in events]) <= 1.0


def test_every_subsweep_and_session_of_an_acconeer_file_can_be_read(corpus, caplog):
    ranges_m = open_recording(corpus / "native/a121-subsweeps.h5").info.ranges_m
    assert (len(ranges_m), ranges_m[0], ranges_m[-1]) == pytest.approx((11, 0.3, 2.74), abs=0.01)
    assert open_recording(corpus / "native/a121-sessions.h5").frames == 97
    assert "0 has 3, 1 has 97, 2 has 3" in caplog.text
    assert open_recording(corpus / "native/a121-sessions.h5", FileOptions(4, session=2)).frames == 3
