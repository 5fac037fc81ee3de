"""Whether a body has gone or stayed, once nothing moves: the log odds of three witnesses, added.

- **The static echo.** An empty place is at the empty scene's echo, within that scene's own drift.
  A body's echo is the sum of many reflections, and is under a share s of its usual size in about
  s^2 of all postures.
- **The path.** The track went further than a slump carries a chest, and its echo dwindled there.
- **The fading.** The echo faded while its phase went on turning. This needs neither range nor an
  empty scene, and holds with drift, with a bag left behind and with AC coupling.
"""

from dataclasses import dataclass

import numpy as np

from vitalradar_hal import StreamInfo

from ..dsp import TINY, Reals, Values, logistic
from ..evidence import Attention, Echo
from ..intake.baseband import Baseband, mean_power
from ..intake.circle import CircleFit
from ..memory import Memory, checked, pairs_of, values_of
from ..multipath import MUCH_WEAKER
from ..scene.empty import LEARNING_LAG_S, EmptyScene, Mask
from ..scene.scene import View
from .fading import Body, Sampling, has_faded

# The log odds that prove leaving. Under half of them, a body that was watched is there.
PROOF = 3.0
# Before any witness: there was a movement or a gap, or neither.
AFTER_MOVEMENT, UNDISTURBED = -1.0, -2.0
# What a fading and a whole path each add.
RECEDED = 6.0
# A slump carries a chest less far than this, give or take the second. A body that stops keeps more
# than the third share of the power that it should have at that range.
SLUMP_M, SLUMP_SPREAD_M, DWINDLED = 0.33, 0.04, 0.5
# After half of that, the chance that the body is where it was, and only its track has strayed.
AT_HOME = 0.03
# Why an empty place may differ from the empty scene, and the chance of each: its drift over
# seconds; its drift with temperature, by the first share below; and a bag, of the other two.
CHANCES = np.array([0.8, 0.15, 0.05])
WARMING, BAG, LARGEST_BAG = 0.02, 0.2, 0.3
# Where the empty scene was never seen, a circle's centre or the moving echo's mean stands in. Each
# is about this share of the body's echo from it.
OFF_CENTRE, OFF_MEAN = 0.04, 0.3
# The cells show the static echo if the body's mean lies this far from the empty scene's.
OFFSET = 0.5
# A stand-in may be far off, the seat may have been moved, and AC coupling may bring it to rest
# anywhere. So at the body's own place, the static echo speaks against leaving by no more than this.
UNSURE = -1.5
# The end of a movement is slow, and may last this long after it no longer counts as one.
TAIL_S, LAST_LOOK_S = 2, 9
REST_S = 3
# After a movement, an AC-coupled signal drifts back for this long, as a chest might.
DECAY_S = 25
BODY_EVERY_S, MIN_BODY_S = 5, 7


@dataclass(frozen=True)
class Whereabouts:
    """What the track knows. The default is that of a radar without range."""

    near: Mask | bool = True
    """The cells about it."""
    profile: Reals | None = None
    """How a body there would spread over the cells."""
    apart: Mask | bool = True
    """The cells that no other track reaches."""
    moved_m: float = 0.0
    """From where the body was last learnt."""
    spreading: float = 1.0
    """The power that the body should have at its present range, as a share of that."""
    stop_power: float = 1.0
    """The power that it did have there, likewise."""
    is_walking: bool = False


class Leaving:
    def __init__(self, baseband: Baseband, info: StreamInfo, scene: EmptyScene) -> None:
        self._sampling = Sampling(baseband.wide_rate_hz, info.carrier_hz)
        self._scene, self._scale = scene, baseband.scale
        self._has_amplitude, self._has_range = not info.is_phase_only, info.has_range
        self.body: Body | None = None
        self.log_odds = 0.0
        """Of having gone, when that was last judged."""
        self._episode_s = self._breathing_s = 0
        self._since_motion_s: int | None = None
        self._was_blind = False
        self._has_faded: bool | None = None

    def push(self, view: View, attention: Attention, place: Whereabouts) -> bool:
        """Call it for every second. True if the person was seen to stay, and their echo learnt."""
        if view.is_interrupted:
            self.interrupt()
        if not view.is_sound:
            return False
        self._follow(view.moving or place.is_walking, place)
        if self._since_motion_s is None and place.moved_m > SLUMP_M:
            self._since_motion_s = LAST_LOOK_S  # too faint to stand out as a movement
        is_breathing = view.is_settled and attention is Attention.FOLLOW and not place.is_walking
        self._breathing_s = self._breathing_s + 1 if is_breathing else 0
        later_s = self._breathing_s - MIN_BODY_S
        is_decaying = self._has_faded and (self._since_motion_s or 0) < DECAY_S
        if view.is_empty:
            self._settle(None)
        elif later_s >= 0 and later_s % BODY_EVERY_S == 0 and not is_decaying:
            self._settle(self._measure_body(self._breathing_s + LEARNING_LAG_S, place))
            return True
        return False

    def note_breathing(self) -> None:
        """Regular breathing, well after a movement, shows that its fading was no departure."""
        if (self._since_motion_s or 0) > LAST_LOOK_S:
            self._has_faded = False

    def interrupt(self) -> None:
        """Anything may have happened meanwhile."""
        self._was_blind = True

    def judge(self, place: Whereabouts) -> Echo:
        """Call it while the chest is still."""
        log_odds = AFTER_MOVEMENT if self._is_disturbed else UNDISTURBED
        if self.body is None or not self._has_amplitude:
            return "unknown" if self._is_disturbed else "there"
        z = self._scene.last(REST_S)
        if not len(z):
            return "unknown"
        rest = z.mean(axis=0, dtype=np.complex128)
        doubt = PROOF / 2
        if self._was_blind and not self._rests_on_trace(self.body, rest):
            log_odds = doubt = 0.0
        far = logistic((place.moved_m - SLUMP_M) / SLUMP_SPREAD_M)
        path = far / (1 + (place.stop_power / (DWINDLED * place.spreading)) ** 4)
        halves = np.array(
            [part.mean(axis=0) for part in np.array_split(z, min(2 * REST_S, len(z)))]
        )
        static = self._static_odds(self.body, rest, mean_power(halves - rest), place)
        log_odds += RECEDED * float(path + (1 - far) * bool(self._has_faded)) + static
        self.log_odds = log_odds
        return "gone" if log_odds >= PROOF else "there" if log_odds < doubt else "unknown"

    @property
    def _is_disturbed(self) -> bool:
        return self._was_blind or self._since_motion_s is not None

    def _follow(self, moving: bool, place: Whereabouts) -> None:
        is_new = self._since_motion_s is None or self._since_motion_s > TAIL_S
        self._episode_s = 1 if moving and is_new else self._episode_s + 1
        if moving:
            self._since_motion_s, self._has_faded = 0, None
        elif self._since_motion_s is not None:
            self._since_motion_s += 1
            is_due = TAIL_S < self._since_motion_s <= LAST_LOOK_S and self._has_faded is None
            # Among a neighbour's breaths, a fading cannot be told.
            if is_due and self.body and np.all(place.apart | ~self.body.cells):
                cells = np.broadcast_to(place.apart, self.body.mean.shape)
                z = self._scene.last(self._episode_s + TAIL_S)[:, cells]
                self._has_faded = has_faded(z, self.body.within(cells), self._sampling)

    def _measure_body(self, calm_s: int, place: Whereabouts) -> Body:
        z = self._scene.last(calm_s)[: -int(LEARNING_LAG_S * self._scene.rate_hz)]
        z = z[:: max(int(self._scene.rate_hz / 10), 1)].astype(np.complex128)
        mean, centre = z.mean(axis=0), None
        if z.shape[1] == 1:
            fit = CircleFit(complex(mean[0]))
            fit.learn(z[:, 0], 0)
            centre = np.array([fit.ring[0].centre]) if fit.ring[0] else None
        return Body(mean, mean_power(z - mean), centre, np.broadcast_to(place.near, mean.shape))

    def _settle(self, body: Body | None) -> None:
        self.body, self._since_motion_s, self._was_blind, self._has_faded = body, None, False, None

    def _static_odds(self, body: Body, rest: Values, spread: Reals, place: Whereabouts) -> float:
        scene = self._scene
        empty = np.where(
            scene.is_known, scene.echo, body.mean if body.centre is None else body.centre
        )
        power = body.power_about(empty)
        guess = OFF_MEAN if body.centre is None else OFF_CENTRE
        drift = np.where(scene.is_known, scene.drift, guess**2 * power)
        has_stand_in = self._is_disturbed and (self._has_range or body.centre is not None)
        keeps_static = self._keeps_static(body, empty, power)
        if not (scene.is_known.all() or (has_stand_in and keeps_static)):
            return 0.0
        # Each cell's share of the body's echo, were it where it was, or where its track is.
        size, home = (power * body.cells).sum() * place.spreading, power * body.cells
        shares = np.array([home, home if place.profile is None else place.profile])
        shares /= shares.sum(axis=1, keepdims=True)
        at_home = (
            0.0 if place.moved_m > SLUMP_M else AT_HOME if place.moved_m > SLUMP_M / 2 else 1.0
        )
        # A body whose way was not seen may lie in any cell.
        cells = np.asarray(place.near) | (self._was_blind & np.asarray(place.apart))
        is_home = body.cells & (body.variance > body.variance[body.cells].max() / 100)
        if not at_home and shares[1] @ ~is_home > 1 / 3:
            cells = cells & ~is_home  # where a blanket or the seat may have been moved
        passed = body.cells & (shares[1] < shares[1].max() / MUCH_WEAKER)
        if not at_home and abs(rest - empty) ** 2 @ passed < LARGEST_BAG**2 * home.sum():
            cells = cells & ~passed  # what was left on the way is too small for the body
        # Noise and neighbours blur the mean. More movement than theirs is the body's, as in a gasp.
        stir = (spread - (BAG / 2) ** 2 * size * shares.max()).clip(0) * place.apart
        blur = (spread - stir) / 2 + drift + TINY
        weights = cells / (blur + WARMING**2 * size * shares.max())
        distance, sizes = weights @ (abs(rest - empty) ** 2 + stir), size * (shares @ weights)
        drifts = np.array([blur, 2 * blur + abs(WARMING * empty) ** 2]) @ weights + TINY
        bag = _reflections(distance, drifts[0] + BAG**2 * sizes)[0 if at_home else 1]
        if_gone = CHANCES @ [*(np.exp(-distance / drifts) / drifts), bag if at_home else bag / 10]
        if_there = (at_home, 1 - at_home) @ _reflections(distance, drifts[0] + sizes)
        log_odds = float(np.log(if_gone / if_there))
        # AC coupling can fake an empty place, and cannot fake a body.
        log_odds = log_odds if keeps_static else min(log_odds, 0.0)
        return max(log_odds, UNSURE) if at_home else log_odds

    def _keeps_static(self, body: Body, empty: Values, power: Reals) -> bool:
        """Behind a high-pass filter every still scene comes to rest at the empty one's value."""
        if self._has_range:  # such a radargram has no static echo at all
            return bool((abs(empty) ** 2).sum() > 1e-4 * power.sum())
        return bool((abs(body.mean - empty) ** 2).sum() > OFFSET**2 * power.sum())

    def _rests_on_trace(self, body: Body, rest: Values) -> bool:
        """The signal is where a breath once took it. A circle's centre is an empty seat."""
        distance = (abs(rest - body.mean) ** 2)[body.cells].sum()
        is_central = body.centre is not None and bool(
            (
                abs(rest - body.centre) ** 2 < (6 * OFF_CENTRE) ** 2 * body.power_about(body.centre)
            ).all()
        )
        return bool(distance < 4 * body.variance[body.cells].sum()) and not is_central

    def remember(self) -> Memory:
        body = self.body
        if not body:
            return {}
        kept = {"mean": body.mean, "rms": np.sqrt(body.variance), "centre": body.centre}
        pairs = {key: pairs_of(own / self._scale) for key, own in kept.items() if own is not None}
        return pairs | {"cells": body.cells.tolist()}

    def recall(self, memory: Memory) -> None:
        if "mean" not in memory:
            return
        count = len(self._scene.echo)
        mean, rms = (values_of(memory[key], count) * self._scale for key in ("mean", "rms"))
        has_centre = "centre" in memory and count == 1
        centre = values_of(memory["centre"], count) * self._scale if has_centre else None
        cells = checked(memory.get("cells", [True] * count), (count,)) > 0
        self.body = Body(mean, abs(rms) ** 2, centre, cells) if cells.any() else None


def _reflections(distance: float, size: Reals) -> Reals:
    """The density of the squared distance, for an echo whose usual power is `size`."""
    return np.asarray(size / (size + distance) ** 2)
