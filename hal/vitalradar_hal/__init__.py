"""Radar front ends behind one Source interface."""

from .errors import DeviceError, InputError
from .settings import Settings, SourceSettings
from .source import Block, Samples, Source, StreamInfo

__all__ = [
    "Block",
    "DeviceError",
    "InputError",
    "Samples",
    "Settings",
    "Source",
    "SourceSettings",
    "StreamInfo",
]
