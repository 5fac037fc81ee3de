"""The default detector: a sequential test for each range, on all that has been heard so far.

A line is a find as soon as the chance that noise or clutter would make one in a scan is under the
false-alarm rate. Noise passes a likelihood ratio of x with a chance of about 1 / x. Clutter has a
chance of its own, which the chest model raises or lowers.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..dsp import TINY, Reals, Transforms, Values
from .cfar import steady_snr
from .chest_judge import LEAST_ODDS, MOST_ODDS, ChestJudge
from .clutter_chance import clutter_chances
from .detector import Cleaned, Detection, Verdict
from .likelihood import Periodogram, Ratios, log_sum
from .receiver import MASKED_SHARE, Line, noise_of
from .segments import Segments
from .spectra import FLOOR_BPM, MAX_BPM, MIN_BPM

# How many independent chances a scan gives to noise, for each pulse length of range, and to
# clutter. Both are measured: `make bench-rescue`.
NOISE_CHANCES, CLUTTER_CHANCES = 0.6, 100.0
# A line is listed as a candidate from this many times the chance that makes it a find.
CANDIDATE = 20.0
LINES_PER_CELL, APART_BPM, APART_SHARE = 3, 4.0, 0.25
MOST_LINES = 60
SHOWN_KIND, SHOWN_STEP_BPM = 2, 0.5


class _Doubts(NamedTuple):
    """A line's chances of being false, each over the false-alarm rate."""

    log_noise: float
    sway: float
    pulses: float
    rate_bpm: float | None
    """None for a cell's second line."""

    def total(self, chest_odds: float) -> float:
        return math.exp(self.log_noise) + self.sway / chest_odds + self.pulses + TINY


class SequentialDetector:
    def __init__(
        self, rate_hz: float, pulse_cells: float, window_s: float, transforms: Transforms
    ) -> None:
        self._rate_hz, self._pulse_cells, self._window_s = rate_hz, pulse_cells, window_s
        self._transforms = transforms
        self._judges: dict[int, ChestJudge] = {}
        self._windows: Sequence[Cleaned] = ()
        self._doubts: dict[Line, _Doubts] = {}
        self._needed = self._clutter_weight = 0.0

    def detect(self, t: int, windows: Sequence[Cleaned], false_alarm_rate: float) -> Detection:
        pulses = max(sum(len(own.taken) for own in windows) / self._pulse_cells, 1)
        # Early looks come thick in proportion to what is heard, so each may risk less.
        longer = max(self._window_s * self._rate_hz / len(windows[0].z), 1)
        self._needed = math.log(NOISE_CHANCES * pulses * longer / false_alarm_rate)
        self._clutter_weight = CLUTTER_CHANCES / false_alarm_rate
        self._windows, self._doubts = windows, {}
        receivers: list[Segments] = []
        for index, (z, taken) in reversed(list(enumerate(windows))):  # the first is shown
            self._judges.setdefault(index, ChestJudge(self._rate_hz)).next_look(t)
            heard = Periodogram(z, self._rate_hz, self._transforms)
            noise = _noise(heard, self._pulse_cells)
            # A raised floor is clutter's, and uneven. So its excess counts twice.
            ratios = Ratios(heard, np.maximum(noise, 2 * noise - np.median(noise)))
            receivers.insert(0, Segments(index, z, noise, self._rate_hz, self._transforms))
            self._doubts |= self._lines(receivers[0], heard, ratios, taken)
        # A steady line's threshold stays: it has more rates to lie at, and the risk allowed grows.
        weakest = steady_snr(self._threshold(heard, 0), 1) * heard.resolution_bpm / 60
        return Detection(
            receivers=receivers,
            lines=list(self._doubts),
            level=_level(heard, noise),
            power=_shown(heard, ratios),
            step_bpm=SHOWN_STEP_BPM,
            threshold=self._threshold(heard, SHOWN_KIND),
            weakest_db=(10 * math.log10(weakest), 10 * math.log10(weakest / longer)),
        )

    def weigh(self, line: Line) -> Verdict | None:
        doubts = self._doubts[line]
        doubt = doubts.total(LEAST_ODDS)
        if doubt > 1:  # the chest model could change the outcome
            z = self._windows[line.receiver].z
            doubt = doubts.total(self._judges[line.receiver].odds(z, line.cell, doubts.rate_bpm))
        if doubt > CANDIDATE:
            return None
        spare = -doubts.log_noise if doubt <= 1 else -math.log(doubt)
        return Verdict(1 + spare / self._needed, doubt <= 1)

    def _lines(
        self, receiver: Segments, heard: Periodogram, ratios: Ratios, taken: Reals
    ) -> Iterator[tuple[Line, _Doubts]]:
        least = self._needed - math.log(CANDIDATE)
        cells, best, log_ratios = _peaks(heard, ratios, taken < MASKED_SHARE, least)
        if not len(cells):
            return
        angles = np.arctan2(ratios.sines[cells, best], ratios.cosines[cells, best])
        rates_bpm, noise = heard.models.rates_bpm[best], float(np.median(receiver.noise))
        *both, is_second = clutter_chances(heard, noise, cells, rates_bpm, angles)
        chances = self._clutter_weight * np.array(both)
        for i in np.argsort(chances.sum(axis=0))[:MOST_LINES].tolist():
            (sway, pulses), rate_bpm = chances[:, i].tolist(), float(rates_bpm[i])
            log_noise = self._needed - float(log_ratios[i])
            doubts = _Doubts(log_noise, sway, pulses, None if is_second[i] else rate_bpm)
            if doubts.total(MOST_ODDS) > CANDIDATE:
                continue
            if line := _line(receiver, int(cells[i]), rate_bpm, 1 / doubts.total(1)):
                yield line, doubts

    def _threshold(self, heard: Periodogram, kind: int) -> float:
        """The power with which one model of this kind is enough."""
        is_kind = heard.models.kinds == kind
        weighted = self._needed + np.median(heard.models.costs[is_kind])
        return float(
            (weighted + math.log(math.pi * weighted) / 2) / np.median(heard.models.gains[is_kind])
        )


def _peaks(
    heard: Periodogram, ratios: Ratios, is_open: Values, least: float
) -> tuple[Values, Values, Reals]:
    """The lines whose log ratio is over the least, where each is strongest along range: their
    cells, their best models, and the log ratios of all the models about those."""
    is_possible = ratios.logs.max(axis=1) > least - math.log(ratios.logs.shape[1])
    cells = np.flatnonzero(is_possible & is_open)
    cells = cells[log_sum(ratios.logs[cells]) > least]
    logs, rates_bpm, found = ratios.logs[cells], heard.models.rates_bpm, []
    around = (cells + np.array([[0], [-1], [1]])).clip(0, len(is_open) - 1)
    for _ in range(LINES_PER_CELL):
        best = logs.argmax(axis=1)
        apart_bpm = np.maximum(APART_BPM, APART_SHARE * rates_bpm[best, None])
        is_own = abs(rates_bpm - rates_bpm[best, None]) <= apart_bpm
        own, logs = log_sum(np.where(is_own, logs, -1e3)), np.where(is_own, -1e3, logs)
        power = ratios.weighted[around, best] * ratios.noise[around]
        is_line = (own > least) & (power[0] >= power.max(axis=0))
        found.append((cells[is_line], best[is_line], own[is_line]))
    cells, best, own = map(np.concatenate, zip(*found, strict=True))
    return cells, best, own


def _noise(heard: Periodogram, pulse_cells: float) -> Reals:
    quiet = heard.moments[..., int(heard.moments.shape[2] * FLOOR_BPM[0] / FLOOR_BPM[1]) :]
    mean, cosines, sines = quiet.mean(axis=2)
    looks = quiet.shape[2] * heard.step_bpm / heard.resolution_bpm
    return noise_of(mean, np.hypot(cosines, sines), looks, pulse_cells)


def _level(heard: Periodogram, noise: Reals) -> Reals:
    band = heard.moments[0, :, int(MIN_BPM / heard.step_bpm) : int(25 / heard.step_bpm)]
    middle = band.shape[1] // 2
    return np.asarray(np.maximum(np.partition(band, middle, axis=1)[:, middle], noise))


def _shown(heard: Periodogram, ratios: Ratios) -> Reals:
    """One kind of line's power, on an even grid of rates from 0."""
    own = np.flatnonzero(heard.models.kinds == SHOWN_KIND)
    grid_bpm = np.arange(0, MAX_BPM, SHOWN_STEP_BPM)
    nearest = own[abs(heard.models.rates_bpm[own] - grid_bpm[:, None]).argmin(axis=1)]
    power = (ratios.weighted[:, nearest] / heard.models.gains[nearest]).T
    return np.where(grid_bpm[:, None] < MIN_BPM, 1, power)


def _line(receiver: Segments, cell: int, rate_bpm: float, margin: float) -> Line | None:
    """At the top of the same line in Welch's spectrum, by which lines are grouped into people.
    None if that has no top here, as on the skirt of a stronger line."""
    spectrum, row = receiver.spectrum(cell), receiver.spectra.row(rate_bpm)
    row += int(spectrum[row - 2 : row + 3].argmax()) - 2
    if spectrum[row] < spectrum[row - 1 : row + 2].max() or row < receiver.spectra.row(MIN_BPM):
        return None
    return Line(receiver.index, row, cell, float(spectrum[row] * receiver.noise[cell]), margin)
