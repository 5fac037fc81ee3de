"""All policy, occupancy and alarms: evidence in, events out. It has no I/O and no clock."""

from ..evidence import Observation, Reading
from .monitor import Monitor

__all__ = ["Monitor", "Observation", "Reading"]
