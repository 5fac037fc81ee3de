"""HDF5: MATLAB 7.3, the Acconeer Exploration Tool's recordings, or any file of plain arrays."""

import itertools
import json
import logging
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from ..source import Samples, Source
from .matrix import Matrix, MatrixRecording
from .options import FileOptions
from .variables import from_variables

log = logging.getLogger(__name__)

ACCONEER_CARRIER_HZ = 60.5e9
A121_SESSIONS = ("sessions/session_0", "session")
MAX_SWEEP_VALUES = 1 << 16
BROKEN = (
    KeyError,
    ValueError,
    TypeError,
    IndexError,
    RuntimeError,
    ZeroDivisionError,
    StopIteration,
)


def open_hdf5(path: Path, options: FileOptions) -> Source:
    try:
        file = h5py.File(path, "r")
    except OSError:
        raise InputError(
            "this HDF5 file is damaged, most likely because its logger was stopped before it "
            "closed the file; record it again"
        ) from None
    try:
        datasets: dict[str, Any] = {}
        # Visiting follows no links, and what is stored outside the file is left out.
        file.visititems(lambda name, item: datasets.update({name: item} if _is_own(item) else {}))
        if sessions := _sessions(datasets):
            return _a121(datasets, _chosen(sessions, options.session), options)
        if "sensor_config_dump" in datasets:
            return _a111(datasets, options)
        return from_variables(_variables(datasets), options)
    except BROKEN as error:
        raise InputError(f"this HDF5 file is damaged ({error!r}); copy or save it again") from None


def _is_own(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual


def _is_complex(dataset: Any) -> bool:
    return bool(dataset.dtype.kind == "c" or dataset.dtype.names == ("real", "imag"))


def _numbers(values: Any) -> Samples:
    return np.asarray(values["real"] + 1j * values["imag"] if values.dtype.names else values)


def _variables(datasets: dict[str, Any]) -> dict[str, Matrix]:
    found = {}
    for name, dataset in datasets.items():
        matlab_class = dataset.attrs.get("MATLAB_class")
        is_numeric = dataset.dtype.kind in "iuf" or _is_complex(dataset)
        is_other = matlab_class in (b"char", b"logical") or "MATLAB_empty" in dataset.attrs
        if is_numeric and dataset.size and dataset.ndim <= 2 and not is_other and name[0] != "#":
            matrix = _matrix(dataset)
            # MATLAB stores by column, which HDF5 shows as the transpose.
            found[name.rpartition("/")[2]] = matrix.transposed() if matlab_class else matrix
    return found


def _matrix(dataset: Any) -> Matrix:
    def read(*where: slice) -> Samples:
        values = _numbers(np.asarray(dataset[where[: dataset.ndim]]))
        return values if dataset.ndim == 2 else values.reshape(-1, 1)

    rows, columns = (*dataset.shape, 1, 1)[:2]
    return Matrix((rows, columns), _is_complex(dataset), read)


def _sessions(datasets: dict[str, Any]) -> dict[str, int]:
    """The frames in each. The first releases of the tool wrote only one, under another name."""
    names = (f"sessions/session_{i}" for i in itertools.count())
    found = list(itertools.takewhile(lambda name: f"{name}/session_config" in datasets, names))
    return {
        name: len(datasets.get(f"{name}/group_0/entry_0/result/frame", ()))
        for name in found or A121_SESSIONS
        if f"{name}/session_config" in datasets
    }


def _chosen(sessions: dict[str, int], wanted: int | None) -> str:
    names, counts = list(sessions), list(sessions.values())
    each = ", ".join(f"{i} has {count}" for i, count in enumerate(counts[:20]))
    if wanted is None:
        wanted = counts.index(max(counts))
        if len(names) > 1:
            advice = "--session N reads another"
            log.warning("the longest session, %d, is read (frames: %s); %s", wanted, each, advice)
    if not 0 <= wanted < len(names):
        raise InputError(f"it has no session {wanted} (frames: {each}); pass one of those")
    return names[wanted]


def _a121(datasets: dict[str, Any], session: str, options: FileOptions) -> Source:
    config = json.loads(datasets[f"{session}/session_config"][()])
    sensor = next(iter(config["groups"][0].values()))
    if sum(map(len, config["groups"])) > 1:
        log.warning("the session has several sensors or groups; only the first is read")
    entry = f"{session}/group_0/entry_0"
    frames = datasets[f"{entry}/result/frame"]
    if frames.shape[1] * frames.shape[2] > MAX_SWEEP_VALUES:
        raise InputError("its frames are larger than an A121's; copy it again")
    point_m = json.loads(datasets[f"{entry}/metadata"][()])["base_step_length_m"]
    rate_hz = sensor.get("frame_rate") or config.get("update_rate")
    if not rate_hz and len(frames) > 1:
        ticks = datasets[f"{entry}/result/tick"]
        per_s = json.loads(datasets["server_info"][()])["ticks_per_second"]
        rate_hz = per_s * (len(frames) - 1) / int(ticks[-1] - ticks[0])
    columns = _columns_by_point(sensor["subsweeps"], frames.shape[2])
    points = sorted(columns)
    order, steps = [columns[point] for point in points], set(np.diff(points).tolist())

    def read(rows: slice, bins: slice) -> Samples:
        """The sweeps of a frame are averaged."""
        return np.asarray(_numbers(frames[rows]).mean(axis=1)[:, order[bins]])

    step_m = point_m * ((points[-1] - points[0]) / (len(points) - 1) if steps else 1)
    ranges_m = tuple(point_m * point for point in points) if len(steps) > 1 else ()
    matrix = Matrix((len(frames), len(points)), True, read)
    return _radargram(matrix, options, rate_hz, point_m * points[0], step_m, ranges_m)


def _columns_by_point(subsweeps: list[dict[str, Any]], width: int) -> dict[int, int]:
    """A subsweep that loops back, or does not transmit, sees nothing of the room."""
    columns: dict[int, int] = {}
    first = 0
    for sweep in subsweeps:
        if sweep.get("enable_tx", True) and not sweep.get("enable_loopback"):
            for i in range(min(sweep["num_points"], width - first)):
                columns.setdefault(sweep["start_point"] + i * sweep["step_length"], first + i)
        first += sweep["num_points"]
    return columns


def _a111(datasets: dict[str, Any], options: FileOptions) -> Source:
    config, session = (
        json.loads(datasets[key][()]) for key in ("sensor_config_dump", "session_info")
    )
    data = datasets["data"]
    if not _is_complex(data) or data.ndim != 3:
        raise InputError(f"the A111's {config.get('mode')} service has no phase; record with IQ")
    rate_hz, times = config.get("update_rate"), datasets.get("sample_times")
    if times is not None and len(times) > 1:
        rate_hz = (len(times) - 1) / float(times[-1] - times[0])
    matrix = Matrix((len(data), data.shape[2]), True, lambda r, c: _numbers(data[r, 0, c]))
    return _radargram(matrix, options, rate_hz, session["range_start_m"], session["step_length_m"])


def _radargram(
    matrix: Matrix,
    options: FileOptions,
    rate_hz: float | None,
    start_m: float,
    step_m: float,
    ranges_m: tuple[float, ...] = (),
) -> Source:
    info = options.describe(
        sample_rate_hz=rate_hz,
        channels=matrix.shape[1],
        carrier_hz=ACCONEER_CARRIER_HZ,
        range_start_m=start_m,
        range_step_m=step_m,
        ranges_m=() if options.range_step_m else ranges_m,
    )
    return MatrixRecording(matrix, info)
