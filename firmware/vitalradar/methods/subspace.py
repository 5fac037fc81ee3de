"""MUSIC, and its variant PSNS, which searches for the shape that phase noise gives every line."""

import numpy as np

from ..dsp import TINY, Reals, Transforms, Values, moving_mean
from ..trace import Trace
from .base import BREATHING_BPM, HEART_BPM, Rates, highest_peak, local_peaks

RATE_HZ = 10.0
SNAPSHOT = 100
"""Samples: 10 s."""
# Eigenvalues down to this share of the largest span the signal, up to a limit.
SIGNAL_SHARE, MAX_SIGNALS = 1e-3, 30
PRINCIPAL_SHARE = 0.01
# A line this strong at half the best one's rate is the heart's fundamental.
FUNDAMENTAL_SHARE = 0.15
N = 1024
HARMONIC_WIDTH_BPM = 2.0
TURNS = np.outer(np.linspace(0, 2 * np.pi, SNAPSHOT), range(4))
WINDOW = np.cos(TURNS) @ (0.35875, -0.48829, 0.14128, -0.01168)


def resample(x: Values, rate_hz: float) -> Values:
    length = max(round(rate_hz / RATE_HZ), 1)
    at, known = np.arange(0, len(x) - 1, rate_hz / RATE_HZ), np.arange(len(x))
    re, im = (np.interp(at, known, moving_mean(part, length)) for part in (x.real, x.imag))
    result: Values = re + 1j * im
    return result


def eigenvectors(x: Values) -> tuple[Reals, Values]:
    """Of the covariance of Blackman-Harris snapshots that overlap by 99 %; the largest first."""
    snapshots = np.lib.stride_tricks.sliding_window_view(x, SNAPSHOT) * WINDOW
    values, vectors = np.linalg.eigh(snapshots.T @ snapshots.conj())
    return np.maximum(values[::-1], 0) / (values[-1] + TINY), vectors[:, ::-1]


def line_shape(empty: Values, rate_hz: float) -> Values:
    """PSNS's pattern, from the baseband of an empty scene with its leakage left in."""
    values, vectors = eigenvectors(resample(empty, rate_hz))
    principal = vectors[:, values > PRINCIPAL_SHARE]
    # An eigenvector's phase is arbitrary; fix it, so that they add up the same way each time.
    principal = principal * np.exp(-1j * np.angle(principal[SNAPSHOT // 2]))
    shape = principal @ values[values > PRINCIPAL_SHARE]
    result: Values = shape / np.linalg.norm(shape)
    return result


class Subspace:
    def __init__(self, transforms: Transforms, pattern: Values | None = None) -> None:
        self._transforms = transforms
        # A pure line has the shape of the window.
        self._pattern = WINDOW / np.linalg.norm(WINDOW) if pattern is None else pattern

    def rates(self, trace: Trace, rate_hz: float) -> Rates:
        # The steps are the first-order high-pass of the movement.
        x = resample(trace.steps, rate_hz)
        if len(x) < 1.4 * SNAPSHOT:
            return Rates(None, None)
        pseudo, power = self.spectra(x)
        step_bpm = 60 * RATE_HZ / N
        bpm = step_bpm * np.arange(len(power))
        # The pseudo-spectrum says where the lines are, but its heights are no powers.
        lines = np.where(local_peaks(pseudo), power, 0)
        breathing_bpm = highest_peak(lines / (bpm**2 + 225), step_bpm, BREATHING_BPM)
        if breathing_bpm is None:
            return Rates(None, None)
        # The breath's harmonics fall off, so a line counts less if one breath lower holds more. A
        # second harmonic of its own also tells the heart from what breathing leaves behind.
        before, doubled = (np.interp(at, bpm, power) for at in (bpm - breathing_bpm, 2 * bpm))
        score = lines**2 / (lines + before + TINY) * np.sqrt(doubled)
        free = bpm > 2 * breathing_bpm + HARMONIC_WIDTH_BPM
        heart_bpm = highest_peak(score, step_bpm, HEART_BPM, free)
        if heart_bpm and heart_bpm > 2 * HEART_BPM[0]:
            strong = lines > FUNDAMENTAL_SHARE * power[round(heart_bpm / step_bpm)]
            half = (0.48 * heart_bpm, 0.52 * heart_bpm)
            heart_bpm = highest_peak(lines, step_bpm, half, strong) or heart_bpm
        return Rates(breathing_bpm, heart_bpm)

    def spectra(self, x: Values) -> tuple[Reals, Reals]:
        """The pseudo-spectrum and the power, at k / N cycles per sample, both signs together."""
        values, vectors = eigenvectors(x)
        shaped = vectors * self._pattern.conj()[:, None]
        reach = self._transforms.welch(shaped, np.ones(SNAPSHOT), N, detrend=False)
        signals = min(int((values > SIGNAL_SHARE).sum()), MAX_SIGNALS)
        both = np.array([1 / (reach[:, signals:].sum(axis=1) + TINY), reach @ values])
        pseudo, power = (both + np.roll(both[:, ::-1], 1, axis=1))[:, : N // 2]
        return pseudo, power
