"""One recording's way through the pipeline, to the summary, the report and EDF of each zone."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

from vitalradar_hal import Block, Source

from ..config import Config
from ..events import Event
from ..outputs import Output
from ..processor import Processor
from ..scene.calibration import Calibration
from .one_zone import OneZone
from .playback import play
from .summary import Summary
from .timeline import Timeline
from .wall_clock import WallClock


class Analysis:
    """Ask for each result, then `run`."""

    def __init__(self, source: Source, config: Config) -> None:
        self._source, self.zones = source, config.zone_names or (None,)
        self.processor = Processor(source.info, config, Calibration.load(source.info, config))
        self._outputs: list[Output] = []
        self._iq: Output | None = None

    def add(self, outputs: Mapping[str | None, Output]) -> None:
        """One for each zone."""
        monitor = self.processor.monitor
        self._outputs += [OneZone(own, zone, monitor) for zone, own in outputs.items()]

    def summaries(self, read: str) -> dict[str | None, Summary]:
        source, waiting = self._source, self.processor.monitor.waiting
        summaries = {
            zone: Summary(read, source.started, source.clock_steps, partial(waiting, zone))
            for zone in self.zones
        }
        self.add(summaries)
        return summaries

    def edf(self, path: Path, overwrite: bool) -> Callable[[], list[Path]]:
        """Call the result after the run. It writes the files, and names them."""
        from .edf_export import IqSamples, write_edf  # few runs need its library

        source = self._source
        info, clock = source.info, WallClock(source.started, source.clock_steps)
        timelines = {zone: Timeline(self.processor, info, clock, zone) for zone in self.zones}
        self.add(timelines)
        self._iq = iq = IqSamples(info)
        return partial(write_edf, path, timelines, iq, overwrite)

    def run(
        self, blocks: Iterable[Block], every_event: Callable[[Event], None] | None = None
    ) -> None:
        rate_hz = self._source.info.sample_rate_hz
        for event in play(self.processor, self._kept(blocks), rate_hz, every_event):
            for output in self._outputs:
                output.publish(event)

    def _kept(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if self._iq:
                self._iq.samples(block)
            yield block
