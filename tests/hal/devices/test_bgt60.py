import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hal.devices.test_60ghz import command
from tests.support import bgt60
from tests.support.scenes import all_samples
from vitalradar.config_file import parse_config
from vitalradar.intake.chirps import strongest_echoes_m
from vitalradar_hal import InputError
from vitalradar_hal.devices.bgt60 import Bgt60Settings
from vitalradar_hal.devices.bgt60_registers import Chirps, Sweep, derive
from vitalradar_hal.files import open_recording

# Outputs of Infineon's configurator, and what it states for each: the sweep, samples, chirps,
# receivers, gain, the converter's rate, and the times of a chirp and of a frame.
PUBLISHED = [
    (bgt60.GESTURE, (58.5e9, 62.5e9, 64, 32, (1, 2, 3), 30, 2e6, 299.787e-6, 0.0300446)),
    (
        bgt60.published("A0210 13FC51 7FF41F 700C63 67540A 1F000 A9298C 16E 2B2 80 C7110"),
        (58e9, 59.2e9, 128, 32, (1, 2, 3), 18, 2e6, 100.05e-6, 0.10007),
    ),
    (
        bgt60.published("88210 130C51 4FF41F 6F7B 3EF40A F000 F5208A A4 252 80 93910"),
        (61020099e3, 61479903e3, 128, 16, (3,), 60, 2352941, 69.9625e-6, 0.0050039),
    ),
    (
        bgt60.published("88210 103C51 1FF41F 6F7B 678C0A 0 F5208A A4 252 80 93910"),
        (61020099e3, 61479903e3, 128, 1, (1,), 60, 2352941, 62.1125e-6, 0.0998265),
    ),
]


@pytest.mark.parametrize(("registers", "stated"), PUBLISHED)
def test_derived_registers_are_those_of_the_configurator(registers, stated):
    sweep = Sweep(*stated)
    derived = derive(sweep)
    # The two pauses are a count and a power of two, and several pairs give nearly the same time.
    for own in (Chirps(registers), Chirps(derived)):
        assert own.frame_s == pytest.approx(sweep.frame_s, abs=4e-6)
        assert sweep.chirps == 1 or own.chirp_s == pytest.approx(sweep.chirp_s, abs=0.11e-6)
    for own in (derived, registers := dict(registers)):
        own[0x2D], own[0x37] = own[0x2D] & 0x7FF, own[0x37] & 0x7FF
    assert derived == registers


@given(
    st.sampled_from([64, 100, 128, 256]),
    st.integers(1, 8),
    st.floats(10, 100),
    st.floats(58, 61),
    st.floats(0.4, 2.5),
)
def test_any_sweep_gives_what_the_chips_model_samples(samples, chirps, rate_hz, start_ghz, ghz):
    keys = {"samples": samples, "chirps": chirps, "frame_rate_hz": rate_hz}
    keys |= {"sweep_hz": (start_ghz * 1e9, (start_ghz + ghz) * 1e9)}
    source, chip = Bgt60Settings(**keys).open(), bgt60.Bgt60(str)
    chip._start(chip._registers | source._registers | {6: 1 << 17})
    info, radar = source.info, chip._radar
    assert info.sample_rate_hz == pytest.approx(radar.sample_rate_hz, rel=1e-6)
    assert info.sample_rate_hz == pytest.approx(rate_hz, rel=0.005)
    assert info.carrier_hz == pytest.approx(radar.carrier_hz, abs=1e6)
    assert info.bandwidth_hz == pytest.approx(1.499e8 / radar.range_step_m, rel=1e-4)


@pytest.mark.parametrize(("profile", "reach_m", "rate_hz"), [("seat", 2.4, 80), ("room", 4.9, 40)])
def test_each_profile_has_its_defaults(profile, reach_m, rate_hz):
    info = parse_config({"profile": profile, "source": {"type": "bgt60"}}).source.open().info
    assert info.bins / 2 * 1.499e8 / info.bandwidth_hz == pytest.approx(reach_m, abs=0.1)
    assert (info.sample_rate_hz, info.receivers) == (pytest.approx(rate_hz, rel=0.005), 3)


@pytest.mark.slow
@pytest.mark.parametrize("registers", [bgt60.GESTURE | {0x2E: 0x7000}, bgt60.RX3_ALONE])
def test_a_register_list_gives_true_ranges_on_any_receivers(plug_in, tmp_path, registers):
    (tmp_path / "r.h").write_text(bgt60.header(registers))
    keys, _ = plug_in("bgt60")
    keys["source"]["registers"] = tmp_path / "r.h"
    assert command(tmp_path, keys, "record", tmp_path / "out").stderr.count("\n") < 2
    recording = open_recording(tmp_path / "out")
    x = all_samples(recording)
    moved = x[np.argmax(abs(x - x[0]).sum(axis=1))] - x[0]
    assert strongest_echoes_m(recording.info, moved, 1) == pytest.approx([0.8], abs=0.02)


def test_a_real_capture_comes_through_the_fifo_as_its_file_reads(plug_in, tmp_path, corpus):
    recording = open_recording(corpus / "native/infineon")
    frames = np.load(corpus / "native/infineon/RadarIfxAvian_00/radar.npy")
    # It is short, and a frame that came again would be a fault. So each round is one code higher.
    np.save(
        tmp_path / "radar.npy", np.concatenate([frames + i for i in range(64 // len(frames) + 1)])
    )
    sweep = Sweep(58e9, 63.5e9, 64, 64, (1, 2, 3), 23, 2e6, 591.125e-6, 0.0772688)
    (tmp_path / "r.h").write_text(bgt60.header(derive(sweep)))
    keys, _ = plug_in("bgt60")
    keys["source"]["registers"] = tmp_path / "r.h"
    command(tmp_path, keys, "record", tmp_path / "out")
    found, expected = (
        [own.info.sample_rate_hz, *strongest_echoes_m(own.info, all_samples(own)[0], 2)]
        for own in (open_recording(tmp_path / "out"), recording)
    )
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("named", ["BGT60TR13C_export_registers_1.txt", "settings.json", "."])
def test_the_dreamhats_own_files_load(tmp_path, named):
    lines = [f"REG_{key} {key:#04x} {value:#08x}\r\n" for key, value in bgt60.GESTURE.items()]
    (tmp_path / "BGT60TR13C_export_registers_1.txt").write_text("".join(lines))
    (tmp_path / "settings.json").write_text(json.dumps({"sequence": []}))
    info = Bgt60Settings(registers=tmp_path / named).open().info
    assert (info.receivers, info.bins) == (3, 64)
    assert info.bandwidth_hz == pytest.approx(4e9 * 2560 / 2809, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "said"),
    [("garbage", "no BGT60TR13C"), ("stuck bit", "test pattern"), ("overflow", "FIFO overflowed")],
)
def test_doctor_names_what_is_wrong_with_a_bgt60(plug_in, tmp_path, fault, said):
    keys, inject = plug_in("bgt60")
    inject(fault)
    first = command(tmp_path, keys, "doctor").stdout.splitlines()[0]
    assert (first[:4], said in first) == ("FAIL", True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (bgt60.header(bgt60.GESTURE | {0x2E: 0x7F000}), "fewer chirps"),
        (bgt60.header().replace("0x11e8270UL, ", ""), "lacks"),
        (bgt60.header(bgt60.GESTURE | {0x3F: 0x110}), "one sawtooth"),
        (bgt60.header(bgt60.GESTURE | {0x11: 0x0FF41F}), "no receiver"),
        ("", "lacks"),
    ],
)
def test_a_register_file_that_cannot_work_is_refused(tmp_path, text, said):
    (tmp_path / "r.h").write_text(text)
    with pytest.raises(InputError, match=said):
        Bgt60Settings(registers=tmp_path / "r.h").open()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"registers": "r.h", "chirps": 2}, "registers and chirps"),
        ({"sweep_hz": [60e9, 59e9]}, "sweep_hz"),
        ({"chirps": 40, "frame_rate_hz": 200}, "fewer chirps"),
        ({"chirps": 64}, "FIFO"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        parse_config({"source": {"type": "bgt60"} | keys}).source.open()
