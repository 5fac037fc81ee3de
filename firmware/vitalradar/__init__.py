"""Presence, breathing rate, heart rate and alarms from raw radar samples.

Not a certified medical or safety device.
"""

from .compat.imports import install as _install_old_names

__all__ = ["__version__"]
__version__ = "0.3.0"

_install_old_names()
