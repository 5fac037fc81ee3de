"""The state machine: observations in, events out. It has no I/O and no clock."""

from .machine import Monitor
from .observation import Observation, Reading

__all__ = ["Monitor", "Observation", "Reading"]
