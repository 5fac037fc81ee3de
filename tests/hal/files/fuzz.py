"""Damaged files against the project's own parsers: python -m tests.hal.files.fuzz SECONDS.

Each must be read or refused with an InputError, within a time and a memory limit.
"""

import io
import json
import logging
import resource
import signal
import struct
import sys
import tempfile
import time
import wave
from itertools import count
from pathlib import Path

import edfio
import numpy as np
from scipy.io import savemat

from tests.hal.files.test_dca1000 import RADIO, room
from tests.hal.files.test_vendor_files import CFG
from tests.support import dca1000
from tests.support.scenes import save
from vitalradar.config_file import load_config
from vitalradar_hal import InputError
from vitalradar_hal.files import FileOptions, open_recording
from vitalradar_hal.simulator import Scene

LIMIT_S, LIMIT_MB = 20, 400
TOKENS = [b"", b"\n", b",", b'"', b"-1", b"0", b"1e999", b"nan", b"9" * 30, b"\0" * 4, b"\xff" * 4]


class HungError(Exception):
    pass


def originals(folder):
    """For each file that is damaged: its content, and the file to open."""
    x = np.random.default_rng(0).integers(0, 1024, (400, 2)).astype("<i2")
    files = {}
    for name, head, row in (
        ("a.csv", "time,I,Q\n", "{t:.2f},{i},{q}\n"),
        ("dated.csv", "date;I;Q\n", "2026-03-01 10:00:{t:06.3f};{i};{q}\n"),
        ("monitor.txt", "", "12:00:{t:06.3f} -> I:{i} Q:{q}\n"),
    ):
        rows = (row.format(t=n / 20, i=i, q=q) for n, (i, q) in enumerate(x))
        files[name] = (head + "".join(rows)).encode()
    buffers = {name: io.BytesIO() for name in ("a.wav", "a.mat", "packed.mat", "a.npy")}
    with wave.open(buffers["a.wav"], "wb") as sound:
        sound.setparams((2, 2, 100, 0, "NONE", ""))
        sound.writeframes(x.tobytes())
    for name in ("a.mat", "packed.mat"):
        savemat(buffers[name], {"iq": x, "fs": 20.0}, do_compression=name != "a.mat")
    np.save(buffers["a.npy"], x)
    files |= {name: buffer.getvalue() for name, buffer in buffers.items()}
    files["xethru_baseband_iq_a.dat"] = b"".join(
        struct.pack("<II4f", n, 8, 0.05, 23e9, 7.29e9, 0.2) + x[n : n + 8].astype("<f4").tobytes()
        for n in range(60)
    )
    files["a.sigmf-meta"] = save(Scene(3), folder / "a").read_bytes()
    files["a.yaml"] = (Path(__file__).parents[3] / "config/seat.yaml").read_bytes()
    files["adc.cfg"] = CFG.format(complex=True).encode()
    np.tile(x[:256], (100, 1)).tofile(folder / "adc.bin")
    words = dca1000.words(room(0)[:8], "two-lane")
    files["raw.bin"] = b"".join(dca1000.packets(dca1000.with_headers(words)))
    files["raw.mmwave.json"] = json.dumps({"mmWaveDevices": [{"rfConfig": RADIO}]}).encode()
    for name in ("raw.bin", "raw.mmwave.json"):
        (folder / name).write_bytes(files[name])
    signals = [edfio.EdfSignal(x[:, k] * 1.0, 20, label=label) for k, label in enumerate("IQ")]
    files["a.edf"] = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, 2, "x")]).to_bytes()
    return files


def damaged(data, rng):
    for _ in range(rng.integers(1, 5)):
        at = rng.integers(min(len(data), rng.choice([64, 400, 10**6])) + 1)
        new = TOKENS[rng.integers(len(TOKENS))] if rng.random() < 0.6 else rng.bytes(1)
        data = data[:at] + new + data[at + rng.choice([0, len(new), len(new), len(new), 10**6]) :]
    return data


def read(path, rate_hz):
    if path.suffix == ".yaml":
        load_config(path)
        return
    path = path.with_name(path.name[:3] + ".bin") if path.suffix in (".cfg", ".json") else path
    for _ in open_recording(path, FileOptions(rate_hz)).blocks():
        pass


def fuzz(folder, seeds):
    """Returns how many were refused."""
    files, refused = originals(folder), 0
    for name, data in files.items():
        (folder / name).write_bytes(data)
        read(folder / name, 20)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        name = list(files)[seed % len(files)]
        (folder / name).write_bytes(damaged(files[name], rng))
        try:
            read(folder / name, 20 if rng.random() < 0.5 else None)
        except InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"{name}, seed {seed}")
            raise
    return refused


def main():
    end, tried = time.monotonic() + float(sys.argv[1]), count()

    def hung(*_):
        raise HungError

    def seeds():
        while time.monotonic() < end:
            signal.alarm(LIMIT_S)
            yield next(tried)

    signal.signal(signal.SIGALRM, hung)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        fuzz(Path(folder), seeds())
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"{next(tried)} damaged files, at most {peak_mb} MB")
    sys.exit(peak_mb > LIMIT_MB)


if __name__ == "__main__":
    main()
