"""A DCA1000's capture in each layout in which it is met."""

import json
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from tests.support import dca1000
from tests.support.scenes import Run, all_samples
from vitalradar_hal import InputError
from vitalradar_hal.files import FileOptions, open_recording
from vitalradar_hal.files.options import TiLayout

FRAMES, LOOPS, SAMPLES = 40, 2, 64
CFG = "channelCfg {mask} 1 0\nadcCfg 2 1\nprofileCfg 0 77 7 6 57 0 0 70 1 {samples} 2000 0 0 30\n"
CFG += f"frameCfg 0 0 {LOOPS} 0 50 1 0\n"
XML = {"formatVal": 1, "startFreqConst": 77, "adcStartTimeConst": 6, "freqSlopeConst": 70}
XML |= {"numAdcSamples": SAMPLES, "digOutSampleRate": 2000, "fchirpStartIdx": 0, "fchirpEndIdx": 0}
XML |= {"loopCount": LOOPS, "periodicity": 50, "rx0En": 1, "rx1En": 0, "rx2En": 0, "rx3En": 0}
PROFILE = {"startFreqConst_GHz": 77, "adcStartTimeConst_usec": 6, "freqSlopeConst_MHz_usec": 70}
RADIO = {
    "waveformType": "singleFrameChirp",
    "rlChanCfg_t": {"rxChannelEn": "0xF", "txChannelEn": "0x1"},
    "rlAdcOutCfg_t": {"fmt": {"b2AdcBits": 2, "b8FullScaleReducFctr": 0, "b2AdcOutFmt": 1}},
    "rlProfiles": [
        {"rlProfileCfg_t": PROFILE | {"numAdcSamples": SAMPLES, "digOutSampleRate": 2000.0}}
    ],
    "rlFrameCfg_t": {
        "chirpStartIdx": 0,
        "chirpEndIdx": 0,
        "numLoops": LOOPS,
        "framePeriodicity_msec": 50.0,
    },
}


def room(seed, receivers=4, wall=0.0):
    """Chirps with leakage, furniture, a chest, and a wall in the far half of the range."""
    rng, t = np.random.default_rng(seed), np.arange(FRAMES).repeat(LOOPS)[:, None, None] / 20
    echoes = [
        (rng.uniform(1, 3), 900, 0),
        (rng.uniform(4, 28), 200, 0),
        (rng.uniform(6, 20), 400, 5),
    ]
    z = rng.normal(0, 8, (len(t), receivers, SAMPLES, 2)).view(complex)[..., 0]
    for cycles, size, depth in [*echoes, (rng.uniform(40, 60), 400 * wall, 0)]:
        turns = cycles * np.arange(SAMPLES) / SAMPLES + rng.random((receivers, 1))
        z += size * np.exp(2j * np.pi * turns + 1j * depth * np.sin(1.6 * t))
    return z.round()


def frames(z):
    return z.reshape(FRAMES, LOOPS, -1).mean(axis=1)


@pytest.fixture
def capture(tmp_path):
    def open_it(data, config=CFG, name="adc.cfg", receivers=4, samples=SAMPLES, **options):
        (tmp_path / "adc.bin").write_bytes(bytes(data))
        text = config.format(mask=2**receivers - 1, samples=samples) if ".cfg" in name else config
        (tmp_path / name).write_text(text)
        return open_recording(tmp_path / "adc.bin", FileOptions(**options))

    return open_it


@pytest.mark.parametrize("layout", get_args(TiLayout))
@pytest.mark.parametrize("receivers", [1, 2, 4])
def test_the_layout_and_the_order_of_i_and_q_are_found(capture, layout, receivers):
    for seed, order in enumerate(["iq", "qi"] * 2):
        z = room(seed, receivers)
        source = capture(dca1000.words(z, layout, order), receivers=receivers)
        # Q first mirrors the samples, which is undone up to a quarter turn.
        turn = 1 if order == "iq" else -1j
        np.testing.assert_allclose(all_samples(source), turn * frames(z), err_msg=source.findings)


@pytest.mark.parametrize("seed", range(8))
def test_a_far_wall_does_not_swap_i_and_q(capture, seed):
    z = room(seed, wall=2)
    np.testing.assert_allclose(all_samples(capture(dca1000.words(z, "two-lane"))), frames(z))


@pytest.mark.parametrize("in_packets", [False, True])
@pytest.mark.parametrize(
    "headers", [None, {}, {"is_sorted": True}, {"size": 56}, {"per_frame": LOOPS}]
)
def test_the_cards_packets_and_the_radars_headers_are_no_samples(capture, in_packets, headers):
    z = room(0)
    words = dca1000.words(z, "pairs" if headers and "is_sorted" in headers else "two-lane")
    data = words.tobytes() if headers is None else dca1000.with_headers(words, **headers)
    source = capture(b"".join(dca1000.packets(data)) if in_packets else data)
    np.testing.assert_allclose(all_samples(source), frames(z))


@pytest.mark.parametrize("has_headers", [False, True])
def test_lost_and_swapped_packets_shift_no_later_frame(capture, has_headers):
    words = dca1000.words(z := room(0), "two-lane")
    packets = dca1000.packets(dca1000.with_headers(words) if has_headers else words.tobytes())
    packets[5], packets[6] = packets[6], packets[5]
    blocks = list(capture(b"".join(packets[:20] + packets[26:])).blocks())
    assert 3 <= sum(block.lost for block in blocks) == FRAMES - len(blocks)
    found = np.vstack([block.samples for block in blocks])
    np.testing.assert_allclose(found[:12], frames(z)[:12])
    np.testing.assert_allclose(found[-18:], frames(z)[-18:])


def test_one_receiver_on_one_of_four_lanes_with_studios_xml(capture):
    given = XML | {"lane1En": 1, "lane2En": 0, "lane3En": 0, "lane4En": 0}
    text = "".join(f'<param name="{name}" value="{value}" />' for name, value in given.items())
    source = capture(dca1000.words(z := room(0, 1), "four-lane"), text, "adc.xml")
    np.testing.assert_allclose(all_samples(source), frames(z))


def test_studios_json_says_the_same_as_a_cfg(capture, tmp_path):
    words = dca1000.words(z := room(0), "two-lane")
    info = capture(words).info
    (tmp_path / "adc.cfg").unlink()
    (tmp_path / "adc.setup.json").write_text('{"captureHardware": "DCA1000"}')
    source = capture(words, json.dumps({"mmWaveDevices": [{"rfConfig": RADIO}]}), "adc.mmwave.json")
    assert source.info == info
    np.testing.assert_allclose(all_samples(source), frames(z))


@pytest.mark.parametrize("wrong", [{"samples": 48}, {"samples": 32}, {"receivers": 3}, None])
def test_what_repeats_under_no_layout_is_refused_with_the_flags(capture, wrong):
    noise = np.random.default_rng(0).normal(0, 99, (80, 4, SAMPLES, 2)).view(complex)[..., 0]
    words = dca1000.words(room(0) if wrong else noise, "two-lane")
    with pytest.raises(InputError, match=r"--radar-config.*--ti-layout and --iq-order"):
        capture(words, **wrong or {})
    assert len(all_samples(capture(words, ti_layout="two-lane", iq_order="iq", **wrong or {})))


@pytest.mark.parametrize("form", ["packets", "four lanes", "headers", "far wall"])
def test_the_real_person_is_found_in_each_form(corpus, tmp_path, form):
    real = corpus / "native/ti-dca1000/person.bin"
    source = open_recording(real)
    words = np.fromfile(real, "<i2").reshape(-1, 2, 2)
    z = (words[:, 0] + 1j * words[:, 1]).reshape(-1, source.info.receivers, source.info.bins)
    if form == "far wall":
        chest = abs(np.fft.fft(z - z.mean(axis=0))).mean(axis=(0, 1)).max() / z.shape[2]
        z = z + 2 * chest * np.exp(2j * np.pi * 0.9 * np.arange(z.shape[2]))
    rows = dca1000.words(z, "four-lane" if form == "four lanes" else "two-lane")
    data = dca1000.with_headers(rows) if form == "headers" else rows.tobytes()
    (tmp_path / "adc.bin").write_bytes(
        b"".join(dca1000.packets(data)) if form == "packets" else data
    )
    options = replace(FileOptions(), radar_config=real.with_suffix(".cfg"))
    run = Run(source.info, open_recording(tmp_path / "adc.bin", options).blocks())
    assert [own.range_m for own in run.targets] == [pytest.approx(0.7, abs=0.06)]
    assert run.rates("respiration")[-1] == pytest.approx(15, abs=2)
