"""NumPy's .npy and .npz. Only their headers are parsed, so nothing is ever unpickled."""

import zipfile
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ..errors import InputError
from .matrix import Matrix, Store

MAX_ARRAYS = 1000


def read_numpy(path: Path) -> dict[str, Matrix]:
    store = Store(path.open("rb"))
    if store.file.read(2) != b"PK":
        return _array(store, 0, "array")
    arrays: dict[str, Any] = {}
    unpacked = Store()
    with zipfile.ZipFile(store.file) as archive:
        for name in [name for name in archive.namelist() if name.endswith(".npy")][:MAX_ARRAYS]:
            try:
                with archive.open(name) as member:
                    offset = unpacked.append(iter(lambda: member.read(1 << 20), b""))
            except (RuntimeError, NotImplementedError) as error:
                raise InputError(f"{error}; save it with numpy.savez") from None
            arrays |= _array(unpacked, offset, name.removesuffix(".npy"))
    return arrays


def _array(store: Store, offset: int, name: str) -> dict[str, Matrix]:
    """Empty unless it is of numbers, in up to two dimensions that are longer than 1."""
    store.file.seek(offset)
    try:
        is_old = np.lib.format.read_magic(store.file) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        )
        dimensions, by_column, dtype = read(store.file)
    except (ValueError, SyntaxError, TokenError):
        raise InputError(f"the header of {name} is damaged; save it again") from None
    sizes = [size for size in dimensions if size != 1]
    if dtype.kind not in "iufc" or len(sizes) > 2 or min(sizes, default=1) < 1:
        return {}
    rows, columns = [*sizes, 1, 1][:2]
    if by_column:
        return {name: store.matrix(store.file.tell(), dtype, (columns, rows)).transposed()}
    return {name: store.matrix(store.file.tell(), dtype, (rows, columns))}
