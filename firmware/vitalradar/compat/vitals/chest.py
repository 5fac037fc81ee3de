"""Both rates, from traces that a program hands it."""

from ...dsp import Transforms
from ...evidence import Reading
from ...subject.chest import Chest as Followed
from ...subject.chest import Findings
from ...subject.method_readers import Comb
from ...trace import Trace
from . import breathing_reader
from .pauses import PauseDetector

UNREAD = Reading.none("low_snr")

# The first release's thresholds. They can still be read, and govern nothing.
CLEAR_PURITY_SHORT, CLEAR_PURITY_FULL = 0.9, 0.62
CLEAR_CONTRAST = 7.0
CLEAR_CYCLES = 2.0
FAINT_PURITY, FAINT_CONTRAST, FAINT_CYCLES = 0.25, 2.0, 3.0
FAIR_PURITY, FAIR_CONTRAST, FAIR_S = 0.38, 3.0, 10
SAME_SHARE, SAME_BPM, SAME_S, SAME_CYCLES = 0.12, 1.5, 30, 1.25
SHALLOW_PURITY, SHALLOW_CYCLES, SHALLOW_BPM = 0.8, 4.0, (8.0, 28.0)
LONG_PAUSE_S = 10
POSTURE_SHARE = 0.4


class Chest:
    def __init__(self, rate_hz: float, band_hz: float, transforms: Transforms) -> None:
        self._settings = rate_hz, band_hz, transforms
        self.forget()

    @property
    def pauses(self) -> PauseDetector:
        return self._respiration.pauses

    @property
    def is_clear(self) -> bool:
        return self._found.breath == "regular"

    def forget(self) -> None:
        self._respiration = breathing_reader.BreathingReader(self._settings[0], self._settings[2])
        self._heart = Comb(*self._settings)
        self._found = Findings(breathing=UNREAD, heart=UNREAD)

    def interrupt(self) -> None:
        self._respiration.interrupt()
        self._heart.interrupt()

    def read_breathing(
        self, traces: list[Trace], floor: float, stirs: bool, trusted: bool
    ) -> Reading:
        own = breathing_reader.Chest(traces, floor, stirs)
        self._found = self._respiration.read(own, self._found)
        reading = self._found.breathing
        return UNREAD if reading.rate_bpm and not (trusted or self.is_clear) else reading

    def read_heart(self, traces: list[Trace], cells: list[int], pulses: bool) -> Reading:
        own = Followed(traces=traces, cells=cells, floor=0, has_pulse=pulses)
        return self._heart.read(own, self._found).heart
