import hashlib
import json
import tracemalloc

import numpy as np
import pytest
import sigmf

from tests.support.scenes import all_samples
from vitalradar_hal import Block, InputError, StreamInfo
from vitalradar_hal.files import open_recording
from vitalradar_hal.files.sigmf_writer import SigmfWriter
from vitalradar_hal.replay import ReplaySettings


def write(folder, data, captures=(), **keys):
    top = {"core:datatype": "ci16_le", "core:sample_rate": 100}
    top |= {key.replace("__", ":"): value for key, value in keys.items()}
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": top, "captures": list(captures)}))
    (folder / "a.sigmf-data").write_bytes(data)
    return folder / "a.sigmf-meta"


NUMBERS = {"i8": "i1", "u8": "u1"} | {
    f"{kind}{bits}_{name}": f"{order}{kind}{bits // 8}"
    for kind, bits in [("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32)]
    for name, order in [("le", "<"), ("be", ">")]
}


@pytest.mark.parametrize("domain", "rc")
@pytest.mark.parametrize("number", NUMBERS)
def test_every_datatype_is_read(tmp_path, domain, number):
    values = np.arange(24)
    data = values.astype(NUMBERS[number]).tobytes()
    path = write(tmp_path, data, core__datatype=domain + number, core__num_channels=2)
    expected = values[::2] + 1j * values[1::2] if domain == "c" else values
    np.testing.assert_array_equal(all_samples(open_recording(path)), expected.reshape(-1, 2))


@pytest.mark.parametrize("name", ["a", "a.sigmf-meta", "a.sigmf-data"])
def test_either_file_or_the_stem_opens_the_pair(tmp_path, name):
    write(tmp_path, bytes(40))
    assert open_recording(tmp_path / name).frames == 10


def test_what_is_written_is_valid_sigmf_and_reads_back_with_its_gaps(tmp_path):
    info = StreamInfo(12, False, 6, "radargram", 7e8, None, 0.5, 0.03, (0, 0, 0), ((0, 0, 0),) * 2)
    x = np.arange(60.0).reshape(10, 6)
    with SigmfWriter(tmp_path / "a", info) as writer:
        writer.write(Block(x[:4]))
        writer.write(Block(x[4:], lost=5))
    sigmf.sigmffile.fromfile(writer.meta_path).validate()
    recording = open_recording(writer.meta_path)
    assert recording.info == info
    assert [(len(b.samples), b.lost) for b in recording.blocks()] == [(4, 0), (6, 5)]
    np.testing.assert_array_equal(all_samples(recording), x)


def test_headers_and_trailers_of_a_foreign_dataset_are_skipped(tmp_path):
    data = b"HEAD" + np.arange(4, dtype="<i2").tobytes() + b"END"
    captures = [{"core:sample_start": 0, "core:header_bytes": 4}]
    path = write(tmp_path, data, captures, core__trailing_bytes=3)
    assert all_samples(open_recording(path)).ravel().tolist() == [1j, 2 + 3j]


def test_a_long_recording_is_never_loaded_whole(tmp_path):
    path = write(tmp_path, bytes(40_000_000))
    tracemalloc.start()
    frames = sum(len(block.samples) for block in open_recording(path).blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 10_000_000
    assert peak < 20_000_000


def test_a_replay_can_loop(tmp_path):
    blocks = ReplaySettings(path=write(tmp_path, bytes(40)), loop=True).open().blocks()
    assert sum(len(next(blocks).samples) for _ in range(3)) == 30


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"core__sample_rate": None}, "pass --rate"),
        ({"core__sample_rate": 0}, "must be from 4 to"),
        ({"core__sample_rate": float("nan")}, "finite"),
        ({"core__datatype": "cq7"}, "unknown sample type"),
        ({"core__num_channels": 10**9}, "1 to 16384"),
        ({"vitalradar__kind": "sonar"}, "vitalradar:kind is bad"),
        ({"vitalradar__kind": "low_if"}, "needs the tone's offset"),
        ({"vitalradar__kind": "radargram"}, "needs range_step_m"),
        ({"core__sha512": hashlib.sha512(bytes(80)).hexdigest()}, "truncated or changed"),
        ({"core__extensions": [{"name": "vitalradar", "version": "2.0.0"}]}, "upgrade vitalradar"),
        ({"core__dataset": "../../elsewhere"}, "elsewhere, are missing"),
    ],
)
def test_bad_metadata_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        open_recording(write(tmp_path, bytes(40), **keys))
