"""Asks the chest model about one place, and puts its chances into the monitor's words."""

import numpy as np
from numpy.typing import NDArray

from vitalradar_native.stages.chest import USUAL_S

from ..events import Reason
from ..evidence import Breath, Reading
from ..intake.resample import RATE_HZ
from ..memory import Memory, checked
from ..scene.scene import View
from .breathing import BreathingRate
from .chest import Findings
from .hum import HumCheck
from .model.kernels import LEVELS
from .model.model import Chances, ChestModel, Surroundings

# Proof of life can end an alarm, so it needs more than even odds.
SURE, LIKELY = 0.9, 0.5
# The chest is still under this chance of breathing or moving. From here to LIKELY it is in doubt.
STILL = 0.3
# After a pause this long, the rate from before says nothing of a line in the heart's band.
LONG_PAUSE_S = 10
WARM_UP_S = 14


class Listener:
    def __init__(self, sample_rate_hz: float, scale: float) -> None:
        self._hum = HumCheck(sample_rate_hz)
        self._log_scale = np.repeat([2 * np.log(scale), 0], LEVELS)
        self._model = ChestModel()
        self._rate, self._last_bpm = BreathingRate(), 0.0
        self._heard_s = 0
        self.chances: Chances | None = None
        self.breath: Breath = "not_measured"
        self.still_s = 0

    @property
    def has_pulse(self) -> bool:
        return bool(self.chances and self.chances.pausing > LIKELY * (1 - self._active))

    @property
    def best_bpm(self) -> float:
        return self._rate.best_bpm

    @property
    def _active(self) -> float:
        """The chance that the chest breathes or moves."""
        now = self.chances
        return max(now.breathing + now.moving, now.regular) if now else 0.0

    def restart(self) -> None:
        if self._heard_s:
            self._model.restart()
            self._rate = BreathingRate()
        self._heard_s, self.chances = 0, None

    def forget(self, at_once: bool = False) -> None:
        """The next person may be far weaker, so the last one's level fades."""
        self._model.levels.usual_s *= 0 if at_once else 1 - 1 / USUAL_S

    def hear(self, view: View, cells: NDArray[np.intp], around: Surroundings) -> Findings:
        z = view.recent.T[cells]
        may_be_hum = self._hum.is_folded_mains(z[0])
        if may_be_hum:  # a machine is then to be expected, in a seat too
            around = around._replace(expects_clutter=1)
        # Cells can be chosen only after some seconds, which the model then catches up on.
        for end in range(RATE_HZ, 0 if self._heard_s else z.shape[1], RATE_HZ):
            self._model.push(z[:, :end], around)
        self.chances = self._model.push(z, around)
        self._heard_s = z.shape[1] // RATE_HZ
        return self._findings(self.chances, may_be_hum)

    def _findings(self, chances: Chances, may_be_hum: bool) -> Findings:
        self.breath = self._breath(chances)
        is_still = self.breath == "still"
        self.still_s = (self.still_s + 1) * is_still
        breathing = self._rate.push(chances.rates)
        if not (breathing and self._active > LIKELY):
            breathing = Reading.none(self._why(chances))
        if breathing.rate_bpm or self.still_s >= LONG_PAUSE_S:
            self._last_bpm = breathing.rate_bpm or 0.0
        return Findings(
            breathing=breathing,
            heart=Reading.none("low_snr"),
            person=chances.person,
            breath=self.breath,
            breathing_bpm=self._last_bpm,
            is_breathing=chances.breathing > LIKELY,
            is_paused=is_still,
            is_hum=may_be_hum and chances.machine > 1 - SURE,
            is_folded=chances.folded > LIKELY,
        )

    def _breath(self, chances: Chances) -> Breath:
        if self._active <= LIKELY:
            return "still" if self._active < STILL else "not_measured"
        return "regular" if chances.regular > SURE else "moving"

    def _why(self, chances: Chances) -> Reason:
        if self.still_s:
            return "low_snr" if chances.machine > LIKELY else "no_breathing"
        if chances.moving > chances.breathing:
            return "motion"
        return "warming_up" if self._heard_s < WARM_UP_S else "low_snr"

    def remember(self) -> Memory:
        levels = self._model.levels
        return {
            "log": (levels.usual - self._log_scale).tolist(),
            "seen_s": levels.usual_s,
        }

    def recall(self, memory: Memory) -> None:
        usual = checked(memory["log"], self._log_scale.shape) + self._log_scale
        seen_s = checked(memory["seen_s"], ()).clip(0, USUAL_S)
        self._model.levels.usual[:], self._model.levels.usual_s = usual, float(seen_s)
