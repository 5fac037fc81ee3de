from contextlib import closing
from itertools import islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.scenes import Run
from tests.support.waiting import eventually
from tests.support.x4_module import escaped, plain
from vitalradar_hal.devices.x4 import X4Settings
from vitalradar_hal.devices.x4_protocol import MARK, MAX_PAYLOAD, Parser, encode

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
