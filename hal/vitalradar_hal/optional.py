"""Libraries that only some features need."""

import ctypes.util
import importlib
from typing import Any

from .errors import InputError


def require(module: str, extra: str) -> Any:
    """Imports `module`, or says which of the package's extras brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the Python package {error.name or module}; "
            f"in vitalradar's folder, run: pip install '.[{extra}]'"
        ) from None


def require_iio(extra: str) -> Any:
    """pylibiio binds every function of libiio at once, and so fails on one of another release."""
    try:
        return require("iio", extra)
    except (OSError, AttributeError, TypeError) as error:
        if not ctypes.util.find_library("iio"):
            raise InputError("this needs libiio 0.x; run: sudo apt install libiio0") from None
        raise InputError(
            f"libiio is too old or too new for the package pylibiio ({error}); "
            "install the pylibiio with the version that `iio_info -V` prints"
        ) from None
