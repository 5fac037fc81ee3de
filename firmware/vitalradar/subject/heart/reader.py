"""What may be published of the heart model's posterior."""

from dataclasses import replace

from ...dsp import Values
from ...evidence import Reading
from ..chest import Chest, Findings
from ..listener import LIKELY
from .beat_times import BeatTimes
from .gate import is_uneven, reading
from .model.model import HeartModel, Posterior
from .model.witnesses import Testimony
from .pulse import Pulse

MIN_RATE_HZ = 7.0
WARM_UP_S = 7
# While movement keeps the chest from being read, a rate goes on for this long, over gaps this long.
MAX_UNREAD_S, MAX_GAP_S = 15, 5


class HeartReader:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._model: HeartModel | None = None
        self._heard: tuple[Posterior, Testimony] | None = None
        self._times, self._pulse = BeatTimes(0), Pulse()
        self._gap_s, self._unread_s, self._was_still = MAX_GAP_S, 0, False
        self._breathing_bpm = 0.0
        """The last one. In a long pause the model would else take the pulse for the breath."""

    def hear(self, z: Values, cells: list[int], gaps_per_min: float) -> None:
        """Call this or `stop` for every second. `z` is (samples, cells), with the whole band."""
        self._gap_s += 1
        if self._rate_hz < MIN_RATE_HZ:
            return
        if not self._model:
            self._model = HeartModel(self._rate_hz)
            self._times = BeatTimes(self._model.lag_s)
        heard = self._model.push(z, cells, self._breathing_bpm, gaps_per_min)
        self._times.push(heard[1].chances)
        self._heard = heard if self._model.seconds >= WARM_UP_S else None

    def stop(self) -> None:
        self._model, self._heard, self._gap_s = None, None, self._gap_s + 1

    def interrupt(self) -> None:
        """The model listens through a movement, which spoils only the beats that it covers."""

    def read(self, chest: Chest, found: Findings) -> Findings:
        if self._rate_hz < MIN_RATE_HZ:
            return replace(found, heart=Reading.none("unsupported"))
        if not self._heard:
            return replace(found, heart=Reading.none("warming_up"))
        self._was_still, self._unread_s = found.is_paused, 0
        self._breathing_bpm = found.breathing_bpm or self._breathing_bpm
        posterior, heard = self._heard
        self._pulse.push(heard.fit, found.breath, chest.has_pulse)
        if self._pulse.would_show and not self._pulse.goes_on:
            found = replace(found, pulse="gone")
        elif self._pulse.would_show and found.is_paused and posterior.best()[1] > LIKELY:
            found = replace(found, pulse="seen")
        return self._publish(posterior, heard, found)

    def go_on(self, found: Findings) -> Findings:
        """For a second in or just after a movement: a rate may go on, but none may begin."""
        self._unread_s += 1
        if not self._heard:
            return found
        self._pulse.push_unread(self._heard[1].fit)
        if self._gap_s > MAX_GAP_S or self._unread_s > MAX_UNREAD_S or self._was_still:
            return found
        return self._publish(*self._heard, found)

    def _publish(self, posterior: Posterior, heard: Testimony, found: Findings) -> Findings:
        if not self._pulse.goes_on:
            return found
        # Someone who breathes has a heart, but the model expects a pump for every few people.
        posterior = posterior.given_a_heart() if self._breathing_bpm else posterior
        heart = reading(posterior, found.heart.reason or "low_snr")
        if not heart.rate_bpm:
            return replace(found, heart=heart)
        self._gap_s = 0
        beats = self._times.new_beats(heard.rhythms, heart.rate_bpm)
        return replace(found, heart=heart, beats=beats, is_irregular=is_uneven(posterior))
