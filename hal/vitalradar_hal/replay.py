"""A recording played as if it were a radar."""

from collections.abc import Generator
from typing import Literal

from pydantic import Field

from .files import open_recording
from .settings import ConfigPath, SourceSettings
from .source import Block, Source

Speed = Field(default=1.0, ge=0, le=10000, description="Times real time; 0 is as fast as possible.")


class ReplaySettings(SourceSettings):
    type: Literal["replay"] = "replay"
    path: ConfigPath
    """The recording."""
    speed: float = Speed
    loop: bool = False
    """Start again at the end."""

    def open(self) -> Source:
        return Replay(open_recording(self.path), self.speed, self.loop)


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
