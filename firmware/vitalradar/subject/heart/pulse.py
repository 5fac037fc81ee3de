"""Whether this person's pulse goes on while the chest is still or cannot be read.

The posterior over the rates sums many seconds, and so outlasts the heart. This hidden Markov model
asks only whether the last beats fit as well as this person's did, or as well as noise does.
"""

import math

from ...evidence import Breath
from ..listener import LIKELY

# Fits are the inverse hyperbolic sine of the log likelihood that beats gain in a second.
NOISE_FIT, SPREAD = 0.6, 0.55
USUAL_S = 12
# The chances each second that the pulse ends, and that it comes back. With no evidence either way,
# it is in doubt within 5 s.
ENDS, RETURNS = 0.16, 0.02
MOST_LOG_RATIO = 4.0


class Pulse:
    def __init__(self) -> None:
        self._usual, self._seconds = NOISE_FIT, 0
        self._chance, self._has_stopped = 0.0, False

    @property
    def goes_on(self) -> bool:
        return self._chance > LIKELY

    @property
    def would_show(self) -> bool:
        return self._usual > NOISE_FIT + SPREAD

    def push(self, fit: float, breath: Breath, is_confirmed: bool) -> None:
        """A calm second. Once the pulse has stopped, a moving chest may be a gasp, and a good fit a
        machine's: it comes back only with regular breathing, or if the chest model confirms it."""
        if breath == "regular" or (breath == "moving" and not self._has_stopped):
            self._seconds += 1
            self._usual += (fit - self._usual) / min(self._seconds, USUAL_S)
            self._chance, self._has_stopped = 1.0, False
            return
        self._update(fit, RETURNS * (is_confirmed or not self._has_stopped))
        may_have_stopped = self._has_stopped or (breath == "still" and self._seconds > 0)
        self._has_stopped = may_have_stopped and not self.goes_on

    def push_unread(self, fit: float) -> None:
        """A second of movement, in which a pulse can go on but not come back."""
        self._update(fit, 0)

    def _update(self, fit: float, returns: float) -> None:
        usual = max(self._usual, NOISE_FIT)
        log_ratio = (usual - NOISE_FIT) * (fit - (usual + NOISE_FIT) / 2) / SPREAD**2
        before = self._chance * (1 - ENDS) + (1 - self._chance) * returns
        weight = before * math.exp(min(max(log_ratio, -MOST_LOG_RATIO), MOST_LOG_RATIO))
        chance = weight / (weight + 1 - before)
        self._chance = chance if returns or chance > LIKELY else 0.0
