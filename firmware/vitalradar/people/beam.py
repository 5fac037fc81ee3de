"""One track's own signal, from an array of receivers.

A beam has a null on each neighbour, but a body is too wide for a null, and 10 to 20 dB down the
neighbour is still there. So the points that are the neighbours' are also taken out of the beam.
That takes a second, and breaks up the fine shape of a heartbeat, which is read from the plain beam.
Both work on the steps between samples, so that no change of weights moves the static echo.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from vitalradar_native.stages.columns import step_power

from ..dsp import TINY, Reals, Values
from ..intake.baseband import Cells
from ..scene.array import ReceiverArray
from ..scene.points import Frame, Spectrogram
from .cluster import Cluster
from .mixture import LEAK, Spectra

# A point is passed from this share of the neighbours' power at its speed, in full from twice it.
OWN_SHARE = 0.1
# Likewise, all points are passed from this share of its usual power. A pulse alone has less.
FULL_BREATH = 0.3


class Beam:
    def __init__(self, spectrogram: Spectrogram, ranges_m: Reals, array: ReceiverArray) -> None:
        self._is_mirrored = array.radians_per_sine < 0
        self._window, self._hop = spectrogram.window[:, None].astype("f4"), spectrogram.hop
        self._ranges_m = ranges_m
        self._weights: Values = np.eye(len(array.offsets), dtype=complex)[0]
        self._frames: Values = np.zeros((len(self._window), 2 * len(ranges_m) + 1), np.float32)
        """Overlapped and added, part by part. The last column holds the sum of their windows."""
        self._sums: Values = np.zeros((2, len(ranges_m)), complex)
        self._last: Values | None = None

    def push(self, cells: Cells, frames: list[tuple[Frame, Spectra]], own: Cluster | None) -> Cells:
        if not frames:
            return replace(cells, z=cells.z[:, : len(self._ranges_m)])
        if own:
            self._aim(own, [other for other in frames[-1][1] if other is not own])
        wide = cells.wide.reshape(len(cells.wide), len(self._weights), -1)
        before, self._last = wide[:1] if self._last is None else self._last, wide[-1:]
        steps, kept = zip(*(self._sift(*frame, own) for frame in frames), strict=True)
        z = np.vstack(steps).cumsum(axis=0, dtype=complex) + self._sums[0]
        plain = self._weights @ np.concatenate([before, wide])
        wide = plain[1:] + (self._sums[1] - plain[0])
        self._sums = np.array([z[-1], wide[-1]])
        shaken = cells.shaken
        return replace(
            cells,
            # The chest model knows a breath by a phase that falls with the path.
            z=z.conj() if self._is_mirrored else z,
            wide=wide.conj() if self._is_mirrored else wide,
            jitter=step_power(plain) * min(kept, key=np.sum),
            shaken=None if shaken is None else shaken.reshape(len(self._weights), -1).mean(axis=0),
        )

    def _aim(self, own: Cluster, others: list[Cluster]) -> None:
        """The least of the neighbours and the noise, for a gain of 1 on the track."""
        covariance = np.zeros((len(self._weights),) * 2, complex)
        for other in others:
            power = other.level * other.rest.share_abreast(own.rest)
            covariance += power * np.outer(other.steering, other.steering.conj())
        loading = LEAK * (covariance.trace().real / len(covariance) + own.level)
        weights = np.linalg.solve(covariance + loading * np.eye(len(covariance)), own.steering)
        self._weights = weights.conj() / (np.vdot(weights, own.steering).real + TINY)

    def _sift(self, frame: Frame, spectra: Spectra, own: Cluster | None) -> tuple[Values, Reals]:
        """The steps that this frame completes, and the share of each range's power that is kept."""
        beam = (frame.spectra.reshape(-1, len(self._weights)) @ self._weights.astype("c8")).reshape(
            frame.spectra.shape[:2]
        )
        kept = np.ones(len(self._ranges_m))
        others = [each for each in spectra if each is not own]
        if own and own in spectra and others:
            # In a full breath the leak is small beside it, and the plain beam distorts least.
            leak = sum(spectra[each].sum() * each.spot.share_abreast(own.spot) for each in others)
            least = spectra[own].sum() / max(own.level, OWN_SHARE * leak) / FULL_BREATH - 1
            if least < 1:
                profiles = [each.spot.profile(self._ranges_m) for each in others]
                theirs = np.array([spectra[each] for each in others]).T @ profiles + TINY
                allowed = 1 + np.outer(spectra[own] / OWN_SHARE, own.spot.profile(self._ranges_m))
                sifted = beam * (allowed / theirs - 1).clip(max(least, 0), 1).astype(np.float32)
                beam, kept = sifted, step_power(sifted, 0) / (step_power(beam, 0) + TINY)
        count, held = frame.count, self._frames
        held[:-count], held[-count:] = held[count:], 0
        held[:, :-1] += self._window * fft.ifft(beam, axis=0).view(np.float32)
        held[:, -1:] += self._window**2
        done = held[max(self._hop - count, 0) :][:count]
        steps = done[:, :-1] / np.maximum(done[:, -1:], self._window.max() / 2)
        return steps.view(np.complex64), kept
