"""Methods that read a window of the trace, as readers of a chest."""

from dataclasses import replace

from ..dsp import Transforms
from ..evidence import Reading
from ..methods import comb
from ..methods.guard import GuardedMethod
from .chest import Chest, Findings

# With no breathing and nothing in the heart's band, a line after this long a gap is a machine's.
NEW_LINE_S = 10
# A published method gets at least this long a trace.
MIN_WINDOW_S = 7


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


def read_with(
    method: GuardedMethod, chest: Chest | None, found: Findings, rate_hz: float
) -> tuple[Reading, Reading]:
    """Breathing and heart by a published method or a plug-in, where `found` allows any rate."""
    if not (chest and chest.traces and len(chest.traces[0].z) >= MIN_WINDOW_S * rate_hz):
        waiting = Reading.none("motion" if found.breathing.reason == "motion" else "warming_up")
        breathing, heart = (
            own if own.reason else waiting for own in (found.breathing, found.heart)
        )
        return breathing, heart
    is_alive = not found.is_paused or found.heart.rate_bpm
    rates = method.rates(chest.traces[0], rate_hz)

    def reading(rate_bpm: float | None, own: Reading) -> Reading:
        if own.reason in ("no_breathing", "unsupported"):
            return own
        if rates is None:
            return Reading.none("fault")
        if rate_bpm is None or not is_alive:
            return Reading.none("low_snr")
        # These methods have no confidence of their own; the pipeline lends its, if they agree.
        agrees = own.rate_bpm and abs(rate_bpm / own.rate_bpm - 1) < 0.1
        return Reading(rate_bpm, own.confidence if agrees else 0.0)

    breathing_bpm, heart_bpm = rates or (None, None)
    return reading(breathing_bpm, found.breathing), reading(heart_bpm, found.heart)
