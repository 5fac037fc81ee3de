"""A recording of Infineon's Radar Fusion GUI or ifxdaq: a folder with radar.npy and config.json."""

import json
from pathlib import Path

import numpy as np

from ..antennas import rx_positions_m
from ..devices.bgt60_registers import sampled_band
from ..errors import InputError
from ..source import Samples, Source
from .matrix import Matrix, MatrixRecording, Store
from .options import FileOptions

MAX_CONFIG_BYTES = 1 << 20


def find_recording(path: Path) -> Path | None:
    """From the recording's folder, the radar's folder inside it, or radar.npy."""
    places = [path, *sorted(path.glob("RadarIfx*"))] if path.is_dir() else [path.parent]
    found = [p for p in places if (p / "config.json").is_file() and (p / "radar.npy").is_file()]
    if len(found) > 1:
        raise InputError(f"it holds {len(found)} radars; name one, such as {found[0]}")
    return found[0] if found else None


def open_infineon(folder: Path, options: FileOptions) -> Source:
    try:
        with (folder / "config.json").open("rb") as file:
            shape = json.loads(file.read(MAX_CONFIG_BYTES))["device_config"]["fmcw_single_shape"]
        low_hz = float(shape.get("start_frequency_Hz") or shape["lower_frequency_Hz"])
        high_hz = float(shape.get("end_frequency_Hz") or shape["upper_frequency_Hz"])
        rate_hz = 1 / float(shape["frame_repetition_time_s"])
        # A converter of unknown rate is taken to sample the whole sweep.
        samples = float(shape.get("num_samples_per_chirp", 1e9))
        sampled_s = samples / float(shape.get("sample_rate_Hz", 1))
        carrier_hz, bandwidth_hz = sampled_band(low_hz, high_hz, sampled_s)
    except (KeyError, ValueError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(
            "its config.json does not describe one shape of FMCW chirp; record with a single shape"
        ) from None
    store = Store((folder / "radar.npy").open("rb"))
    try:
        array = np.load(folder / "radar.npy", mmap_mode="r")  # only its header is read here
        frames, receivers, chirps, samples = array.shape
        if array.dtype.kind not in "iuf" or not array.flags.c_contiguous or not array.size:
            raise ValueError
    except ValueError:
        raise InputError(
            "its radar.npy is cut short, or is not frames x receivers x chirps x samples; "
            "copy or record it again"
        ) from None
    info = options.describe(
        sample_rate_hz=rate_hz,
        is_complex=False,
        channels=receivers * samples,
        kind="fmcw",
        carrier_hz=carrier_hz,
        receiver_count=receivers,
        rx_positions_m=rx_positions_m("bgt60tr13c", receivers, carrier_hz),
        bandwidth_hz=bandwidth_hz,
    )
    raw = store.matrix(array.offset, array.dtype, (frames, receivers * chirps * samples))

    def read(rows: slice, _: slice) -> Samples:
        each = (raw.rows(i, i + 1) for i in range(rows.start, rows.stop))
        return np.array([x.reshape(receivers, chirps, -1).mean(axis=1).ravel() for x in each])

    return MatrixRecording(Matrix((frames, info.channels), False, read), info)
