"""The same samples give the same stream in every format."""

import io
import tarfile
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
import scipy.io
import soundfile

from tests.support.scenes import Run, all_samples, samples_of
from vitalradar_hal import Block, InputError, StreamInfo
from vitalradar_hal.files import FileOptions, open_recording
from vitalradar_hal.files.sigmf_writer import SigmfWriter
from vitalradar_hal.simulator import Scene

Z = np.rint(samples_of(Scene(40))[:, 0] * 1000)
RE, IM, T = Z.real, Z.imag, np.arange(len(Z)) / 100
RATE = FileOptions(rate_hz=100)
NOON = datetime(2026, 2, 1, 23, 59, 50)


def rows(shape):
    return "".join(shape(t, int(i), int(q)) + "\n" for t, i, q in zip(T, RE, IM, strict=True))


def dated(shape):
    return "when,I,Q\n" + rows(lambda t, i, q: f"{NOON + timedelta(seconds=t):{shape}},{i},{q}")


BODY = rows(lambda t, i, q: f"{t:.2f},{i},{q}")
CLEAN = "time,I,Q\n" + BODY
TEXTS = {
    "clean": CLEAN,
    "no header": BODY,
    "title, empty rows, footer": "Run 4, seat\n\n"
    + CLEAN.replace("\n", "\n,,\n", 5)
    + "end of log\n",
    "cut last line": CLEAN + "40.00,12",
    "semicolons and commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs, CRLF, capitals": CLEAN.upper().replace(",", "\t").replace("\n", "\r\n"),
    "spaces": "# t I Q\n" + BODY.replace(",", "   "),
    "quoted commas": "t,I,Q\n"
    + rows(lambda t, i, q: f'"{t:.2f}","{i}.0","{q}.0"'.replace(".", ",")),
    "thousands": "t;I;Q\n" + rows(lambda t, i, q: f"{t:.2f};{i:,};{q:,}"),
    "milliseconds": "Time (ms),I,Q\n" + rows(lambda t, i, q: f"{t * 1000:.0f},{i},{q}"),
    "epoch": rows(lambda t, i, q: f"{1.8e12 + t * 1000:.0f},{i},{q}"),
    "ISO dates": dated("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "US dates in whole seconds": dated("%m/%d/%Y %I:%M:%S %p"),
    "index and extras": ",note,q_raw,time_s,i_raw,temp\n"
    + rows(lambda t, i, q: f"{round(t * 100)},ok,{q},{t:.2f},{i},21"),
    "complex": "t,z\n" + rows(lambda t, i, q: f"{t:.2f},({i}{q:+}j)"),
    "oscilloscope": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.0e+01,1.0e-02\n"
    + rows(lambda t, i, q: f"{round(t * 100)},{i},{q},"),
    "units row": "Time,Channel A,Channel B\n(ms),(mV),(mV)\n\n"
    + rows(lambda t, i, q: f"{t * 1000:.1f},{i},{q}"),
    "LabVIEW": "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\nSamples\t4000\t4000\n"
    "Delta_X\t0,010000\t0,010000\n***End_of_Header***\t\t\nX_Value\tVoltage_0\tVoltage_1\tComment\n"
    + rows(lambda t, i, q: f"\t{i},000000\t{q},000000"),
}


def assert_is_the_signal(source, expected=Z):
    assert source.info.sample_rate_hz == 100
    np.testing.assert_array_equal(all_samples(source), expected.reshape(len(Z), -1))


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(tmp_path, name):
    (tmp_path / "a.csv").write_bytes(TEXTS[name].encode())
    source = open_recording(tmp_path / "a.csv")
    if "whole seconds" in name:
        source.info = StreamInfo(round(source.info.sample_rate_hz))
    assert_is_the_signal(source)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_text_in_any_encoding(tmp_path, encoding):
    text = "Meßreihe\nt [µs],I,Q\n" + rows(lambda t, i, q: f"{t * 1e6:.0f},{i},{q}")
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    assert_is_the_signal(open_recording(tmp_path / "a.txt"))


@pytest.mark.parametrize("minus", ["(1.5)", "1.5-", "\u22121.5", "-\uff11\uff0e\uff15"])
def test_a_minus_in_any_spelling_stays_a_minus(tmp_path, minus):
    (tmp_path / "a.csv").write_text("I,Q\n" + f"2.5,{minus}\n" * 50)
    (block,) = open_recording(tmp_path / "a.csv", RATE).blocks()
    assert (block.samples == 2.5 - 1.5j).all()


def test_a_spoilt_first_sample_is_named_and_not_taken_for_the_header(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("I,Q\nabout 2,1.5\n" + "2.5,1.5\n" * 50)
    assert open_recording(tmp_path / "a.csv", RATE).frames == 50
    assert "line 2 has 'about 2' where a number should be" in caplog.text


def test_one_column_with_decimal_commas_is_one_channel(tmp_path):
    (tmp_path / "a.csv").write_text("signal\n" + rows(lambda t, i, q: f"{i},0"))
    assert_is_the_signal(open_recording(tmp_path / "a.csv", RATE), RE)


def test_uneven_stamps_are_resampled_and_a_hole_is_a_gap(tmp_path):
    kept = np.random.default_rng(0).random(len(Z)) > 0.15
    kept[300:400] = False
    np.savetxt(tmp_path / "a.csv", np.c_[T, RE, IM][kept], delimiter=",")
    source = open_recording(tmp_path / "a.csv")
    run = Run(source.info, source.blocks())
    assert run.share_near("respiration", 14, 1.5) == run.share_near("heart_rate", 70, 5) == 1
    assert run.between("status")[-1].lost_samples / source.info.sample_rate_hz == pytest.approx(
        1, abs=0.1
    )


def mat73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            own = np.atleast_2d(values).T
            if np.iscomplexobj(own):
                own = np.rec.fromarrays([own.real, own.imag], names="real,imag")
            file.create_dataset(name, data=own).attrs["MATLAB_class"] = np.bytes_("double")


def archive(path, mode):
    with SigmfWriter(path.with_name("inner"), StreamInfo(100)) as writer:
        writer.write(Block(Z[:, None]))
    with zipfile.ZipFile(path, "w") if mode == "zip" else tarfile.open(path, mode) as out:
        for member in (writer.meta_path, writer.data_path):
            (out.write if mode == "zip" else out.add)(member, f"../../{member.name}")


WRITERS = {
    "a.wav": lambda p: soundfile.write(p, np.c_[RE, IM], 100, "DOUBLE"),
    "pairs.npy": lambda p: np.save(p, np.asfortranarray(np.c_[T, RE, IM])),
    "a.npz": lambda p: np.savez_compressed(
        p, I=RE.astype(">i2"), Q=IM, fs=100, note=np.array([{}])
    ),
    "timed.npz": lambda p: np.savez(p, iq=Z, t=T),
    "clinical.mat": lambda p: scipy.io.savemat(
        p, {"radar_i": RE, "radar_q": IM, "tfm_ecg1": T, "fs_ecg": 2000, "fs_radar": 100, "id": "x"}
    ),
    "packed.mat": lambda p: scipy.io.savemat(
        p, {"radar_I": RE, "radar_Q": IM, "Fs": 100.0}, do_compression=True, oned_as="column"
    ),
    "struct.mat": lambda p: scipy.io.savemat(p, {"run": {"z": Z, "fs": 100}}),
    "v73.mat": lambda p: mat73(p, radar_i=RE, radar_q=IM, fs_radar=100.0),
    "complex73.mat": lambda p: mat73(p, z=Z, Fs=100.0),
    "a.sigmf": lambda p: archive(p, "w"),
    "a.sigmf.gz": lambda p: archive(p, "w:gz"),
    "a.sigmf.zip": lambda p: archive(p, "zip"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_binary_format_gives_the_samples(tmp_path, name):
    WRITERS[name](tmp_path / name)
    before = sorted(tmp_path.parent.rglob("*"))
    assert_is_the_signal(open_recording(tmp_path / name))
    assert sorted(tmp_path.parent.rglob("*")) == before


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_refused_or_read_but_never_crashes(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    whole, rng, refusals = path.read_bytes(), np.random.default_rng(0), 0
    for trial in range(40):
        spoilt = bytearray(whole[: rng.integers(1, 300)] if trial % 2 else whole)
        spoilt[rng.integers(min(len(spoilt), 260))] ^= 0xFF
        (path := tmp_path / f"{trial}-{name}").write_bytes(spoilt)
        try:
            all_samples(open_recording(path))
        except InputError as error:
            refusals += str(error).startswith(str(path))
    assert refusals >= 10


def test_16_bit_wav_gives_the_same_events(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.c_[RE, IM].astype("i2"), 100)
    source = open_recording(tmp_path / "a.wav")
    assert (
        Run(source.info, source.blocks()).events == Run(StreamInfo(100), [Block(Z[:, None])]).events
    )


@pytest.mark.parametrize("name", ["a.npy", "a.csv", "a.mat", "v73.mat"])
def test_a_matrix_is_a_radargram_with_a_range_step(tmp_path, name):
    matrix, path = np.outer(RE, np.arange(1, 101)), tmp_path / name
    {
        "a.npy": lambda: np.save(path, matrix),
        "a.csv": lambda: np.savetxt(path, matrix, "%d", ","),
        "a.mat": lambda: scipy.io.savemat(path, {"frames": matrix}),
        "v73.mat": lambda: mat73(path, frames=matrix),
    }[name]()
    source = open_recording(path, FileOptions(100, range_step_m=0.05))
    assert (source.info.kind, source.info.range_step_m) == ("radargram", 0.05)
    assert_is_the_signal(source, matrix)
    with pytest.raises(InputError, match="--range-step"):
        open_recording(path, RATE)


def pickled():
    np.save(content := io.BytesIO(), np.array([print], object))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("I,Q\n" + rows(lambda t, i, q: f"{i},{q}"), "pass --rate"),
        (rows(lambda t, i, q: f"{t * 1000:.0f},{i},{q}"), "steps by 10 and has no unit"),
        (rows(lambda t, i, q: f"{t * 100:.0f},{i},{q}"), "--rate"),
        ("time,force,temp\n" + BODY, "which of the columns time, force, temp"),
        (CLEAN.replace("0,", "0,oops"), "rows are bad: line"),
        ("time,I,Q\n" + rows(lambda t, i, q: f"{t + i % 7 / 100},{i},{q}"), "time often goes back"),
        ("1," * 600_000, "line 1 is over"),
        (("1," * 20_000 + "1\n") * 2, "over 16384 columns"),
        ("Dear reader,\nthis is prose.\n", "no table of numbers"),
        (b"\x89PNG\0\0", "no format that vitalradar reads"),
        (pickled(), "no array of numbers"),
    ],
    ids=range(11),
)
def test_what_is_ambiguous_or_bad_is_named(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a")


def test_columns_are_chosen_by_name_or_number(tmp_path):
    (tmp_path / "a.csv").write_text("time,Left (V),Right (V)\n" + BODY)
    assert_is_the_signal(open_recording(tmp_path / "a.csv", FileOptions(columns=("left", "3"))))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.csv", "a.mat", "a.npz"])
def test_a_longer_file_takes_no_more_memory(tmp_path, name):
    def peak(count):
        x, path = np.random.default_rng(0).integers(99, size=(count, 2)) / 1, tmp_path / name
        {
            "a.csv": lambda: np.savetxt(path, x, "%d", ","),
            "a.mat": lambda: scipy.io.savemat(path, {"x": x}, do_compression=True),
            "a.npz": lambda: np.savez(path, x=x),
        }[name]()
        tracemalloc.start()
        assert sum(len(block.samples) for block in open_recording(path, RATE).blocks()) == count
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(400_000) < peak(130_000) + 2e6


@pytest.mark.parametrize(
    ("native", "converted", "every"),
    [
        ("a121-sitting-1.h5", "real-60ghz/a121-sitting-1", 1),
        ("a111-unlabelled.h5", "real-60ghz/a111-unlabelled", 16),
        ("x4-belt.mat", "real-uwb/x4-belt", 1),
    ],
)
def test_files_as_their_authors_saved_them(corpus, native, converted, every):
    ours, theirs = open_recording(corpus / "native" / native), open_recording(corpus / converted)
    x, y = all_samples(ours)[:, ::every], all_samples(theirs)
    assert abs(np.vdot(x, y)) / np.linalg.norm(x) / np.linalg.norm(y) > 0.99999
    for field, factor in (("sample_rate_hz", 1), ("range_start_m", 1), ("range_step_m", every)):
        assert factor * getattr(ours.info, field) == pytest.approx(
            getattr(theirs.info, field), 1e-3
        )


def test_a_real_logger_csv_and_a_damaged_h5(corpus):
    info = open_recording(corpus / "native/sense2gol.csv").info
    assert (info.is_complex, info.sample_rate_hz) == (True, pytest.approx(1 / 0.000585983))
    with pytest.raises(InputError, match="before it closed the file"):
        open_recording(corpus / "native/xm125-165415-never-closed.h5")
