"""Signs of life, from a second of samples."""

from dataclasses import dataclass, replace
from typing import Any

from vitalradar_hal import Samples, StreamInfo

from ...config import VitalsSettings
from ...dsp import Transforms
from ...evidence import Attention, Evidence, Observation, Reading
from ...intake.seconds import Second
from ...methods.guard import choose_method
from ...monitor.occupancy import LIKELY
from ...people.stages import Stages
from ...people.track import Track
from ...scene.calibration import Calibration
from ...trace import Trace
from .chest import Chest
from .presence import Occupancy, Signs

# The first release's thresholds. They can still be read, and govern nothing.
PULSING, STIRRING, LIVELY = 1.5, 5.0, 15.0
STIR_DECAY = 0.8


@dataclass(frozen=True)
class Sensed:
    signs: Signs
    breathing: Reading
    heart: Reading
    pause_s: int
    range_m: float | None
    snr_db: float | None = None


def only_track(seen: Observation) -> Observation:
    """As it was when one track was all."""
    return (
        replace(seen.tracks[0], problem=seen.problem, vibration_m_s2=seen.vibration_m_s2)
        if seen.tracks
        else seen
    )


class Sensing:
    def __init__(
        self,
        info: StreamInfo,
        settings: VitalsSettings,
        first: Samples,
        transforms: Transforms,
        calibration: Calibration | None,
    ) -> None:
        method = choose_method(settings, transforms, calibration)
        self._stages = Stages(
            info,
            settings,
            Second(0, first, 0, 0),
            transforms,
            calibration,
            method,
            has_one_track=True,
        )
        self._number = 0

    @property
    def _track(self) -> Track:
        entry = self._stages.tracks.entries.get(self._number)
        return (entry and entry.track) or Track(self._stages.radar)

    @property
    def baseband(self) -> Any:
        return self._stages.baseband

    @property
    def traces(self) -> list[Trace]:
        chest = self._track.subject.chest
        return chest.traces if chest else []

    @property
    def chest(self) -> Chest:
        subject, baseband = self._track.subject, self._stages.baseband
        chest = Chest(baseband.rate_hz, baseband.band_hz, Transforms())
        chest._found = replace(chest._found, breath=subject.listener.breath)
        chest.pauses.stopped = subject.listener.breath == "still"
        chest.pauses.quiet_s = chest.pauses.shallow_s = subject.listener.still_s
        return chest

    def skip(self, samples: Samples) -> None:
        self._stages.push(Second(0, samples, 0, 0), False, {0: Attention.HOLD})

    def push(self, samples: Samples, occupancy: Occupancy) -> Sensed:
        seen = only_track(
            self._stages.push(Second(0, samples, 0, 0), True, {0: occupancy._machine.attention})
        )
        evidence, subject = seen.evidence or Evidence(), self._track.subject
        chest = subject.chest
        signs = Signs(
            moving=seen.motion,
            large=self._track.scene.is_large,
            power=chest.floor * (subject.snr or 0) if chest else None,
            lively=(evidence.person or 0) >= LIKELY,
            alive=evidence.life == "alive",
            paused=evidence.breath == "still",
            breathing=seen.breathing.rate_bpm is not None,
            clear=evidence.breath == "regular",
            heartbeat=seen.heart.rate_bpm is not None,
            _evidence=evidence,
        )
        pause_s = subject.listener.still_s
        range_m = self._track.follower.range_m
        breathing, heart = seen.estimates or (seen.breathing, seen.heart)
        return Sensed(signs, breathing, heart, pause_s, range_m, seen.snr_db)
