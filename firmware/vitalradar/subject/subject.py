"""One followed chest, its movement, and what the chest model and the heart's reader find."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config import VitalsSettings
from ..dsp import Transforms, Values
from ..events import Reason
from ..evidence import Attention, Reading
from ..intake.baseband import Baseband
from ..intake.demodulate import demodulate
from ..intake.resample import RATE_HZ
from ..scene.activity import WINDOW_S, Activity
from ..scene.scene import HISTORY_S, View
from ..trace import Trace
from .chest import Chest, Findings, Reader
from .heart.reader import HeartReader
from .listener import Listener
from .method_readers import Comb
from .model.model import Surroundings
from .movement import Movement

# In an empty scene, the heart is not looked for below this chance of a person.
WORTH_READING = 0.05
# The heart model hears far above the chest model's band. Its rate multiplies the odds of a person.
BEAT_ODDS = 10


class Place(NamedTuple):
    """Where the chest is. Without range, the last two are 0."""

    cells: NDArray[np.intp]
    """The liveliest first."""
    noise: float
    """The receiver's own, as in `Activity`."""
    demanded: float
    """The signal-to-noise ratio of the weakest person at that range."""


class Subject:
    def __init__(
        self,
        baseband: Baseband,
        settings: VitalsSettings,
        transforms: Transforms,
        leakage: Values | None = None,
    ) -> None:
        self._rate_hz, self._band_hz = baseband.rate_hz, baseband.band_hz
        self._wide_rate_hz = baseband.wide_rate_hz
        self._settings, self._transforms = settings, transforms
        self._leakage = leakage
        self._movements: dict[int, Movement] = {}
        self._waiting: Reason = "warming_up"
        self._unread = 0  # samples
        self.listener = Listener(baseband.sample_rate_hz, baseband.scale)
        self.chest: Chest | None = None
        """The last second's, if it was calm."""
        self.snr: float | None = None
        self.activity: Activity | None = None
        self.forget()

    def forget(self) -> None:
        """The next person may be different."""
        self._heartbeat = HeartReader(self._wide_rate_hz)
        self._heart: Reader = self._heartbeat
        if self._settings.estimator == "comb":
            self._heart = Comb(self._rate_hz, self._band_hz, self._transforms)

    def push(self, view: View, place: Place, attention: Attention) -> Findings:
        """Call it for every second."""
        self._keep_up(view, place.cells, attention)
        waiting = Reading.none(self._waiting if view.is_sound else "fault")
        if not view.activity:
            found = Findings(breathing=waiting, heart=waiting)
            return self._heartbeat.go_on(found) if view.is_sound else found
        found = self.listener.hear(view, place.cells, self._surroundings(view, place))
        if view.moving or len(view.calm) < int(WINDOW_S * self._rate_hz):
            has_rate = found.breathing.rate_bpm and not view.moving
            breathing = found.breathing if has_rate else waiting
            found = Findings(breathing=breathing, heart=waiting, person=found.person)
            return self._heartbeat.go_on(found)
        is_wanted = attention is not Attention.LEARN_SCENE or (found.person or 0) > WORTH_READING
        traces = self._traces(view, view.activity, place.cells, attention) if is_wanted else []
        self.chest = self._chest(traces, view.activity, place.cells)
        found = self._heart.read(self.chest, found) if traces else found
        if found.heart.rate_bpm and (chance := found.person):
            found = replace(found, person=BEAT_ODDS * chance / (BEAT_ODDS * chance + 1 - chance))
        return found

    def _keep_up(self, view: View, cells: NDArray[np.intp], attention: Attention) -> None:
        is_wanted = attention is not Attention.LEARN_SCENE or (self.chest and self.chest.traces)
        if is_wanted and self._heart is self._heartbeat and (view.is_sound or len(view.calm)):
            self._heartbeat.hear(view.cells.wide[:, cells], cells.tolist(), view.cells.gaps_per_min)
        else:
            self._heartbeat.stop()
        self.chest = self.snr = None
        self._unread += len(view.cells.z)
        if not len(view.calm):
            self._movements = {}
            self._heart.interrupt()
        if not len(view.recent):
            self.listener.restart()
        if attention is Attention.LEARN_SCENE:
            self.listener.forget()
        if view.moving:
            self._waiting = "motion"
        self.activity = view.activity

    def _surroundings(self, view: View, place: Place) -> Surroundings:
        shaken = view.cells.shaken
        return Surroundings(
            noise=place.noise * RATE_HZ / self._rate_hz,
            demanded=place.demanded,
            vibration_m_s2=view.cells.vibration_m_s2,
            removed=0.0 if shaken is None else float(shaken[place.cells].sum()),
            expects_clutter=self._settings.ignore_clutter,
        )

    def _chest(self, traces: list[Trace], activity: Activity, cells: NDArray[np.intp]) -> Chest:
        floor = float(activity.floor[cells[0]])
        self.snr = float(activity.breath[cells[0]]) / floor
        return Chest(
            traces=traces,
            cells=cells.tolist(),
            floor=floor,
            noise=floor * 2 * self._band_hz / self._rate_hz,
            has_pulse=self.listener.has_pulse,
        )

    def _traces(
        self, view: View, activity: Activity, cells: NDArray[np.intp], attention: Attention
    ) -> list[Trace]:
        new, self._unread = self._unread, 0
        before, self._movements = self._movements if new < len(view.calm) else {}, {}
        traces = []
        # Only the comb reads more than the liveliest.
        for cell in cells.tolist()[: 1 if self._heart is self._heartbeat else None]:
            z = np.ascontiguousarray(view.calm[:, cell])
            if self._settings.demodulation == "auto":
                length = int(HISTORY_S * self._rate_hz)
                movement = before.get(cell) or Movement(self._rate_hz, length, complex(z[0]))
                self._movements[cell] = movement
                trace = movement.push(z, new, attention is not Attention.HOLD)
            else:
                noise = activity.floor[cell] * (2 * self._band_hz / self._rate_hz)
                trace = demodulate(z, self._rate_hz, self._settings.demodulation, noise)
            if self._leakage is not None:
                trace = replace(trace, leakage=complex(self._leakage[cell]))
            traces.append(trace)
        return traces
