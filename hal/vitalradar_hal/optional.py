"""Libraries that only some features need."""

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
