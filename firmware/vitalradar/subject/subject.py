"""One followed chest, its movement, and what the readers find in that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config import VitalsSettings
from ..dsp import Transforms, Values
from ..events import Reason
from ..evidence import ActivityLevel, Attention, Reading
from ..intake.baseband import Baseband
from ..intake.demodulate import demodulate
from ..scene.activity import HEART_BAND_HZ, WINDOW_S, Activity
from ..scene.scene import HISTORY_S, View
from ..trace import Trace
from .breathing.reader import BreathingReader
from .chest import Chest, Findings, Reader
from .heart.reader import HeartReader
from .method_readers import Comb
from .movement import Movement

# Band power over the noise floor. The worst second of a real empty room reaches about 4.
ACTIVE, STRONG = 5.0, 15.0
# Band power over the empty scene's: up to the first it is the same, from the second on it is new.
SAME, NEW = 4.0, 30.0
# A slow breath rests for seconds, so its power is remembered with this decay per second.
DECAY = 0.8
# Weak activity with a line this pure may yet turn out to be slow breathing.
UNDECIDED_PURITY = 0.75
# Clutter does not keep up the first. An echo that is too weak for its range needs the second.
CLUTTER_PURITY, PLAIN_PURITY = 0.55, 0.65
# Cancellation leaves about this share of the vibration's power, which is no sign of life.
LEFTOVER = 0.03
# An even movement is a chest's for this long after a heartbeat, and a machine after as long again.
LAST_HEARTBEAT_S = MACHINE_S = 30
MACHINE_MEMORY_S, OCCUPANT_MEMORY_S = 3600, 60


class Place(NamedTuple):
    """Where the chest is."""

    cells: NDArray[np.intp]
    """The liveliest first."""
    is_near: bool
    """The echo is as strong as a person at that range would give."""


class Subject:
    def __init__(
        self,
        baseband: Baseband,
        settings: VitalsSettings,
        transforms: Transforms,
        leakage: Values | None = None,
    ) -> None:
        self._rate_hz, self._band_hz = baseband.rate_hz, baseband.band_hz
        self._sample_rate_hz, self._wide_rate_hz = baseband.sample_rate_hz, baseband.wide_rate_hz
        self._machine_s, self._machine_power, self._occupant_power = 0, 0.0, 0.0
        self._heartless_s = LAST_HEARTBEAT_S
        self._settings, self._transforms = settings, transforms
        self._leakage = leakage
        self._movements: dict[int, Movement] = {}
        self._waiting: Reason = "warming_up"
        self._power = self._leftover = 0.0
        self._unread = 0  # samples
        self.chest: Chest | None = None
        """The last second's, if it was calm."""
        self.snr: float | None = None
        self.activity: Activity | None = None
        self.level: ActivityLevel | None = None
        self.forget()

    def forget(self) -> None:
        """The next person may be different."""
        self.respiration = BreathingReader(self._rate_hz, self._transforms, self._sample_rate_hz)
        self._heartbeat = HeartReader(self._wide_rate_hz, self._rate_hz)
        comb = self._settings.estimator == "comb" and Comb(
            self._rate_hz, self._band_hz, self._transforms
        )
        self._readers: list[Reader] = [self.respiration, comb or self._heartbeat]

    def listen(self, view: View, cells: NDArray[np.intp], attention: Attention) -> None:
        """Call it for every second, and then `read` or `wait`."""
        is_wanted = attention is not Attention.LEARN_SCENE or (self.chest and self.chest.traces)
        if is_wanted and self._heartbeat in self._readers and (view.is_sound or len(view.calm)):
            self._heartbeat.hear(view.cells.wide[:, cells], cells.tolist())
        else:
            self._heartbeat.stop()
        self.chest = self.snr = self.level = None
        shaken = view.cells.shaken
        removed = 0.0 if shaken is None else float(shaken[cells].sum())
        self._leftover = max(LEFTOVER * removed, DECAY * self._leftover)
        self._unread += len(view.cells.z)
        if not len(view.calm):
            self._interrupt()
        if view.moving:
            self._waiting = "motion"
        self.activity = view.activity

    def wait(self, view: View, is_far: bool) -> Findings:
        """For a second with too little calm to read. `is_far`: all that moves is out of reach."""
        if is_far:
            self.level = "weak"
        waiting = Reading.none(self._waiting if view.is_sound else "fault")
        found = Findings(breathing=waiting, heart=waiting)
        if not view.is_sound:
            return found
        return self._heartbeat.go_on(found, is_twitch=view.moving and len(view.calm) > 0)

    def read(self, view: View, activity: Activity, place: Place, attention: Attention) -> Findings:
        self.chest = chest = self._chest(view, activity, place, attention)
        found = Findings(breathing=Reading.none("low_snr"), heart=Reading.none("low_snr"))
        if not chest.traces:
            return replace(found, breath="still")
        for reader in self._readers:
            found = reader.read(chest, found)
        if self.level != "strong" and found.purity > UNDECIDED_PURITY:
            self.level = None
        return self._without_bystanders(self._without_machines(found), place, attention)

    def _without_bystanders(self, found: Findings, place: Place, attention: Attention) -> Findings:
        """In an empty scene, a line proves nobody if it is faint, or far weaker than the last
        occupant's: it is clutter, or comes from beyond the seat."""
        if attention is Attention.FOLLOW:
            self._occupant_power += (self._power - self._occupant_power) / OCCUPANT_MEMORY_S
        least = CLUTTER_PURITY if place.is_near else PLAIN_PURITY
        is_weak = NEW * self._power < self._occupant_power or found.purity < least
        is_beyond = is_weak and attention is Attention.LEARN_SCENE
        return replace(found, breath="moving") if is_beyond and found.breath == "regular" else found

    def _without_machines(self, found: Findings) -> Findings:
        """A machine has no heartbeat. One that goes on is learnt, so that it can stop and start."""
        self._heartless_s = 0 if found.heart.rate_bpm else self._heartless_s + 1
        self._machine_power *= 1 - 1 / MACHINE_MEMORY_S
        is_clutter = self._settings.ignore_clutter and self._heartless_s > LAST_HEARTBEAT_S
        if not (found.is_hum or (found.is_machine and is_clutter)):
            self._machine_s *= found.breath != "regular"
            return found
        self._machine_s += 1
        if self._machine_s >= MACHINE_S or found.is_hum:
            self._machine_power, self.level = self._power, "weak"
        return replace(found, breath="moving") if found.breath == "regular" else found

    def _interrupt(self) -> None:
        self._movements, self._power = {}, 0.0
        for reader in self._readers:
            reader.interrupt()

    def _chest(self, view: View, activity: Activity, place: Place, attention: Attention) -> Chest:
        cells = place.cells
        first = int(cells[0])
        floor, background = float(activity.floor[first]), float(view.background[0, first])
        self.snr = float(activity.breath[first]) / floor
        # The first window still holds the end of the movement.
        is_first = len(view.calm) < (WINDOW_S + 1.5) * self._rate_hz
        self._power = max(float(activity.breath[first]), DECAY * self._power * (not is_first))
        # Fast movement fills the whole band, so against that floor it looks like stillness.
        is_active = self._power > ACTIVE * floor or view.is_restless
        is_strong = (
            self._power > max(STRONG * floor, NEW * background, SAME * self._machine_power)
            or view.is_restless
        )
        self.level = "strong" if is_strong and place.is_near else "weak" if is_active else "none"
        quiet = max(ACTIVE * activity.floor[cells].sum(), SAME * view.background[1, cells].sum())
        quiet += self._leftover * self._rate_hz / (2 * (HEART_BAND_HZ[1] - HEART_BAND_HZ[0]))
        is_wanted = is_active or attention.follows or self.respiration.pauses.usual
        return Chest(
            traces=self._traces(view, activity, cells, attention) if is_wanted else [],
            cells=cells.tolist(),
            floor=floor,
            noise=floor * 2 * self._band_hz / self._rate_hz,
            is_active=is_active,
            is_background=self._power < SAME * background,
            has_pulse=bool(activity.heart[cells].sum() > quiet),
        )

    def _traces(
        self, view: View, activity: Activity, cells: NDArray[np.intp], attention: Attention
    ) -> list[Trace]:
        new, self._unread = self._unread, 0
        before, self._movements = self._movements if new < len(view.calm) else {}, {}
        traces = []
        for cell in cells.tolist():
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
