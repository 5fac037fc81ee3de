"""Welch's segments of one receiver, worked out only for the cells that are asked about."""

import numpy as np

from ..dsp import Reals, Transforms, Values
from .enhancers import along_best_line
from .spectra import Spectra, along_slow_time, segmenting


class Segments:
    """It offers what `people.Grouper` reads of a `ReceiverMap`."""

    def __init__(
        self, index: int, z: Values, noise: Reals, rate_hz: float, transforms: Transforms
    ) -> None:
        self.index, self.noise = index, noise
        self._z, self._rate_hz, self._transforms = z, rate_hz, transforms
        self._cells: dict[int, tuple[Spectra, Reals]] = {}
        self.spectra = self._of(0)[0]

    def spectrum(self, cell: int) -> Reals:
        return self._of(cell)[1]

    def cell_parts(self, cell: int) -> Values:
        return self._of(cell)[0].values

    def correlated(self, reference: Values, rows: slice, cells: slice) -> Values:
        """The same sum as over the spectra, as one template along slow time."""
        start, window, n = segmenting(len(self._z), self._rate_hz)
        turns = np.outer(np.arange(n)[rows], np.arange(len(window))) / n
        halves = reference @ (window * np.exp(-2j * np.pi * turns))
        template = np.zeros(len(self._z), np.complex64)
        for segment, own in enumerate(halves):
            template[start + segment * (len(window) // 2) :][: len(window)] += own
        real, imag = np.array([template.real, template.imag]) @ self._z[:, cells].view(
            self._z.real.dtype
        )
        return np.asarray(real + 1j * imag).reshape(-1, 2)

    def _of(self, cell: int) -> tuple[Spectra, Reals]:
        if cell not in self._cells:
            parts = self._z.view(self._z.real.dtype)[:, 2 * cell : 2 * cell + 2]
            spectra = along_slow_time(parts, self._rate_hz, self._transforms)
            self._cells[cell] = spectra, along_best_line(spectra.values) / self.noise[cell]
        return self._cells[cell]
