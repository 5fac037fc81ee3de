"""`outputs.report_figures`, whose rescue plots were drawn from the probe's own state."""

from vitalradar_hal import StreamInfo

from ..events import Target
from ..reports.report_figures import Captioned, chest, scan, timeline
from ..rescue.pipeline import Listening

__all__ = ["Captioned", "chest", "rescue", "timeline"]


def rescue(listening: Listening, targets: tuple[Target, ...], info: StreamInfo) -> list[Captioned]:
    maps = listening.snapshot().maps
    return scan(maps, targets, info) if maps else []
