"""One source of movement, such as a chest, a fan or a wall's image: where it is, and how strong."""

import math
from typing import Self

import numpy as np

from ..dsp import Reals, Values
from ..memory import Memory, checked, pairs_of, values_of
from ..multipath import FAINT_ECHO, IN_STEP, MUCH_WEAKER, is_image
from ..scene.points import FRAMES_PER_S
from .likeness import LIKENESS_S, TRIAL_S, Motion
from .spot import Spot

# In each frame, the spot moves up to the first share of the way to its points. The second is the
# weight of a new value in a running mean.
QUICK, SLOW = 0.7, 0.15
LEVEL_S = 30
# From this spectral flatness, the whole body moves. A breath has 0.01 to 0.05.
BODILY = 0.2
# Under this power over the noise, the spectra are too thin to compare.
THIN = 100.0
WEAKER = math.sqrt(MUCH_WEAKER)


class Cluster:
    """Powers are over the noise of one point."""

    def __init__(self, spot: Spot, steering: Values, level: float) -> None:
        self.spot = self.rest = self.ahead = spot
        """Where it is now, where it has been for some seconds, and where it is looked for next."""
        self.width = 1.0
        """How far its points scatter, against a calm body's."""
        self.steering = steering
        """Each receiver's phase against the first's."""
        self.level = self.lately = self.power = level
        """Its usual power, that of the last seconds, and the last frame's."""
        self.stop_power = level
        """The most that it has had since its last step."""
        self.cover = 0.0
        """What the clusters that stay put at its spot."""
        self.flatness = self.quiet_s = self.copied_s = 0.0
        """Of its last spectra; since it was last heard; and for how long it has been an image."""
        self.source: Cluster | None = None
        """Whose image it is."""
        self.is_kept = self.is_held = False
        """A person is here, so it outlasts any quiet; and they are too still to have moved."""
        self.motion = Motion()
        self._coherence: dict[Cluster, float] = {}
        self._stop = self._step = spot
        self._stop_s = 0.0

    @property
    def is_settled(self) -> bool:
        return self._stop_s >= TRIAL_S

    @property
    def is_passing(self) -> bool:
        """It is on its way from an earlier spot."""
        return self.flatness > BODILY / 2 and self.quiet_s <= 1 and not self.is_settled

    @property
    def is_staying(self) -> bool:
        """It moves on the spot, as a breath or a fan does."""
        is_new = not self.motion.is_tried
        return not (is_new or self.is_held or self.is_passing) and self.quiet_s < TRIAL_S

    @property
    def is_hidden(self) -> bool:
        """It stopped where it would not be heard beside what was there before."""
        return self.cover > self.stop_power / MUCH_WEAKER

    @property
    def is_drowned(self) -> bool:
        """Its own echo has gone, and left another's image at the same spot."""
        return self.copied_s > 0 and self.lately < self.level / WEAKER

    @property
    def expected(self) -> float:
        """The power of its next frame. One that has long moved at one spot is likely to go on."""
        usual = (
            min(self._stop_s / LIKENESS_S, 1) * (not self.is_held) + self.is_settled / FAINT_ECHO
        )
        return self.power * (not self.quiet_s) + usual * self.level + 1

    def hear(self, spectrum: Reals) -> None:
        """Call it for every frame, with its power at each Doppler shift."""
        self.motion.append(spectrum)
        self.power = float(spectrum.sum())
        self.lately += SLOW * (self.power - self.lately)
        self.quiet_s += 1 / FRAMES_PER_S
        if self.quiet_s > 1:
            self.ahead, self.width = self.spot, 1.0

    def move(self, spot: Spot, steering: Values, spectrum: Reals) -> None:
        """To this frame's points, which are surely its own.

        A breath has one speed at a time, and its angle glints as its reflections come and go. A
        body that moves has every speed, and only then is the angle followed closely.
        """
        flatness = math.exp(np.log(spectrum / spectrum.mean() + BODILY / FAINT_ECHO).mean())
        self.flatness += SLOW * (flatness - self.flatness)
        bodily, strong = flatness**2 / (flatness**2 + BODILY**2), min(self.power / self.level, 1)
        along, across = max(bodily, QUICK * math.sqrt(strong)), max(bodily, SLOW * strong)
        before = self.spot
        self.spot = Spot(before.towards(spot, along).range_m, before.towards(spot, across).phase)
        self.ahead, self.width = before.towards(self.spot, 1 + bodily), 1 + bodily
        self.rest = self.rest.towards(self.spot, SLOW)
        self.steering = self.steering + across / 2 * (steering - self.steering)
        if not (self.is_held or self.source):
            is_young = not (self.motion.is_tried or self.is_kept)
            self.level += (self.power - self.level) / (
                len(self.motion) if is_young else LEVEL_S * FRAMES_PER_S
            )
        if self._stop.distance(self.spot) > 1 / 2:
            self._stop, self._stop_s = self.spot, 0.0
        if self._step.distance(self.spot) > 1 / 4:
            self._step, self.stop_power = self.spot, 0.0
        self._stop_s += 1 / FRAMES_PER_S
        self.stop_power = max(self.stop_power, self.power)

    def compare(self, stronger: list[Self]) -> None:
        """Call it each second. An image is weaker than its source, and moves in step with it."""
        before, self._coherence, self.source = self._coherence, {}, None
        is_copy = False
        for other in stronger:
            weakness, now = self.motion.against(other.motion)
            coherence = 0.0
            if now is not None:
                last = before.get(other, now)
                self._coherence[other] = coherence = last + 2 * SLOW * (now - last)
            is_thin = weakness > FAINT_ECHO and self.lately < THIN and not self.is_kept
            is_part = self.spot.is_near(other.spot)  # of one wide body
            if is_thin or ((weakness > WEAKER or is_part) and is_image(coherence, weakness)):
                self.source = other
                is_copy |= coherence > IN_STEP and (weakness > MUCH_WEAKER or is_part)
        self.copied_s = (self.copied_s + 1) * is_copy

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
