"""A recording played as if it were a radar."""

from collections.abc import Generator
from dataclasses import fields
from typing import Literal

from pydantic import Field

from .files import FileOptions, open_recording
from .files.options import IqOrder, PhaseUnit, TiLayout
from .settings import ConfigPath, SourceSettings
from .source import MAX_RATE_HZ, MIN_RATE_HZ, Block, Source

Speed = Field(default=1.0, ge=0, le=10000, description="Times real time; 0 is as fast as possible.")


class ReplaySettings(SourceSettings):
    type: Literal["replay"] = "replay"
    path: ConfigPath
    """The recording."""
    speed: float = Speed
    loop: bool = False
    """Start again at the end."""
    rate_hz: float | None = Field(default=None, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    """For a file that lacks it, as --rate."""
    carrier_hz: float | None = Field(default=None, ge=1e6, le=1e12)
    """As --carrier."""
    columns: tuple[str, ...] = ()
    """As --columns."""
    range_step_m: float | None = Field(default=None, gt=0, lt=100)
    """As --range-step."""
    radar_config: ConfigPath | None = None
    """As --radar-config."""
    datatype: str | None = None
    """As --datatype."""
    session: int | None = Field(default=None, ge=0)
    """As --session."""
    phase: bool | None = None
    """As --phase; false is --no-phase."""
    phase_unit: PhaseUnit | None = None
    """As --phase-unit."""
    ti_layout: TiLayout | None = None
    """As --ti-layout."""
    iq_order: IqOrder | None = None
    """As --iq-order."""

    def open(self) -> Source:
        options = FileOptions(**{key.name: getattr(self, key.name) for key in fields(FileOptions)})
        return Replay(open_recording(self.path, options), self.speed, self.loop)


class Replay(Source):
    def __init__(self, recording: Source, speed: float, loop: bool) -> None:
        self.info = recording.info
        self.speed = speed
        self.frames = None if loop else recording.frames
        self._recording = recording
        self._loop = loop

    def blocks(self) -> Generator[Block, None, None]:
        yield from self._recording.blocks()
        while self._loop:
            yield from self._recording.blocks()
