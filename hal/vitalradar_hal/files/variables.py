"""Finds the samples among the named arrays of a MATLAB, NumPy or HDF5 file."""

from dataclasses import replace

from ..errors import InputError
from ..source import MAX_CHANNELS, Source
from .column_kinds import column_kinds
from .columns import (
    find_stamps,
    from_channels,
    from_columns,
    is_time,
    named_signal,
    noted,
    time_unit_s,
)
from .matrix import Matrix
from .options import FileOptions, listed
from .timing import Stamps

SCALARS = {
    "sample_rate_hz": (
        *("fs_radar", "fs", "sample_rate", "sample_rate_hz", "samplerate", "sampling_rate"),
        *("rate", "actual_fps", "fps", "frame_rate"),
    ),
    "carrier_hz": ("carrier_hz", "carrier"),
    "range_step_m": ("range_step_m", "range_step", "bin_length"),
    "range_start_m": ("range_start_m", "range_start", "frame_start"),
}
"""The names that each value goes by, the most telling first."""
FEW_COLUMNS = 4


def from_variables(variables: dict[str, Matrix], options: FileOptions) -> Source:
    scalars = {name.lower(): own for name, own in variables.items() if own.shape == (1, 1)}
    found: dict[str, object] = {
        key: next((float(scalars[n].rows(0, 1)[0, 0].real) for n in names if n in scalars), None)
        for key, names in SCALARS.items()
    }
    # A few long rows are signals that lie on their side.
    arrays = {
        name: own.transposed() if own.shape[0] < min(own.shape[1], FEW_COLUMNS) else own
        for name, own in variables.items()
        if min(own.shape) > 0 and max(own.shape) > 1
    }
    times = {name: own for name, own in arrays.items() if own.shape[1] == 1 and is_time(name)}
    chosen = _choose({name: own for name, own in arrays.items() if name not in times}, options)
    signal = arrays[chosen[0]]
    if len(chosen) == 2:
        signal = signal.with_imaginary(arrays[chosen[1]])
    stamps = next(
        (
            Stamps(own, time_unit_s(name), name)
            for name, own in times.items()
            if own.shape[0] == signal.shape[0]
        ),
        None,
    )
    if signal.shape[1] > MAX_CHANNELS:
        raise InputError(f"over {MAX_CHANNELS} columns; save it with one frame in each row")
    if signal.shape[1] == 1:
        parts = [(name, arrays[name]) for name in chosen]
        return from_channels("array", parts, stamps, options, **found)
    numbers = tuple(word for word in options.columns if word.isdecimal())
    names = [""] * signal.shape[1]
    own_stamps, skipped = find_stamps(signal, names, [])
    try:
        source = from_columns(
            signal, names, stamps or own_stamps, skipped, replace(options, columns=numbers), **found
        )
    except InputError as error:
        form = (
            f"--columns {','.join(chosen)},1,2 for I and Q" if len(arrays) > 1 else "--columns 1,2"
        )
        raise InputError(str(error).replace("--columns I,Q or --columns NAME", form)) from None
    return noted(source, f"array {' and '.join(chosen)}")


def _choose(arrays: dict[str, Matrix], options: FileOptions) -> list[str]:
    names = list(arrays)
    if wanted := [word for word in options.columns if not word.isdecimal()]:
        by_case = {name.lower(): name for name in names} | {name: name for name in names}
        chosen = [by_case.get(word, by_case.get(word.lower(), "")) for word in wanted]
        if all(chosen) and len(chosen) <= 2:
            return chosen
        raise InputError(f"--columns must name one or two of the arrays {listed(names)}")
    if named := named_signal(names):
        return [names[i] for i in named]
    likely = [name for name in names if arrays[name].is_complex or arrays[name].shape[1] > 1]
    likely = likely or [name for name in names if column_kinds(arrays[name]) == ["samples"]]
    if len(likely or names) == 1:
        return likely or names
    if not names:
        raise InputError("it holds no array of numbers; save the samples as a plain array")
    wide = next((name for name in names if arrays[name].shape[1] > 1), None)
    form = f"{wide},1,2 for two columns of one" if wide else ",".join(names[:2])
    raise InputError(
        f"which of the arrays {listed(names)} are the radar's? Pass, say, --columns {form}"
    )
