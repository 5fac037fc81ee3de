"""Presence, breathing rate, heart rate and alarms from raw radar samples.

Not a certified medical or safety device.
"""

from . import compat

__version__ = "0.2.0"

compat.install()
