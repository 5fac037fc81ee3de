"""From lines to people: pairs echoes across receivers, and drops harmonics and multipath.

Two lines are one person's if their waveforms are coherent. The phases of two people's breathing
become unrelated within a minute or two, even at the same mean rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..dsp import TINY, Reals, Values, peak_offset
from ..multipath import FAINT_ECHO, IN_STEP, MUCH_WEAKER, OUT_OF_STEP, is_image
from .enhancers import moments
from .receiver import Line
from .spectra import Spectra

BODY_M = 0.4
SAME_RATE_BPM = 1.5
HARMONICS = 4
STANDS_OUT = 3.0
# A nearer echo of the same breath is the direct path if it is at least this strong.
DIRECT_SHARE = 0.1
# One person who changes rate leaves two lines too, but each in only part of the scan.
STEADY_SHARE = 0.35
# A second line at one range must be this strong: a body's own sway and tremor make weaker ones.
SECOND_PERSON_SHARE = 0.003
# Power of the coherent sum over that of noise. Noise passes it once in 3000 cells.
PAIRED_SNR = 8.0
RANGE_ERROR_M = 0.01


class Receiver(Protocol):
    """One receiver's spectra, segment by segment."""

    index: int
    noise: Reals
    spectra: Spectra

    def spectrum(self, cell: int) -> Reals:
        """Over the noise."""

    def cell_parts(self, cell: int) -> Values:
        """(segments, rates, 2)."""

    def correlated(self, reference: Values, rows: slice, cells: slice) -> Values:
        """(cells, 2): the sum over segments and those rates, weighted by the reference."""


@dataclass(frozen=True)
class Echo:
    cell: int
    range_m: float
    sigma_m: float


@dataclass
class Person:
    line: Line
    rate_bpm: float
    echoes: dict[int, Echo] = field(default_factory=dict)
    """By receiver."""
    others_m: list[float] = field(default_factory=list)
    """The ranges of all the lines that are taken to be theirs."""


class Grouper:
    """`slack_m[i][j]` is how far one body's range can differ between receivers i and j."""

    def __init__(
        self, maps: Sequence[Receiver], ranges_m: Reals, pulse_m: float, slack_m: Reals
    ) -> None:
        self._maps, self._ranges_m, self._pulse_m, self._slack_m = maps, ranges_m, pulse_m, slack_m
        self._spectra = maps[0].spectra

    def people(self, lines: list[Line]) -> list[Person]:
        """The strongest first."""
        people: list[Person] = []
        for line in sorted(lines, key=lambda line: -line.power):
            spectrum = self._maps[line.receiver].spectrum(line.cell)
            found = Person(line, self._spectra.rate_bpm(spectrum, line.row))
            owner = next((person for person in people if self._is_same(person, found)), None)
            if owner is None:
                people.append(owner := self._paired(found))
            elif self._is_direct_path(owner, found):
                owner.echoes = self._paired(found).echoes
            owner.others_m.append(float(self._ranges_m[line.cell]))
        return people

    def _is_same(self, person: Person, other: Person) -> bool:
        line = other.line
        order = self._harmonic(other.rate_bpm, person.rate_bpm)
        theirs = self._waveform(person.line.receiver, person.line.cell, line.row)
        own = self._waveform(line.receiver, line.cell, line.row)
        if self._is_at(person, line):
            each = (abs(own) ** 2).sum(axis=1)
            is_steady = len(each) > 2 and np.median(each) > STEADY_SHARE * each.mean()
            is_related = bool(order or self._harmonic(person.rate_bpm, other.rate_bpm))
            is_faint = line.power < SECOND_PERSON_SHARE * person.line.power
            return is_related or is_faint or not is_steady
        # Coherence is judged on what is not noise.
        energy = float((abs(own) ** 2).sum())
        signal = max(energy - own.size * self._maps[line.receiver].noise[line.cell], 0.3 * energy)
        shared = abs(np.vdot(theirs, own)) ** 2 / (float((abs(theirs) ** 2).sum()) * signal + TINY)
        # How strongly the person moves at this rate, against the line.
        source = float((abs(theirs) ** 2).sum()) / energy * self._stands_at(person, line.row)
        if order == 1:
            return bool(is_image(shared, source) or len(own) < 3 or source > FAINT_ECHO)
        if order:
            spectrum = self._maps[line.receiver].spectrum(line.cell)
            has_fundamental = spectrum[person.line.row] > max(STANDS_OUT, 0.2 * spectrum[line.row])
            in_step = source > 1 and shared > OUT_OF_STEP
            return bool(has_fundamental or in_step or source > MUCH_WEAKER)
        return bool(source > 1 and shared > (OUT_OF_STEP if source > FAINT_ECHO else IN_STEP))

    def _harmonic(self, rate_bpm: float, of_bpm: float) -> int:
        """Which harmonic the one rate is of the other; 0 for none."""
        order = max(round(rate_bpm / of_bpm), 1)
        tolerance_bpm = max(SAME_RATE_BPM * order, 0.6 * self._spectra.resolution_bpm)
        return order if order <= HARMONICS and abs(rate_bpm - order * of_bpm) < tolerance_bpm else 0

    def _stands_at(self, person: Person, row: int) -> bool:
        own = self._maps[person.line.receiver]
        return bool(own.spectrum(person.line.cell)[row] > STANDS_OUT)

    def _is_at(self, person: Person, line: Line) -> bool:
        echo = person.echoes.get(line.receiver)
        return bool(echo and abs(echo.range_m - self._ranges_m[line.cell]) < BODY_M)

    def _is_direct_path(self, owner: Person, other: Person) -> bool:
        line, echo = other.line, owner.echoes.get(other.line.receiver)
        is_nearer = echo is not None and self._ranges_m[line.cell] < echo.range_m - BODY_M
        is_same_rate = abs(other.rate_bpm - owner.rate_bpm) < SAME_RATE_BPM
        is_strong = line.margin >= 1 and line.power > DIRECT_SHARE * owner.line.power
        return bool(is_nearer and is_same_rate and is_strong)

    def _band(self, row: int) -> slice:
        """A few independent rates about `row`."""
        step = max(self._spectra.row(0.6 * self._spectra.resolution_bpm), 1)
        return slice(row - step, row + step + 1, step)

    def _waveform(self, receiver: int, cell: int, row: int) -> Values:
        """The cell's movement along its strongest line, as (segments, rates)."""
        parts = self._maps[receiver].cell_parts(cell)[:, self._band(row)]
        first, second, cross = moments(parts.reshape(-1, 2))
        angle = 0.5 * np.arctan2(2 * cross, first - second)
        return np.asarray(parts @ (np.cos(angle), np.sin(angle)))

    def _paired(self, person: Person) -> Person:
        """Finds the same waveform in each receiver, within the ranges that geometry allows."""
        line = person.line
        reference = self._waveform(line.receiver, line.cell, line.row)
        reference = reference.conj() / np.linalg.norm(reference)
        for own in self._maps:
            slack_m = self._slack_m[line.receiver, own.index] + self._pulse_m
            allowed = abs(self._ranges_m - self._ranges_m[line.cell]) <= slack_m
            first, last = np.flatnonzero(allowed)[[0, -1]]
            cells, profile = slice(max(first - 1, 0), last + 2), np.zeros(len(allowed))
            shared = own.correlated(reference, self._band(line.row), cells)
            profile[cells] = (abs(shared) ** 2).sum(axis=1)
            cell = int(np.where(allowed, profile, -1).argmax())
            # Neighbouring rates and segments share noise, which doubles it in the sum.
            snr = float(profile[cell] / (2 * own.noise[cell]))
            if snr > PAIRED_SNR or own.index == line.receiver:
                at = cell + peak_offset(np.log(profile + TINY), cell)
                range_m = float(np.interp(at, np.arange(len(profile)), self._ranges_m))
                sigma_m = float(np.hypot(self._pulse_m / np.sqrt(snr + TINY), RANGE_ERROR_M))
                person.echoes[own.index] = Echo(cell, range_m, sigma_m)
        return person
