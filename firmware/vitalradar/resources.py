"""Finds the top-level folders that ship with the package."""

from pathlib import Path
from typing import Literal


def shipped(folder: Literal["config", "systemd"]) -> Path:
    """Inside an installed package, or else at the top of the checkout."""
    package = Path(__file__).parent
    installed = package / "data" / folder
    return installed if installed.is_dir() else package.parents[1] / folder
