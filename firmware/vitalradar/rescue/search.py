"""One look at everything heard so far: a window of cells in, the people in it out."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vitalradar_hal import StreamInfo

from ..config import RescueSettings
from ..dsp import Reals, Transforms, Values
from ..intake.baseband import Baseband
from . import clutter, track_before_detect
from .background import remove_background, remove_exponential
from .cfar import NullModel, effective_segments
from .enhancers import Enhancers
from .hearing import CellSpectra
from .locate import distance_error_m, locate
from .people import BODY_M, Grouper, Person
from .receiver import Line, ReceiverMap
from .single_cell import find_breath
from .spectra import MAX_BPM, MIN_BPM, SEGMENT_S, along_slow_time

# Above this carrier a breath turns the phase so far that its line dissolves into harmonics.
DISSOLVING_CARRIER_HZ = 15e9
# Movement this far behind a person who was found is taken to be their own multipath.
SHADOW_M = 1.0
# Paths are followed in this many cells of each receiver.
PATH_CELLS = 6
SHARP, NOISE_SLACK = 8.0, 1.3
SINE_BANDWIDTH = 1.23
SENSITIVITY_STEP_M = 0.5
# Nine in ten lie within this many standard deviations, on one side.
NINE_IN_TEN = 1.28


@dataclass(frozen=True)
class Finding:
    rate_bpm: float
    margin: float
    """The evidence over the threshold; at least 1."""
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
        self._null: NullModel | None = None
        self._cleaned: dict[int, Values] = {}
        self._dissolves = (info.carrier_hz or 0) > DISSOLVING_CARRIER_HZ
        self.profile: tuple[Reals, Reals] | None = None
        """Per cell of the first receiver, the strongest line and its threshold, over the noise."""
        self.maps: list[ReceiverMap] = []
        """Of the last look."""
        self._ranges_m: Reals = np.zeros(0)
        if range_filter := baseband.range_filter:
            self._ranges_m = range_filter.ranges_m
            self._pulse_cells = range_filter.pulse_cells
            self._pulse_m = range_filter.pulse_cells * range_filter.step_m
            self._enhancers = Enhancers(settings.enhancer, transforms, range_filter.is_matched)
        rx = np.array(info.rx_positions_m or [(0, 0, 0)] * info.receivers, float)
        # Geometry allows half the spacing; rubble may be slower than the setting says.
        self._slack_m = np.linalg.norm(rx[:, None] - rx, axis=2) * settings.permittivity**0.5 * 0.6

    @property
    def ranges_m(self) -> Reals:
        return self._ranges_m

    def look(self, z: Values) -> Look:
        """`z` is (frames, cells of all receivers)."""
        rate = self._settings.false_alarm_rate
        if not self._info.has_range:
            return Look(self._in_liveliest_cell(z, rate / z.shape[1]))
        dissolves = self._dissolves
        if dissolves and (found := self._in_liveliest_cell(z, rate / 2 / z.shape[1])):
            return Look(found)
        cells, static = len(self._ranges_m), self._baseband.static
        self.maps = [
            self._map(i, z[:, start : start + cells], static[start : start + cells])
            for i, start in enumerate(range(0, z.shape[1], cells))
        ]
        first = self.maps[0]
        self._null = self._null or NullModel(self._enhancers, first.noise_covariance())
        independent = first.spectra.independent_rates * z.shape[1] / self._pulse_cells
        follows = self._settings.follow_paths
        rate /= (1 + dissolves) * (1 + follows)
        threshold = self._null.threshold(rate, independent, len(first.parts))
        lines = [line for own in self.maps for line in own.lines(threshold, self._null.mean)]
        if follows:
            lines += self._path_lines(lines, rate * self._pulse_cells / z.shape[1])
        people = Grouper(self.maps, self._ranges_m, self._pulse_m, self._slack_m).people(lines)
        masked = first.is_masked(self._null.mean)
        findings = [self._finding(person) for person in people]
        for finding in findings:
            behind_m = self._ranges_m - (finding.range_m or 0)
            masked &= (behind_m < -BODY_M) | (behind_m > SHADOW_M)
        for i, (person, finding) in enumerate(zip(people, findings, strict=True)):
            line = person.line
            is_near = abs(self._ranges_m - self._ranges_m[line.cell]) < SHADOW_M
            is_restless = (masked | (self.maps[line.receiver].taken > 0))[is_near].any()
            findings[i] = replace(
                finding,
                cell=line.receiver * cells + line.cell,
                echoes_m=tuple(person.others_m),
                is_in_doubt=bool(is_restless or not self._is_sharp(line)),
                may_be_echo=i > 0,
            )
        level = first.level(self._null.mean)
        band = first.map[first.spectra.row(MIN_BPM) : first.spectra.row(MAX_BPM)]
        self.profile = band.max(axis=0), threshold * level / first.noise
        whole = max(int(2 * self._settings.window_s / SEGMENT_S) - 1, len(first.parts))
        now_db, best_db = (
            self._weakest_db(self._null, rate, independent, count)
            for count in (len(first.parts), whole if self._settings.transform == "welch" else 1)
        )
        over_db = np.where(masked, np.inf, 10 * np.log10(level / np.median(first.noise)))
        by_range = self._by_range(now_db + np.maximum(over_db, 0))
        return Look(tuple(findings), self._spans(masked), by_range, round(now_db - best_db, 1))

    def cell_spectra(self, z: Values, finding: Finding, by_doppler: bool | None) -> CellSpectra:
        if self._info.has_range and not self._dissolves:
            by_doppler = False
        rate_hz = self._baseband.rate_hz
        return CellSpectra(
            z[:, finding.cell], rate_hz, self._transforms, finding.rate_bpm, by_doppler
        )

    def _is_sharp(self, line: Line) -> bool:
        """Whether the line stands far above whatever is around it besides noise."""
        own = self.maps[line.receiver]
        spectrum = own.map[:, line.cell]
        around = max(float(side.mean()) for side in own.spectra.sides(spectrum, line.row))
        noise = self._null.mean if self._null else 1.0
        return bool(spectrum[line.row] - noise > SHARP * (around - noise * NOISE_SLACK))

    def _path_lines(self, lines: list[Line], chance: float) -> list[Line]:
        """Breaths that wander too far to make a line. `chance` is of a false one in each cell."""
        found, needed = [], -math.log(chance)
        taken_m = self._ranges_m[[line.cell for line in lines]]
        for own in self.maps:
            cells = own.faint_cells(PATH_CELLS)
            cells = cells[(abs(self._ranges_m[cells, None] - taken_m) > BODY_M).all(axis=1)]
            z, rate_hz = self._cleaned[own.index][:, cells], self._baseband.rate_hz
            paths = (
                track_before_detect.follow(z, own.noise[cells], rate_hz, self._transforms)
                if len(cells)
                else None
            )
            for i in np.flatnonzero((paths.log_ratio > needed) & paths.is_line) if paths else ():
                assert paths
                row, cell = own.spectra.row(paths.rate_bpm[i]), int(cells[i])
                row += int(own.map[row - 2 : row + 3, cell].argmax()) - 2
                power, margin = own.map[row, cell] * own.noise[cell], paths.log_ratio[i] / needed
                found.append(Line(own.index, row, cell, float(power), float(margin)))
        return found

    def _weakest_db(self, null: NullModel, rate: float, independent: float, segments: int) -> float:
        """The steady breath that is found nine times in ten, over the noise in 1 Hz."""
        threshold, spread = null.threshold(rate, independent, segments), NINE_IN_TEN**2
        spread /= effective_segments(segments)
        # Solves 1 + snr - threshold = sqrt(spread (1 + 2 snr)).
        snr = threshold - 1 + spread + math.sqrt(spread * (2 * threshold - 1 + spread))
        width_bpm = self.maps[0].spectra.resolution_bpm
        if segments > len(self.maps[0].parts) == 1 and self._settings.transform == "welch":
            width_bpm = SINE_BANDWIDTH * 60 / SEGMENT_S
        return 10 * math.log10(snr * width_bpm / 60)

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

    def _map(self, index: int, z: Values, static: Values) -> ReceiverMap:
        rate_hz, settings = self._baseband.rate_hz, self._settings
        if settings.background == "exponential":
            moving = remove_exponential(z, rate_hz)
        else:
            moving = remove_background(z, static, rate_hz)
        # The newest steps are enough for the median cell's noise.
        noise = float(np.median(np.mean(abs(np.diff(moving[-60:], axis=0)) ** 2, axis=0))) / 2
        moving, taken = clutter.METHODS[settings.clutter](moving, rate_hz, noise)
        self._cleaned[index] = moving
        columns = np.ascontiguousarray(moving).view(moving.real.dtype)
        spectra = along_slow_time(columns, rate_hz, self._transforms, settings.transform == "welch")
        return ReceiverMap(index, spectra, taken, self._enhancers)

    def _in_liveliest_cell(self, z: Values, false_alarm_rate: float) -> tuple[Finding, ...]:
        cell = int(z.var(axis=0).argmax())
        own = z[:, cell].astype(np.complex128)
        breath = find_breath(own, self._baseband.rate_hz, self._transforms, false_alarm_rate)
        if breath is None:
            return ()
        if self._baseband.ranges_m is None:
            return (Finding(*breath, cell=cell),)
        return (Finding(*breath, float(self._baseband.ranges_m[cell]), None, BODY_M / 2, cell),)

    def _finding(self, person: Person) -> Finding:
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
            return Finding(person.rate_bpm, person.line.margin, echoes[0].range_m, *fix)
        error_m = distance_error_m(echoes[0].range_m, settings.permittivity)
        unseen_m = float(self._slack_m[0, receivers[0]])  # if the first receiver missed it
        sigma_m = float(np.linalg.norm([echoes[0].sigma_m, error_m, unseen_m]))
        return Finding(person.rate_bpm, person.line.margin, echoes[0].range_m, None, sigma_m)

    def _spans(self, masked: NDArray[np.bool_]) -> tuple[tuple[float, float], ...]:
        edges = np.flatnonzero(np.diff(masked, prepend=False, append=False))
        ends_m = self._ranges_m[edges - np.arange(len(edges)) % 2].round(2).tolist()
        return tuple(zip(ends_m[::2], ends_m[1::2], strict=True))
