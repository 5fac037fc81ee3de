from contextlib import closing
from itertools import islice

import h5py
import numpy as np
import pytest

from tests.support.scenes import Run
from vitalradar_hal import DeviceError, InputError
from vitalradar_hal.devices.a121 import A121Settings


def blocks_of(count, **keys):
    source = A121Settings(**keys).open()
    with closing(source.blocks()) as blocks:
        return source.info, list(islice(blocks, count))


def test_the_a121s_ticks_show_its_lost_frames_across_their_wrap(a121):
    server = a121(paced=False, skipped=(100, 400, 401), flags=["data_saturated"])
    source = A121Settings(host="127.0.0.1", tcp_port=server.port).open()
    with closing(source.blocks()) as blocks:
        assert [block.lost for block in islice(blocks, 600) if block.lost] == [1, 2]
    assert "lower receiver_gain" in source.remark


@pytest.mark.parametrize("slow", [0.997, 1.003])
def test_a_clock_that_is_a_little_off_costs_no_frame(a121, slow):
    server = a121(paced=False, slow=slow)
    _, blocks = blocks_of(1078, host="127.0.0.1", tcp_port=server.port)
    sent = server.frames()[:1078].view(float).round().view(complex)
    assert not any(block.lost for block in blocks)
    assert (np.concatenate([block.samples for block in blocks]) == sent).all()


def test_a_sensor_that_cannot_keep_its_rate_does_not_slow_the_time(a121):
    _, blocks = blocks_of(500, host="127.0.0.1", tcp_port=a121(paced=False, slow=1.3).port)
    assert 500 + sum(block.lost for block in blocks) == pytest.approx(650, rel=0.01)


@pytest.mark.parametrize(
    ("name", "session", "rate_hz", "ticks_per_ms"),
    [("a121-sitting-1", 0, 20, 1000), ("a121-sessions", 1, 12, 1)],
)
def test_a_real_session_arrives_whole(a121, corpus, name, session, rate_hz, ticks_per_ms):
    with h5py.File(corpus / f"native/{name}.h5") as file:
        result = file[f"sessions/session_{session}/group_0/entry_0/result"]
        parts, ticks = result["frame"][:], result["tick"][:] / ticks_per_ms
    z = (parts["real"] + 1j * parts["imag"]).mean(axis=1)
    server = a121(paced=False, capture=(z, ticks))
    keys = {"frame_rate_hz": rate_hz, "range_end_m": 0.31 + 0.06 * (z.shape[1] - 1)}
    info, blocks = blocks_of(len(z), host="127.0.0.1", tcp_port=server.port, **keys)
    assert not any(block.lost for block in blocks)
    assert abs(np.concatenate([block.samples for block in blocks]) - z).max() < 0.75
    if len(z) > 30 * rate_hz:
        assert Run(info, blocks, profile="room").presence(20) == {"present"}


@pytest.mark.slow
def test_sparkfuns_board_needs_its_two_keys_and_gets_a_rate_that_its_link_carries(xm125):
    port = xm125(is_sparkfun=True).paths[0]
    with pytest.raises(DeviceError, match="baud: 115200 and flow_control: false"):
        blocks_of(1, port=port)
    info, blocks = blocks_of(60, port=port, baud=115_200, flow_control=False)
    assert 20 <= info.sample_rate_hz < 40
    assert not any(block.lost for block in blocks)


def test_a_frame_rate_that_overfills_the_link_is_refused():
    with pytest.raises(InputError, match=r"frame_rate_hz to 30 at most"):
        A121Settings(port="x", baud=115_200, frame_rate_hz=80).open()
