"""One receiver's view of a scan: its map of rate against range, and the lines in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..dsp import TINY, Reals, Values
from .enhancers import PATCH, Enhancers, moments, power
from .spectra import FLOOR_BPM, MAX_BPM, MIN_BPM, Spectra

MAX_PEAKS = 60
# Where the surroundings hold more than noise, noise statistics say nothing. There a line must top
# them by this factor, which the plateau and the horns of a walker's spectrum do not reach.
CLUTTER_CONTRAST = 5.0
# Someone who paces quickly gives a comb of lines; breathing gives one, or two for two people.
MAX_RIVALS, RIVAL_SHARE = 1, 0.15
# What is left of a cell that was partly blanked holds the clutter's fringes.
BLANKED_SHARE, BLANKED_MARGIN, MASKED_SHARE = 0.15, 3.0, 0.6
RESTLESS = 3.0
# Each pass of a walker is a short pulse, whose comb reaches far above any breath's.
OVER_LOUD_FLOOR = 15.0
MAX_ONE_SIDEDNESS = 0.7
MASKING_POWER = 10.0


@dataclass(frozen=True)
class Line:
    receiver: int
    row: int
    cell: int
    power: float
    """In the samples' unit, to rank lines by."""
    margin: float
    """Over what it had to exceed."""


def noise_of(mean: Reals, along: Reals, looks: float, pulse_cells: float = 1) -> Reals:
    """Per cell, the variance of one part. It takes the power of that many quiet bins: the mean over
    all directions, and how much more the best has. Cells within a pulse share their noise."""
    pooled = float(np.median(mean))
    # Timing jitter on a strong echo lies along one line, as a breath does: take the worst one.
    own = mean + along
    stands_out = own > pooled * (1 + 4 / np.sqrt(looks))
    few = 1 + 3 / np.sqrt(looks * len(mean) / pulse_cells)  # the pooled figure's own error
    return np.asarray(np.where(stands_out, own * (1 + 1 / np.sqrt(looks)), pooled * few) + TINY)


def is_masked(level: Reals, noise: Reals, taken: Reals) -> NDArray[np.bool_]:
    return np.asarray((level > MASKING_POWER * noise.min()) | (taken >= MASKED_SHARE))


class ReceiverMap:
    def __init__(self, index: int, spectra: Spectra, taken: Reals, enhancers: Enhancers) -> None:
        """`taken` is the share of each cell that the removal of clutter took."""
        self.index, self.spectra, self.taken = index, spectra, taken
        segments, rates, _ = spectra.values.shape
        self.parts: Values = spectra.values.reshape(segments, rates, -1, 2)
        self._quiet = self.parts[:, spectra.row(FLOOR_BPM[0]) : spectra.row(FLOOR_BPM[1])]
        self.noise = self._noise()
        """Per cell, the variance of one part."""
        self._is_loud = self.noise > 1.5 * np.median(self.noise)
        self._weigh_segments()
        self.map = enhancers.map(self.parts, spectra.row(MAX_BPM + 13)) / self.noise

    def noise_covariance(self) -> Reals:
        """Between the parts of neighbouring cells."""
        rows = self._quiet.reshape(-1, *self._quiet.shape[2:]) / np.sqrt(self.noise)[:, None]
        if rows.shape[1] < 4 * PATCH:
            return np.eye(2 * PATCH)
        patches = np.lib.stride_tricks.sliding_window_view(rows, PATCH, axis=1).swapaxes(2, 3)
        samples = patches.reshape(-1, 2 * PATCH)
        covariance = (samples.conj().T @ samples).real.astype(float) + TINY * np.eye(2 * PATCH)
        spread = np.sqrt(covariance.diagonal())
        return np.asarray(covariance / np.outer(spread, spread))

    def lines(self, threshold: float, noise_mean: float) -> list[Line]:
        spectra, values = self.spectra, self.map
        padded = np.pad(values, 1)
        is_peak = values > threshold
        is_peak[: spectra.row(MIN_BPM)] = is_peak[spectra.row(MAX_BPM) + 1 :] = False
        is_peak &= (values >= padded[:-2, 1:-1]) & (values > padded[2:, 1:-1])
        absolute = padded * np.pad(self.noise, 1)
        is_peak &= absolute[1:-1, 1:-1] >= np.maximum(absolute[1:-1, :-2], absolute[1:-1, 2:])
        is_peak &= self.taken < MASKED_SHARE
        rows, cells = np.nonzero(is_peak)
        # Ranked by contrast, so that a walker's many peaks do not crowd out a weak victim.
        contrast = values[rows, cells] / values.mean(axis=0)[cells]
        found = []
        for i in np.argsort(-contrast, kind="stable")[:MAX_PEAKS]:
            row, cell = int(rows[i]), int(cells[i])
            needed = self._needed(row, cell, threshold, noise_mean)
            value = float(values[row, cell])
            if (
                value > needed
                and self._rivals(row, cell, threshold) <= MAX_RIVALS
                and self._one_sidedness(row, cell) < MAX_ONE_SIDEDNESS
            ):
                found.append(Line(self.index, row, cell, value * self.noise[cell], value / needed))
        return found

    def spectrum(self, cell: int) -> Reals:
        return self.map[:, cell]

    def cell_parts(self, cell: int) -> Values:
        return self.parts[:, :, cell]

    def correlated(self, reference: Values, rows: slice, cells: slice) -> Values:
        return np.tensordot(reference, self.parts[:, rows, cells], 2)

    def level(self, noise_mean: float) -> Reals:
        """Per cell, the noise and clutter that a breath must stand out from."""
        band = self.map[self.spectra.row(MIN_BPM) : self.spectra.row(25)]
        return np.asarray(np.maximum(np.median(band, axis=0) / noise_mean, 1) * self.noise)

    def is_masked(self, noise_mean: float) -> NDArray[np.bool_]:
        """Per cell: a weak breath could hide here."""
        return is_masked(self.level(noise_mean), self.noise, self.taken)

    def _noise(self) -> Reals:
        segments, rates, cells, _ = self._quiet.shape
        first, second, cross = moments(self._quiet.reshape(-1, cells, 2))
        looks = segments * rates * self.spectra.step_bpm / self.spectra.resolution_bpm
        return noise_of((first + second) / 2, np.hypot((first - second) / 2, cross), looks)

    def _weigh_segments(self) -> None:
        """Turns a cell's restless segments down, so that they do not drown its calm ones."""
        band = self.parts[:, self.spectra.row(MIN_BPM) : self.spectra.row(MAX_BPM) : 3]
        middle = band.shape[1] // 2
        level = np.partition(power(band), middle, axis=1)[:, middle]
        calm = RESTLESS * np.maximum(level.min(axis=0), 2 * self.noise)
        cells = np.flatnonzero((level > calm).any(axis=0))
        weights = calm[cells] / np.maximum(level[:, cells], calm[cells])
        self.parts[:, :, cells] *= weights[:, None, :, None]

    def _needed(self, row: int, cell: int, threshold: float, noise_mean: float) -> float:
        # The lowest quarter of each side: another person's line may fill the rest.
        sides = self.spectra.sides(self.map[:, cell], row)
        around = max(float(np.sort(side)[: (len(side) + 3) // 4].mean()) for side in sides)
        excess = max(around / noise_mean - 1.3, 0)
        needed = threshold + excess * max(threshold, CLUTTER_CONTRAST * noise_mean)
        if self._is_loud[cell]:
            needed = max(needed, OVER_LOUD_FLOOR * noise_mean)
        if self.taken[max(cell - 2, 0) : cell + 3].max() > BLANKED_SHARE:
            return max(needed, BLANKED_MARGIN * threshold)
        return needed

    def _one_sidedness(self, row: int, cell: int) -> float:
        """0 for a movement to and fro; 1 for the Doppler shift of a steady approach or retreat."""
        parts = self.parts[:, row, cell]
        return float(2 * abs((parts[:, 0] * parts[:, 1].conj()).imag).sum() / power(parts).sum())

    def _rivals(self, row: int, cell: int, threshold: float) -> int:
        """Other lines of like size in the cell, but for this one's second harmonic."""
        spectrum, spectra = self.map[:, cell], self.spectra
        inner = spectrum[1:-1]
        least = max(RIVAL_SHARE * spectrum[row], threshold)
        rows = (
            np.flatnonzero((inner > spectrum[:-2]) & (inner >= spectrum[2:]) & (inner > least)) + 1
        )
        rows = rows[rows >= spectra.row(MIN_BPM)]
        orders = np.clip(np.rint(rows / row), 1, 2)
        return int((abs(rows - orders * row) > spectra.row(3)).sum())
