"""The stored measurement of an empty scene."""

import logging
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from vitalradar_hal import InputError, StreamInfo
from vitalradar_hal.atomic import write_atomically

from ..config import Config
from ..dsp import Values

log = logging.getLogger(__name__)

FILE_NAME = "calibration.json"
MAX_BYTES = 8 * 2**20
RATE_TOLERANCE = 0.01

Pair = tuple[float, float]


class Calibration(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    version: Literal[1] = 1
    made: str
    """UTC, by the device's clock."""
    sample_rate_hz: float
    settings: dict[str, Any]
    """What else must be the same for it to hold."""
    leakage: list[Pair] = Field(min_length=1)
    """The static echo of each cell, in the samples' unit."""
    noise_rms: list[float]
    psns: list[Pair] = Field(min_length=100, max_length=100)
    rx_phases_deg: list[float] | None = None
    """Each receiver's phase, for an echo from straight ahead."""

    @property
    def pattern(self) -> Values:
        return np.array([complex(*pair) for pair in self.psns])

    def differences(self, info: StreamInfo, config: Config) -> list[str]:
        changed = changed_settings(self.settings, settings_of(info, config))
        if abs(info.sample_rate_hz / self.sample_rate_hz - 1) > RATE_TOLERANCE:
            changed.append("sample_rate_hz")
        return changed

    def save(self, state_dir: Path) -> Path:
        path = state_dir / FILE_NAME
        try:
            state_dir.mkdir(parents=True, exist_ok=True)
            write_atomically(path, self.model_dump_json().encode())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}; check state_dir") from None
        return path

    @classmethod
    def load(cls, info: StreamInfo, config: Config) -> Self | None:
        """None, with a warning, if the stored one cannot be used: sensing goes on without it."""
        if config.state_dir is None:
            return None
        path = config.state_dir / FILE_NAME
        try:
            with path.open("rb") as file:
                stored = cls.model_validate_json(file.read(MAX_BYTES))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValidationError):
            log.warning("%s is damaged or from a later release; run `vitalradar calibrate`", path)
            return None
        if changed := stored.differences(info, config):
            log.warning(
                "%s was made with another %s and is not used; run `vitalradar calibrate`",
                path,
                ", ".join(changed),
            )
            return None
        return stored


def settings_of(info: StreamInfo, config: Config) -> dict[str, Any]:
    stream = ("kind", "channels", "is_complex", "carrier_hz", "if_hz", "range_step_m")
    settings = {key: getattr(info, key) for key in (*stream, "range_start_m", "bandwidth_hz")}
    if config.source and config.source.type not in ("replay", "simulator"):
        own = config.source.model_dump(mode="json")
        settings |= {f"source.{key}": value for key, value in own.items()}
    return settings


def changed_settings(stored: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Of the keys that both have: a replay has no settings of its own, and releases add keys."""
    changed = [key for key in now if stored.get(key, now[key]) != now[key]]
    if "bandwidth_hz" in stored:
        return changed
    # Earlier releases misstated the BGT60's carrier and the X4's first range, of the same samples.
    slack = {"carrier_hz": RATE_TOLERANCE * (now["carrier_hz"] or 0) * (now["kind"] == "fmcw")}
    slack["range_start_m"] = now["range_step_m"] or 0
    return [
        key
        for key in changed
        if not (slack.get(key) and isinstance(stored[key], float | int))
        or abs(stored[key] - now[key]) > slack[key]
    ]
