"""Methods that read a window of the trace, as readers of a chest."""

from dataclasses import replace

from ..dsp import Transforms
from ..evidence import Reading
from ..methods import comb
from ..methods.base import Method
from .breathing.rate import MIN_WINDOW_S
from .chest import Chest, Findings

# With no breathing and nothing in the heart's band, a line after this long a gap is a machine's.
NEW_LINE_S = 10


class Comb:
    def __init__(self, rate_hz: float, band_hz: float, transforms: Transforms) -> None:
        self._least = int(comb.MIN_WINDOW_S * rate_hz)
        self._estimator = comb.HeartEstimator(rate_hz, band_hz, transforms)
        self._age_s = 0

    def interrupt(self) -> None:
        self._estimator.interrupt()

    def read(self, chest: Chest, found: Findings) -> Findings:
        if not self._estimator.is_supported:
            return replace(found, heart=Reading.none("unsupported"))
        if len(chest.traces[0].z) < self._least:
            return replace(found, heart=Reading.none("warming_up"))
        reading = self._estimator.estimate(chest.traces, chest.cells, found.breathing_bpm)
        self._age_s += 1
        is_machine = found.is_paused and not chest.has_pulse and self._age_s > NEW_LINE_S
        if is_machine or (found.is_folded and found.breathing_bpm):
            reading = Reading.none("low_snr")
        elif reading.rate_bpm:
            self._age_s = 0
        return replace(found, heart=reading)


class Published:
    """Puts a published method's numbers in place of the others, where there may be any."""

    def __init__(self, method: Method, rate_hz: float) -> None:
        self._method, self._rate_hz = method, rate_hz

    def interrupt(self) -> None:
        """These methods keep nothing but a smoothed rate."""

    def read(self, chest: Chest, found: Findings) -> Findings:
        if len(chest.traces[0].z) < MIN_WINDOW_S * self._rate_hz:
            return found
        is_alive = (chest.is_active and not found.is_paused) or found.heart.rate_bpm

        def reading(rate_bpm: float | None, other: Reading) -> Reading:
            if other.reason in ("no_breathing", "unsupported"):
                return other
            if rate_bpm is None or not is_alive:
                return Reading.none("low_snr")
            # These methods have no confidence of their own; the other lends its, if they agree.
            agrees = other.rate_bpm and abs(rate_bpm / other.rate_bpm - 1) < 0.1
            return Reading(rate_bpm, other.confidence if agrees else 0.0)

        breathing_bpm, heart_bpm = self._method.rates(chest.traces[0], self._rate_hz)
        return replace(
            found,
            breathing=reading(breathing_bpm, found.breathing),
            heart=reading(heart_bpm, found.heart),
            beats=(),
        )
