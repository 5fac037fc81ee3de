"""The seat and room pipeline: it starts the stages, and carries their memory over a restart."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from vitalradar_hal import StreamInfo

from ..config import Config
from ..dsp import Transforms
from ..evidence import Attention, Evidence, Observation
from ..intake.seconds import Second
from ..memory import Memory
from ..methods.guard import choose_method
from ..scene.calibration import Calibration
from ..snapshot import Snapshot
from .stages import Stages
from .zones import check_zones

LASTING = ("empty", "echo", "calibrated")
"""The keys of the memory that hold however long the stop was."""


class SeatPipeline:
    def __init__(
        self,
        info: StreamInfo,
        config: Config,
        calibration: Calibration | None,
        has_one_track: bool = False,
    ) -> None:
        self._has_one_track = has_one_track
        check_zones(config.zones, info)
        self._info, self._config, self._calibration = info, config, calibration
        self._transforms = Transforms(config.dsp.arithmetic)
        self._method = choose_method(config.vitals, self._transforms, calibration)
        self.stages: Stages | None = None
        self._memory: Memory = {}
        self._calibrated = calibration.made if calibration else None
        # A tone's phase is new at each start, and with it every static echo.
        has_tone = info.kind == "low_if" or (config.source and config.source.type == "pluto")
        self._keeps_echo = not has_tone
        is_device = config.source and config.source.type in ("bgt60", "ti")
        needs_phases = is_device and any(zone.angle_deg for zone in config.zones)
        self._lacks_phases = needs_phases and not (calibration and calibration.rx_phases_deg)

    def measure(
        self, second: Second, is_sound: bool, attention: Mapping[int, Attention]
    ) -> Observation:
        seen = self._measure(second, is_sound, attention)
        if self._lacks_phases and not seen.problem:
            seen = replace(
                seen, problem="angles may be wrong; run `vitalradar calibrate --receivers`"
            )
        return replace(seen, estimator_problem=self._method.problem) if self._method else seen

    def _measure(
        self, second: Second, is_sound: bool, attention: Mapping[int, Attention]
    ) -> Observation:
        if self.stages:
            return self.stages.push(second, is_sound, attention)
        if is_sound:
            config = self._config
            self.stages = Stages(
                self._info,
                config.vitals,
                second,
                self._transforms,
                self._calibration,
                self._method,
                config.zones,
                self._has_one_track,
            )
            self.recall(self._memory)
            for number, entry in self.stages.tracks.entries.items():
                if entry.track and attention.get(number, Attention.SEARCH).follows:
                    entry.track.leaving.interrupt()
        waiting = Observation.blind("warming_up" if is_sound else "fault")
        return replace(waiting, evidence=Evidence(), targets=() if self._info.has_range else None)

    def snapshot(self, track: int = 0) -> Snapshot:
        entry = self.stages.tracks.entries.get(track) if self.stages else None
        if not (self.stages and entry and entry.track):
            return Snapshot()
        baseband, subject, echo = self.stages.baseband, entry.track.subject, None
        if baseband.range_filter and subject.activity:
            ranges_m, activity = baseband.range_filter.ranges_m, subject.activity
            echo = ranges_m, (activity.breath / activity.floor)[: len(ranges_m)]
        trace = subject.chest.traces[0] if subject.chest and subject.chest.traces else None
        return Snapshot(baseband.rate_hz, trace, echo=echo)

    def new_scan(self) -> None:
        """A seat has no scans."""

    def remember(self) -> Memory:
        if not self.stages:
            return {key: value for key, value in self._memory.items() if key != "zones"}
        entries = self.stages.tracks.entries
        return {
            "empty": self.stages.empty.remember(),
            "tracks": {
                str(n): entry.track.remember() for n, entry in entries.items() if entry.track
            },
            "calibrated": self._calibrated,
        }

    def recall(self, memory: Memory) -> None:
        """`zones` has the zone of each track that is to go on."""
        self._memory = memory
        if not self.stages or not memory:
            return
        # What is of another radar, or damaged, is left out: the person is still expected.
        unusable = suppress(KeyError, TypeError, ValueError, AttributeError)
        with unusable:
            memory = _from_one_track(memory)
        with unusable:
            # A calibration that was made during the stop knows the empty scene better.
            is_newest = self._calibrated in (None, memory.get("calibrated", self._calibrated))
            if self._keeps_echo and is_newest:
                self.stages.empty.recall(memory["empty"])
        if "zones" in memory:
            self.stages.tracks.expect(memory["zones"])
        for number in memory.get("zones", ()):
            with unusable:
                own = memory["tracks"][str(number)]
                self.stages.tracks.recall(number, own if self._keeps_echo else own | {"body": {}})
        if self.stages.mixture:
            entries = self.stages.tracks.entries.values()
            self.stages.mixture.clusters = [entry.cluster for entry in entries if entry.cluster]
            self.stages.tracks.interrupt()


def _from_one_track(memory: Memory) -> Memory:
    """Versions 1 and 2 of `occupancy.json` had one track, and the empty scene among its echoes."""
    if "echo" not in memory:
        return memory
    body = dict(memory["echo"])
    empty = {"echo": body.pop("empty", None)}
    return memory | {"empty": empty, "tracks": {"0": {"body": body, "usual": memory.get("usual")}}}
