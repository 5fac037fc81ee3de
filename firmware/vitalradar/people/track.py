"""One person in the beam: the cells that hold them, their chest and their echo."""

from ..evidence import Attention
from ..scene.activity import WINDOW_S
from ..scene.scene import View
from ..subject.chest import Findings
from ..subject.echo import EchoMeter
from ..subject.subject import Subject
from .follower import MEMORY_S, Follower


class Track:
    def __init__(
        self, follower: Follower, subject: Subject, echo: EchoMeter, rate_hz: float
    ) -> None:
        self.follower, self.subject, self.echo = follower, subject, echo
        self._rate_hz = rate_hz
        self._was_following = False

    def push(self, view: View, attention: Attention) -> Findings:
        follower, subject = self.follower, self.subject
        if self._was_following and not attention.follows:
            subject.forget()
        self._was_following = attention.follows
        self.echo.push(view, attention)
        if not len(view.calm):
            follower.forget()
        if view.activity:
            # After a movement the person may be in other cells, however still they are.
            is_settling = len(view.calm) < MEMORY_S * self._rate_hz
            is_calm = not view.moving and len(view.calm) >= int(WINDOW_S * self._rate_hz)
            may_move = is_calm or not attention.follows
            follower.update(
                view.activity, may_move and (is_settling or attention is not Attention.HOLD)
            )
        return subject.push(view, follower.place, attention)
