"""SigMF's names for sample types, such as ci16_le, and conversion from their bytes."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..source import Samples

BLOCK_VALUES = 65536
"""About how many values a reader converts at a time."""


@dataclass(frozen=True)
class Datatype:
    component: np.dtype[Any]
    is_complex: bool

    @classmethod
    def parse(cls, name: str) -> "Datatype":
        found = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", name.lower())
        if not found:
            raise InputError(f"unknown sample type {name!r}; use one like ci16_le, cf32_le or ru8")
        domain, number, order = found.groups()
        code = f"{'>' if order == 'b' else '<'}{number[0]}{int(number[1:]) // 8}"
        return cls(np.dtype(code), domain == "c")

    def frame_bytes(self, channels: int) -> int:
        return self.component.itemsize * (1 + self.is_complex) * channels

    def decode(self, raw: bytes, channels: int) -> Samples:
        with np.errstate(invalid="ignore"):  # a signalling NaN is data like any other
            values = np.frombuffer(raw, self.component).astype(np.float64)
        return (values.view(np.complex128) if self.is_complex else values).reshape(-1, channels)
