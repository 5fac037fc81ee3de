from contextlib import closing
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.scenes import Run, all_samples
from tests.support.waiting import eventually
from tests.support.x4_module import escaped, plain
from vitalradar.config_file import parse_config
from vitalradar_hal import InputError
from vitalradar_hal.devices.x4 import X4Settings
from vitalradar_hal.devices.x4_protocol import MARK, MAX_PAYLOAD, Parser, encode
from vitalradar_hal.files import open_recording

flag_heavy = st.lists(st.sampled_from(b"\x00\x01\x7c\x7d\x7e\x7f") | st.integers(0, 255)).map(bytes)
payloads = flag_heavy.filter(lambda payload: MARK[:3] not in payload).map(
    lambda p: b"\xa0" + p + b"!"
)
framings = st.sampled_from([escaped, plain])


@pytest.mark.parametrize(("baseband", "framing"), [(True, escaped), (True, plain), (False, plain)])
def test_frames_go_end_to_end_and_a_cut_one_is_a_gap(x4, baseband, framing):
    module = x4(framing=framing, paced=False, skipped=(50, 100, 300))
    source = X4Settings(port=module.paths[0], baseband=baseband, range_end_m=2).open()
    with closing(source.blocks()) as blocks:
        run = Run(source.info, islice(blocks, 980), profile="room")
    assert run.between("status")[-1].lost_samples == 3
    assert run.share_near("respiration", 14, 2, 30) == 1
    assert run.share_near("heart_rate", 70, 5, 35) > 0.8
    assert not (abs(run.rates("heart_rate") - 70) > 5).any()
    assert run.targets[0].range_m == pytest.approx(1.2, abs=0.08)
    eventually(lambda: module.fps == 0)


@pytest.mark.parametrize("has_modes", [False, True], ids=["X4M03", "X4M300"])
def test_either_firmware_starts_at_the_frame_rate_that_is_reported(x4, has_modes):
    module = x4(paced=False, has_modes=has_modes)
    source = X4Settings(port=module.paths[0], frame_rate_hz=8.9, range_end_m=1.5).open()
    with closing(source.blocks()) as blocks:
        next(blocks)
        assert module.fps == source.info.sample_rate_hz == 8


@pytest.mark.parametrize("start_m", [0.38, 0.69])
def test_ranges_count_from_where_the_module_starts_its_frame(x4, start_m):
    port = x4(paced=False).paths[0]
    source = X4Settings(port=port, range_start_m=start_m, range_end_m=1.6).open()
    with closing(source.blocks()) as blocks:
        power = np.var([block.samples[0] for block in islice(blocks, 200)], axis=0) ** 2
    ranges_m = source.info.range_start_m + source.info.range_step_m * np.arange(len(power))
    assert np.average(ranges_m, weights=power) == pytest.approx(1.2, abs=0.015)


def test_a_frame_beyond_the_modules_memory_is_refused():
    with pytest.raises(InputError, match=r"range_end_m of 9\.1 at most"):
        parse_config({"source": {"type": "x4", "range_start_m": 0, "range_end_m": 9.5}})


def test_a_real_modules_frames_and_first_range_come_through(x4, corpus):
    recording = open_recording(next((corpus / "native/xethru").glob("*baseband*")))
    z, first_m = all_samples(recording), recording.info.range_start_m
    port = x4(paced=False, capture=z).paths[0]
    keys = {"range_start_m": first_m + 0.03, "range_end_m": 2.5, "frame_rate_hz": 17}
    source = X4Settings(port=port, **keys).open()
    with closing(source.blocks()) as blocks:
        got = np.concatenate([block.samples for block in islice(blocks, 500)])
    assert got == pytest.approx(z[1:501, : got.shape[1]], rel=1e-5)
    assert source.info.range_start_m == pytest.approx(first_m, abs=0.001)


@given(payloads)
def test_commands_are_framed_as_the_module_expects(payload):
    assert encode(payload) == escaped(payload)


@settings(max_examples=300)
@given(st.lists(st.tuples(framings, payloads), max_size=5), st.integers(1, 20))
def test_packets_come_out_however_the_bytes_arrive(packets, step):
    wire, parser = b"".join(framing(payload) for framing, payload in packets), Parser()
    found = [p for at in range(0, len(wire), step) for p in parser.push(wire[at : at + step])]
    assert found == [payload for _, payload in packets]


@settings(max_examples=300)
@given(flag_heavy, framings)
def test_the_parser_finds_its_way_back_after_any_garbage(garbage, framing):
    payload = b"\xa0" + bytes(range(256))
    found = Parser().push(garbage + framing(payload) * 70)
    assert found[-3:] == [payload] * 3


@given(payloads, st.data())
def test_a_flipped_bit_never_passes_the_checksum(payload, data):
    wire = bytearray(escaped(b"\x01\x02\x03" + payload))
    wire[data.draw(st.integers(1, 3))] ^= 1 << data.draw(st.integers(0, 7))
    assert bytes(wire[1:4]) + payload not in Parser().push(bytes(wire))


@pytest.mark.parametrize("opening", [b"\x7d", MARK + b"\xff\xff\xff\x00"])
def test_a_packet_without_an_end_is_given_up(opening):
    parser = Parser()
    parser.push(opening)
    for _ in range(10):
        parser.push(bytes(MAX_PAYLOAD))
    assert len(parser._held) <= 3 * MAX_PAYLOAD
    assert parser.push(escaped(b"\x10")) == [b"\x10"]
