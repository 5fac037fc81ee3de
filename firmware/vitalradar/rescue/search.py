"""One look at everything heard so far: a window of cells in, the people in it out."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import StreamInfo
from vitalradar_native.stages.columns import step_power

from ..config import RescueSettings
from ..dsp import Reals, Transforms, Values
from ..intake.baseband import Baseband
from ..snapshot import RangeMaps
from . import clutter
from .background import remove_background, remove_exponential
from .detector import Cleaned, Detection, Detector, Verdict
from .hearing import CellSpectra
from .locate import distance_error_m, locate
from .map_detector import MapDetector
from .people import BODY_M, Grouper, Person
from .receiver import is_masked
from .sequential import SequentialDetector
from .single_cell import find_breath
from .spectra import MAX_BPM, MIN_BPM

# Above this carrier a breath turns the phase so far that its line dissolves into harmonics.
DISSOLVING_CARRIER_HZ = 15e9
# Movement this far behind a person who was found is taken to be their own multipath.
SHADOW_M = 1.0
SENSITIVITY_STEP_M = 0.5


@dataclass(frozen=True)
class Finding:
    rate_bpm: float
    margin: float
    """The evidence over the threshold."""
    range_m: float | None = None
    position_m: tuple[float, ...] | None = None
    uncertainty_m: float | None = None
    cell: int = 0
    """Among those of all receivers."""
    echoes_m: tuple[float, ...] = ()
    is_in_doubt: bool = False
    """Something else moves nearby."""
    may_be_echo: bool = False
    """Someone stronger has been found."""
    is_proven: bool | None = None
    """By a sequential test. Without one it is None, and further looks must confirm the find."""


@dataclass(frozen=True)
class Look:
    findings: tuple[Finding, ...] = ()
    masked_m: tuple[tuple[float, float], ...] = ()
    weakest_db: tuple[tuple[float, float | None], ...] = ()
    gain_db: float | None = None


class Search:
    def __init__(
        self, info: StreamInfo, settings: RescueSettings, baseband: Baseband, transforms: Transforms
    ) -> None:
        self._info, self._settings = info, settings
        self._baseband, self._transforms = baseband, transforms
        self._dissolves = (info.carrier_hz or 0) > DISSOLVING_CARRIER_HZ
        self.last: Detection | None = None
        self._ranges_m: Reals = np.zeros(0)
        self._detector: Detector
        if cells := baseband.range_filter:
            self._ranges_m, self._pulse_m = cells.ranges_m, cells.pulse_cells * cells.step_m
            self._detector = (
                MapDetector(baseband.rate_hz, cells, settings, transforms)
                if settings.uses_map
                else SequentialDetector(
                    baseband.rate_hz, cells.pulse_cells, settings.window_s, transforms
                )
            )
        rx = np.array(info.rx_positions_m or [(0, 0, 0)] * info.receivers, float)
        # Geometry allows half the spacing; rubble may be slower than the setting says.
        self._slack_m = np.linalg.norm(rx[:, None] - rx, axis=2) * settings.permittivity**0.5 * 0.6

    @property
    def ranges_m(self) -> Reals:
        return self._ranges_m

    @property
    def is_sequential(self) -> bool:
        return self._info.has_range and not (self._dissolves or self._settings.uses_map)

    def look(self, z: Values, t: int | None = None) -> Look:
        """`z` is (frames, cells of all receivers), after `t` seconds of the scan."""
        rate = self._settings.false_alarm_rate / (1 + (self._dissolves and self._info.has_range))
        if not self._info.has_range or self._dissolves:
            found = self._in_liveliest_cell(z, rate / z.shape[1])
            if found or not self._info.has_range:
                return Look(found)
        count, static = len(self._ranges_m), self._baseband.static
        self.last = None  # it holds the last windows
        windows = [
            self._cleaned(z[:, start : start + count], static[start : start + count])
            for start in range(0, z.shape[1], count)
        ]
        t = round(len(z) / self._baseband.rate_hz) if t is None else t
        self.last = seen = self._detector.detect(t, windows, rate)
        people = Grouper(seen.receivers, self._ranges_m, self._pulse_m, self._slack_m).people(
            seen.lines
        )
        weighed = [(own, verdict) for own in people if (verdict := self._detector.weigh(own.line))]
        findings = [self._finding(*both) for both in weighed]
        noise = seen.receivers[0].noise
        masked = is_masked(seen.level, noise, windows[0].taken)
        for finding in findings:
            behind_m = self._ranges_m - (finding.range_m or 0)
            masked &= (behind_m < -BODY_M) | (behind_m > SHADOW_M)
        for i, (person, verdict) in enumerate(weighed):
            line = person.line
            is_near = abs(self._ranges_m - self._ranges_m[line.cell]) < SHADOW_M
            is_restless = (masked | (windows[line.receiver].taken > 0))[is_near].any()
            findings[i] = replace(
                findings[i],
                cell=line.receiver * count + line.cell,
                echoes_m=tuple(person.others_m),
                is_in_doubt=bool(is_restless or not verdict.is_sharp),
                may_be_echo=i > 0,
                is_proven=verdict.is_proven,
            )
        now_db, best_db = seen.weakest_db
        over_db = np.where(masked, np.inf, 10 * np.log10(seen.level / np.median(noise)))
        by_range = self._by_range(now_db + np.maximum(over_db, 0))
        return Look(tuple(findings), self._spans(masked), by_range, round(now_db - best_db, 1))

    def shown(self, z: Values) -> tuple[RangeMaps, tuple[Reals, Reals]] | None:
        """The first receiver's maps; and by cell, its strongest line and that line's threshold."""
        if not (seen := self.last):
            return None
        radargram, step_bpm = z[:, : len(self._ranges_m)], seen.step_bpm
        maps = RangeMaps(self._ranges_m, radargram, self._baseband.rate_hz, seen.power, step_bpm)
        band = seen.power[round(MIN_BPM / step_bpm) : round(MAX_BPM / step_bpm)]
        return maps, (band.max(axis=0), seen.threshold * seen.level / seen.receivers[0].noise)

    def cell_spectra(self, z: Values, finding: Finding, by_doppler: bool | None) -> CellSpectra:
        if self._info.has_range and not self._dissolves:
            by_doppler = False
        rate_hz = self._baseband.rate_hz
        return CellSpectra(
            z[:, finding.cell], rate_hz, self._transforms, finding.rate_bpm, by_doppler
        )

    def _by_range(self, weakest_db: Reals) -> tuple[tuple[float, float | None], ...]:
        """The worst of each step, by its start; None where movement masks it."""
        steps = (self._ranges_m // SENSITIVITY_STEP_M).astype(int)
        worst = (
            (step, float(weakest_db[steps == step].max())) for step in np.unique(steps).tolist()
        )
        return tuple(
            (step * SENSITIVITY_STEP_M, round(db, 1) if math.isfinite(db) else None)
            for step, db in worst
        )

    def _cleaned(self, z: Values, static: Values) -> Cleaned:
        rate_hz, settings = self._baseband.rate_hz, self._settings
        if settings.background == "exponential":
            moving = remove_exponential(z, rate_hz)
        else:
            moving = remove_background(z, static, rate_hz)
        # The newest steps are enough for the median cell's noise.
        noise = float(np.median(step_power(moving[-60:]))) / 2
        return Cleaned(*clutter.METHODS[settings.clutter](moving, rate_hz, noise))

    def _in_liveliest_cell(self, z: Values, false_alarm_rate: float) -> tuple[Finding, ...]:
        cell = int(z.var(axis=0).argmax())
        own = z[:, cell].astype(np.complex128)
        breath = find_breath(own, self._baseband.rate_hz, self._transforms, false_alarm_rate)
        if breath is None:
            return ()
        if self._baseband.ranges_m is None:
            return (Finding(*breath, cell=cell),)
        return (Finding(*breath, float(self._baseband.ranges_m[cell]), None, BODY_M / 2, cell),)

    def _finding(self, person: Person, verdict: Verdict) -> Finding:
        info, settings = self._info, self._settings
        receivers = sorted(person.echoes)
        echoes = [person.echoes[receiver] for receiver in receivers]
        fix = None
        if len(echoes) > 1 and info.rx_positions_m:
            fix = locate(
                info.tx_position_m or info.rx_positions_m[0],
                [info.rx_positions_m[receiver] for receiver in receivers],
                [echo.range_m for echo in echoes],
                [echo.sigma_m for echo in echoes],
                settings.localisation,
                settings.permittivity,
            )
        # Two of three receivers would put the person in a plane that they need not be in.
        if fix and len(echoes) >= min(info.receivers, 3):
            return Finding(person.rate_bpm, verdict.margin, echoes[0].range_m, *fix)
        error_m = distance_error_m(echoes[0].range_m, settings.permittivity)
        unseen_m = float(self._slack_m[0, receivers[0]])  # if the first receiver missed it
        sigma_m = float(np.linalg.norm([echoes[0].sigma_m, error_m, unseen_m]))
        return Finding(person.rate_bpm, verdict.margin, echoes[0].range_m, None, sigma_m)

    def _spans(self, masked: NDArray[np.bool_]) -> tuple[tuple[float, float], ...]:
        edges = np.flatnonzero(np.diff(masked, prepend=False, append=False))
        ends_m = self._ranges_m[edges - np.arange(len(edges)) % 2].round(2).tolist()
        return tuple(zip(ends_m[::2], ends_m[1::2], strict=True))
