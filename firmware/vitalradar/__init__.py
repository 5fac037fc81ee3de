"""Presence, breathing rate, heart rate and alarms from raw radar samples.

Not a certified medical or safety device.
"""

__version__ = "0.1.0"
