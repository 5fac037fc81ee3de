"""For each rate: how the views repeat at it, and how much of that the breath explains."""

import numpy as np

from vitalradar.dsp import Reals, tukey
from vitalradar.intake.history import History
from vitalradar.subject.heart.model.detector import LAGS
from vitalradar.subject.heart.model.grid import RATES_BPM, near
from vitalradar.subject.heart.model.views import RATE_HZ

from .heart_views import BREATH

LONGEST_LAG, MEMORY = 172, 0.92
MULTIPLES = np.array([1 / 3, 1 / 2, 1, 3 / 2, 2, 3])
"""Of a beat's length. A true one repeats at the whole multiples alone."""
GROUPS = [0, 0, 1, 1, 2, 2, 3, 3, 4]
"""The levelled views count in pairs, and the detector's chances by themselves."""

BREATH_FRAMES, BREATH_STEP, TRANSFORM = 20 * RATE_HZ, 2, 1024
BREATH_STRIDE_S = 3
"""The breath changes slowly, so it is looked at only this often."""
ORDERS = np.arange(1, 11)
"""The multiples of the breathing rate that are rivals."""
DIVISORS = np.array([4, 3, 2, 1, 1 / 2])
BREATHING_BINS = slice(3, 82)
"""From about 4 to 95 a minute."""


def _taps() -> Reals:
    """Reads an autocorrelation, longest lag first, at each rate's MULTIPLES."""
    lags = (60 * RATE_HZ / RATES_BPM[:, None] * MULTIPLES).ravel()
    apart = (np.arange(LONGEST_LAG, -1, -1)[:, None] - lags) / (0.5 + lags / 100)
    taps = np.exp(-0.5 * apart.clip(-8, 8) ** 2)
    return np.asarray(taps / np.maximum(taps.sum(axis=0), 0.5), np.float32)


_TAPS, _SUMS = _taps(), np.eye(max(GROUPS) + 1, dtype=np.float32)[GROUPS].T
_BINS_BPM = np.arange(1, TRANSFORM // 2 + 1) * 60 * RATE_HZ / BREATH_STEP / TRANSFORM
_RELATIVES = np.rint(RATES_BPM[:, None] / DIVISORS / _BINS_BPM[0]).astype(int) - 1


class Periodicity:
    def __init__(self) -> None:
        self._frames = History(BREATH_FRAMES + LAGS[-1], BREATH + 2, np.float32)
        self._frames.append(np.zeros((BREATH_FRAMES + LAGS[-1], BREATH + 2), np.float32))
        self._products = np.zeros((len(_SUMS), LONGEST_LAG + 1), np.float32)
        self._usual, self._seconds = 0.25, 0
        self.breathing_bpm = 0.0

    def push(self, frames: Reals, chances: Reals, breathing_bpm: float) -> Reals:
        """One second of the views, and of the detector's chances. Gives (rates, features)."""
        marks = np.sqrt(chances)
        self._usual += (float(marks.sum()) / len(marks) - self._usual) / 3
        columns = frames[:, :BREATH], (marks - self._usual)[:, None], frames[:, BREATH, None]
        self._frames.append(np.concatenate(columns, axis=1))
        x = self._frames.last(BREATH_FRAMES + LAGS[-1])
        if self._seconds % BREATH_STRIDE_S == 0:
            self._breath, self.breathing_bpm = _breath(x, breathing_bpm)
        self._seconds += 1
        repeats = self._repeats(x[-LONGEST_LAG - RATE_HZ :, :-1])
        return np.concatenate([repeats, self._breath], axis=1)

    def _repeats(self, x: Reals) -> Reals:
        products = np.array([np.correlate(row, row[-RATE_HZ:]) for row in x.T.copy()])
        self._products = MEMORY * self._products + _SUMS @ products
        alike = self._products / (self._products[:, -1:] + 1e-2) @ _TAPS
        by_rate = alike.reshape(len(_SUMS), len(RATES_BPM), -1).swapaxes(0, 1)
        return np.asarray(np.arcsinh(6 * by_rate.reshape(len(RATES_BPM), -1)))


def _breath(x: Reals, told_bpm: float) -> tuple[Reals, float]:
    """The spectrum at each rate's relatives, and how the views keep to the breath's phase there.

    Also gives the pace of that phase.
    """
    rows, breath = x[: -LAGS[-1] : BREATH_STEP], x[::BREATH_STEP, -1]
    spectrum = np.fft.rfft(breath * tukey(len(breath), 0.3), TRANSFORM)[1:]
    power = spectrum.real**2 + spectrum.imag**2 + 1e-9
    levels = 1.5 + np.log(power / power.max() + 1e-4) / 3
    breathing_bpm = (
        told_bpm or _BINS_BPM[BREATHING_BINS][(power / _BINS_BPM)[BREATHING_BINS].argmax()]
    )
    band = np.exp(-0.5 * np.minimum((np.log(_BINS_BPM / breathing_bpm) / 0.3) ** 2, 60))
    wave = np.fft.ifft(np.concatenate([[0], spectrum * band]), TRANSFORM)[: len(rows)]
    turn = (wave / (abs(wave) + 1e-12)).astype(np.complex64)
    turns = np.cumprod(np.broadcast_to(turn, (len(ORDERS), len(turn))), axis=0)
    series = np.column_stack([rows[:, [0, 1, 4]], 4 * x[LAGS[-1] :: BREATH_STEP, -2]])
    locks = abs(turns @ series) * (6 / len(rows))
    breathing_bpm = np.angle(wave[1:] @ wave[:-1].conj()) * 30 * RATE_HZ / BREATH_STEP / np.pi
    multiples = near(ORDERS * (told_bpm or breathing_bpm), 0.06).T
    rivals = multiples @ np.column_stack([np.arcsinh(locks), 2 / ORDERS])
    return np.hstack([levels[_RELATIVES], rivals], dtype=np.float32), float(breathing_bpm)
