"""Whether a body's echo has stayed or gone, once nothing moves.

A body that stays keeps its echo, so the signal comes to rest away from the empty scene's. That of
a real body is the sum of many reflections: it is under a share s of its usual size by chance in
about s^2 of all postures. So there are only two proofs of leaving:

- The signal has returned very near to the empty scene's.
- The echo receded: it faded while its phase went on turning. This needs no empty scene, and holds
  with drift, with a bag left behind and with AC coupling.
"""

import numpy as np

from vitalradar_hal import StreamInfo

from ..dsp import Values
from ..evidence import Attention, Echo
from ..intake.baseband import Baseband, mean_power
from ..intake.circle import CircleFit
from ..intake.history import History
from ..memory import Memory, checked
from ..scene.scene import LEARNING_LAG_S, View
from .recession import Body, Sampling, has_receded, largest, norm

# Distances are shares of the size of the body's echo.
RETURNED, REMAINS, AT_REST = 0.06, 0.12, 0.25
# The chest's own cells show the static echo if their mean lies this far from the empty scene's.
OFFSET = 0.5
HISTORY_S, MAX_VALUES = 25, 1_000_000
# The end of a movement is slow, and may last this long after it no longer counts as one.
TAIL_S, LAST_LOOK_S = 2, 9
REST_S = 3
# After a movement, an AC-coupled signal drifts back for this long, as a chest might.
DECAY_S = 25
EMPTY_MEMORY_S, MEAN_LOOKS = 10, 120
BODY_EVERY_S, MIN_BODY_S = 5, 7
BODY_RATE_HZ = 10


class EchoMeter:
    """All values are absolute: with the static echo left in."""

    def __init__(self, baseband: Baseband, info: StreamInfo) -> None:
        self._sampling = Sampling(baseband.wide_rate_hz, info.carrier_hz, baseband.ranges_m)
        self._rate_hz = rate_hz = baseband.wide_rate_hz
        self._calm_rate_hz, self._scale = baseband.rate_hz, baseband.scale
        self._static, cells = baseband.static, len(baseband.static)
        length = min(HISTORY_S * rate_hz, max(MAX_VALUES / cells, (REST_S + TAIL_S) * rate_hz))
        self._history = History(int(length), cells, np.complex64)
        self.empty: Values | None = None
        self.body: Body | None = None
        self.has_amplitude = not info.is_phase_only
        """Without it, neither proof can be had."""
        self._empty_s = self._episode_s = self._looks = self._still_s = self._breathing_s = 0
        self._since_motion_s: int | None = None
        self._was_blind = self._was_judged = False
        self._has_receded: bool | None = None

    def push(self, view: View, attention: Attention) -> None:
        """Call it for every second."""
        if view.is_interrupted:
            self.interrupt()
        if not view.is_sound:
            return
        self._follow(view.cells.wide + self._static, view.moving)
        is_breathing = view.is_settled and attention is Attention.FOLLOW
        self._breathing_s = self._breathing_s + 1 if is_breathing else 0
        if view.empty is not None:
            self._learn_empty(view.empty + self._static)
        elif (later_s := self._breathing_s - MIN_BODY_S) >= 0 and later_s % BODY_EVERY_S == 0:
            lag = int(LEARNING_LAG_S * self._calm_rate_hz)
            step = max(int(self._calm_rate_hz / BODY_RATE_HZ), 1)
            self._learn_body(view.calm[:-lag:step] + self._static)

    def _follow(self, wide: Values, moving: bool) -> None:
        self._history.append(wide)
        self._still_s, self._was_judged = self._still_s * self._was_judged, False
        is_new = self._since_motion_s is None or self._since_motion_s > TAIL_S
        self._episode_s = 1 if moving and is_new else self._episode_s + 1
        if moving:
            self._since_motion_s, self._has_receded = 0, None
        elif self._since_motion_s is not None:
            self._since_motion_s += 1
            if (
                TAIL_S < self._since_motion_s <= LAST_LOOK_S
                and self.body
                and self._has_receded is None
            ):
                z = self._history.last((self._episode_s + TAIL_S) * self._rate_hz)
                self._has_receded = has_receded(z, self.body, self._sampling)

    def interrupt(self) -> None:
        """Anything may have happened meanwhile."""
        self._history.clear()
        self._was_blind, self._empty_s = True, 0

    def _learn_empty(self, z: Values) -> None:
        """`z` is a calm second of a scene with nobody in it. The mean follows slow drift."""
        self._empty_s = self._empty_s + 1 if self._since_motion_s is None else 1
        mean = z.mean(axis=0)
        before = mean if self.empty is None else self.empty
        self.empty = before + (mean - before) / min(self._empty_s, EMPTY_MEMORY_S)
        self.body = None
        self._settle()

    def _learn_body(self, z: Values) -> None:
        """`z` is a calm stretch in which the person breathed, so they have stayed."""
        if self._has_receded and (self._since_motion_s or 0) < DECAY_S:
            return
        mean, centre = z.mean(axis=0), None
        if z.shape[1] == 1:
            fit = CircleFit(complex(mean[0]))
            fit.learn(z[:, 0], 0)
            ring = fit.ring[0]
            centre = np.array([ring.centre]) if ring else None
        else:
            # Over minutes the reflections of a real chest cancel, and leave the empty scene.
            self._looks = min(self._looks + 1, MEAN_LOOKS) if self.body else 1
            centre = self.body.centre if self.body and self.body.centre is not None else mean
            centre = centre + (mean - centre) / self._looks
        self.body, self._empty_s = Body(mean, mean_power(z - mean), centre), 0
        self._settle()

    def judge(self) -> Echo:
        """Call it in each second in which the chest is still."""
        self._still_s, self._was_judged = self._still_s + 1, True
        body, z = self.body, self._history.last(REST_S * self._rate_hz)
        is_undisturbed = self._since_motion_s is None and not self._was_blind
        if body is None or not len(z) or not self.has_amplitude:
            return "there" if is_undisturbed else "unknown"
        rest = z.mean(axis=0, dtype=np.complex128)
        spread = mean_power(z - rest)
        # Where the body was, and where it may have gone.
        power = body.variance + abs(rest - body.mean) ** 2
        cells = largest(power if self.empty is None else power + abs(body.mean - self.empty) ** 2)
        references = [self.empty] if is_undisturbed else [self.empty, body.centre]
        remaining = np.inf
        for empty in references:
            if empty is not None and self._keeps_static(body, empty, cells):
                size = body.size_about(empty, cells)
                offset = abs(rest - empty) / size
                # A body whose way was not seen may lie in any cell, however weak its echo is there.
                is_elsewhere = self._was_blind & (offset > RETURNED)
                remaining = min(remaining, norm(offset[cells | is_elsewhere]))
                # The mean of a signal that still turns is the empty scene's too.
                if remaining < RETURNED and spread[cells].sum() < (AT_REST * size) ** 2:
                    return "gone"
        # In range, a slow departure shows even if it never stood out as a movement.
        if self._still_s == REST_S and self._sampling.ranges_m is not None:
            z = self._history.last(HISTORY_S * self._rate_hz)
            self._has_receded = self._has_receded or has_receded(
                z, body, self._sampling, by_fading=False
            )
        if self._has_receded:
            return "gone"
        if is_undisturbed:
            return "there"
        if remaining < np.inf:
            return "there" if remaining > REMAINS else "unknown"
        is_on_trace = norm((rest - body.mean)[cells]) < 2 * body.size_about(body.mean, cells)
        if body.centre is not None and self._sampling.ranges_m is None:
            # The circle's centre is an empty seat, unless a high-pass filter has put it there.
            is_on_trace &= norm(rest - body.centre) > REMAINS * body.size_about(body.centre, cells)
        return "there" if is_on_trace or not self._was_blind else "unknown"

    def remember(self) -> Memory:
        body = self.body
        kept = {"empty": self.empty}
        if body:
            kept |= {"mean": body.mean, "rms": np.sqrt(body.variance), "centre": body.centre}
        return {
            key: (np.array([value.real, value.imag]).T / self._scale).tolist()
            for key, value in kept.items()
            if value is not None
        }

    def recall(self, memory: Memory) -> None:
        shape, scale = (len(self._static), 2), self._scale
        kept = {key: checked(pairs, shape) @ (scale, 1j * scale) for key, pairs in memory.items()}
        self.empty = kept.get("empty", self.empty)
        if "mean" in kept:
            self.body = Body(kept["mean"], abs(kept["rms"]) ** 2, kept.get("centre"))

    def _settle(self) -> None:
        self._since_motion_s, self._was_blind, self._has_receded = None, False, None

    def _keeps_static(self, body: Body, empty: Values, cells: Values) -> bool:
        """Behind a high-pass filter every still scene comes to rest at the empty one's value."""
        if norm((body.mean - empty)[cells]) > OFFSET * body.size_about(empty, cells):
            return True
        # A converter's bias hides this on CW; a high-passed radargram has no static echo at all.
        return self._sampling.ranges_m is not None and norm(empty) > 0.01 * body.size_about(
            empty, cells
        )
