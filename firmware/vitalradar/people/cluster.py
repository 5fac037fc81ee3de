"""One source of movement, such as a chest, a fan or a wall's image: where it is, and how strong."""

import math
from collections import deque
from typing import Self

import numpy as np

from ..dsp import TINY, Reals, Values
from ..memory import Memory, checked, pairs_of, values_of
from ..multipath import FAINT_ECHO, MUCH_WEAKER
from ..scene.points import FRAMES_PER_S
from .likeness import LIKENESS_S, TRIAL_S, Motion
from .spot import APART_M, SCATTER, Spot

# In each frame, the spot moves up to the first share of the way to its points. The second is the
# weight of a new value in a running mean.
QUICK, SLOW = 0.7, 0.15
LEVEL_S = 30
# From this spectral flatness, the whole body moves. A breath has 0.01 to 0.05.
BODILY = 0.2
# On another's spot, it must be this many times as strong as that one usually is.
STANDS_OUT = 4.0
# A body's depth is learnt between these, and is taken to be deeper than it seems by the third.
SHALLOWEST_M, DEEPEST_M, DEEPER = 0.08, SCATTER * APART_M, 1.3
WEAKER = math.sqrt(MUCH_WEAKER)


class Cluster:
    """Powers are over the noise of one point."""

    def __init__(self, spot: Spot, steering: Values, level: float) -> None:
        self.spot = self.rest = self.ahead = spot
        """Where it is now, where it has been for some seconds, and where it is looked for next."""
        self.width = 1.0
        """How far its points scatter, against a calm body's."""
        self.depth_m = DEEPEST_M
        """The standard deviation of its points' range, at rest."""
        self.steering = steering
        """Each receiver's phase against the first's."""
        self.level = self.lately = self.power = level
        """Its usual power, that of the last seconds, and the last frame's."""
        self.stop_power = level
        """The most that it has had since its last step."""
        self.blur_power = 0.0
        """In the last frame, if the whole body moved."""
        self.cover = 0.0
        """What the clusters that stay put at its spot."""
        self.flatness = self.quiet_s = self.copied_s = 0.0
        """Of its last spectra; since it was last heard; and for how long it has been an image."""
        self.source: Cluster | None = None
        """Whose image it is."""
        self.is_kept = self.is_held = False
        """A person is here, so it outlasts any quiet; and they are too still to have moved."""
        self.motion = Motion()
        self._blurs: deque[float] = deque(maxlen=FRAMES_PER_S)
        self._stop = self._step = spot
        self._stop_s = 0.0

    @property
    def last_blur(self) -> float:
        """The most of the last second."""
        return max(self._blurs, default=0.0)

    @property
    def is_settled(self) -> bool:
        return self._stop_s >= TRIAL_S

    @property
    def is_passing(self) -> bool:
        """It is on its way from an earlier spot."""
        is_bodily = bool(self.blur_power) or (self.flatness > BODILY / 2 and self.quiet_s <= 1)
        return is_bodily and not self.is_settled

    @property
    def is_whirling(self) -> bool:
        """It has long had every speed at one spot, as blades do."""
        return self.flatness > BODILY / 2 and self._stop_s >= LIKENESS_S

    @property
    def is_staying(self) -> bool:
        """It moves on the spot, as a breath or a fan does."""
        is_new = not self.motion.is_tried
        return not (is_new or self.is_held or self.is_passing) and self.quiet_s < TRIAL_S

    @property
    def is_hidden(self) -> bool:
        """It stopped where it would not be heard beside what was there before."""
        return self.cover > self.stop_power / 2

    @property
    def is_drowned(self) -> bool:
        """Its own echo has gone, and left another's image at the same spot."""
        return self.copied_s > 0 and self.has_dwindled

    @property
    def has_dwindled(self) -> bool:
        return self.lately < self.level / WEAKER

    @property
    def expected(self) -> float:
        """The power of its next frame. One that has long moved at one spot is likely to go on."""
        usual = (
            min(self._stop_s / LIKENESS_S, 1) * (not self.is_held) + self.is_settled / FAINT_ECHO
        )
        return self.power * (not self.quiet_s) + usual * self.level + 1

    def share_at(self, spot: Spot, depth_m: float) -> float:
        """How much of its power a body of this depth, at this spot, could take for its own."""
        along, across = self.spot.distances(spot.range_m, spot.phase)
        along *= DEEPEST_M / min(math.hypot(self.depth_m, depth_m), DEEPEST_M)
        return math.exp(-0.5 * (along**2 + across**2) / SCATTER**2)

    def hear(self, spectrum: Reals) -> None:
        """Call it for every frame, with its power at each Doppler shift."""
        self.motion.append(spectrum)
        self._blurs.append(self.blur_power)
        self.power = float(spectrum.sum())
        self.lately += SLOW * (self.power - self.lately)
        self.quiet_s += 1 / FRAMES_PER_S
        if self.quiet_s > 1:
            self.ahead, self.width = self.spot, 1.0

    def move(self, spot: Spot, steering: Values, spectrum: Reals, depth_m: float) -> None:
        """To this frame's points, which are surely its own.

        A breath has one speed at a time, and its angle glints as its reflections come and go. A
        body that moves has every speed, and only then is the angle followed closely.
        """
        flatness = self._note_flatness(spectrum)
        bodily, strong = flatness**2 / (flatness**2 + BODILY**2), min(self.power / self.level, 1)
        along, across = max(bodily, QUICK * math.sqrt(strong)), max(bodily, SLOW * strong)
        if self.is_kept and self.is_settled and STANDS_OUT * strong < 1:
            # A far weaker echo, as of a fan behind them, must not draw a person from their place.
            # What it does add up to is no step, or their silence there would pass for leaving.
            trust = (STANDS_OUT * strong) ** 2
            along, across = trust * along, trust * across
            self._stop = self._step = self.spot
        before = self.spot
        self.spot = Spot(before.towards(spot, along).range_m, before.towards(spot, across).phase)
        self.ahead, self.width = before.towards(self.spot, 1 + bodily), 1 + bodily
        self.steering = self.steering + across / 2 * (steering - self.steering)
        depth_m = min(max(DEEPER * depth_m, SHALLOWEST_M), DEEPEST_M)
        self.depth_m += SLOW * strong * (depth_m - self.depth_m)
        if not (self.is_held or self.source):
            is_young = not (self.motion.is_tried or self.is_kept)
            self.level += (self.power - self.level) / (
                len(self.motion) if is_young else LEVEL_S * FRAMES_PER_S
            )
        self._arrive(self.power)

    def walk(self, steering: Values, spectrum: Reals) -> None:
        """To where its blur was found, which is `ahead`."""
        self._note_flatness(spectrum)
        before, self.spot, self.quiet_s = self.spot, self.ahead, 0.0
        self.ahead, self.width = before.towards(self.spot, 2), 1.0
        self.steering = self.steering + SLOW * (steering - self.steering)
        self._arrive(self.last_blur)

    def _note_flatness(self, spectrum: Reals) -> float:
        shares = spectrum / (spectrum.mean() + TINY)
        flatness = math.exp(np.log(shares + BODILY / FAINT_ECHO).mean())
        self.flatness += SLOW * (flatness - self.flatness)
        return flatness

    def _arrive(self, power: float) -> None:
        self.rest = self.rest.towards(self.spot, SLOW)
        if self._stop.distance(self.spot) > 1 / 2:
            self._stop, self._stop_s = self.spot, 0.0
        if self._step.distance(self.spot) > 1 / 4:
            self._step, self.stop_power = self.spot, 0.0
        self._stop_s += 1 / FRAMES_PER_S
        self.stop_power = max(self.stop_power, power)

    def remember(self) -> Memory:
        return {
            "spot": [self.rest.range_m, self.rest.phase],
            "steering": pairs_of(self.steering),
            "level": self.level,
            "is_held": self.is_held,
        }

    @classmethod
    def recalled(cls, memory: Memory, receivers: int) -> Self:
        spot, level = Spot(*checked(memory["spot"], (2,)).tolist()), checked(memory["level"], ())
        cluster = cls(spot, values_of(memory["steering"], receivers), max(float(level), 1.0))
        cluster.is_kept, cluster.is_held = True, bool(memory["is_held"])
        cluster._stop_s = LIKENESS_S
        return cluster
