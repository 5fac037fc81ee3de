"""The heart rate: a comb of harmonics, tracked in time.

A beat is a short pulse, so its lines reach well above those of breathing. For each candidate rate,
the power on each tooth of its comb is compared with that in the gaps beside it. So the large but
smooth skirt of breathing counts for nothing, and twice the true rate finds lines in its gaps.
"""

import numpy as np
from numpy.typing import NDArray

from ..dsp import TINY, Reals, Transforms, Values, moving_mean, power_of_two, tukey
from ..evidence import Reading
from ..trace import Trace

WINDOW_S = 12
MIN_WINDOW_S = 7
MIN_BPM, MAX_BPM = 28.0, 208.0
STEP = 0.008
"""From one candidate to the next, as a share."""
HARMONICS = 7
TOP_HZ = 10.0
MIN_BAND_HZ = 3.5
"""The least bandwidth that holds the whole range of rates."""
# Half widths as shares of the rate. A harmonic widens with its order, since the rate varies by a
# few per cent with each breath.
TOOTH, WIDEST_TOOTH, GAP = 0.03, 0.17, 0.2
CLIP = 3.5
# A harmonic's evidence is its log contrast less this offset, so that noise loses on average ...
OFFSET = 0.6
# ... with a floor and a knee: any one harmonic may be missing, and none outweighs the others.
LEAST, KNEE, PAST_KNEE = -1.2, 2.2, 0.45
# Breathing has lines of its own up to about this harmonic.
BREATH_HARMONICS = 10
# Windows overlap, so each second brings only this share of new evidence.
FRESHNESS = 0.5
WANDER = 0.02
JUMP_CHANCE, LOSS_CHANCE = 1e-3, 0.02
# What "no heartbeat to be seen" scores.
NULL_SCORE = 1.5
TOLERANCE = 0.05
MIN_CONFIDENCE = 0.9
ON_HARMONIC_BPM = 2.0
CLEAR_LINE = 0.5
MIN_SUPPORT = 1.0
LINE_MEMORY = 0.2
FRESH_S, FRESH_SHARE, FRESH_SMOOTHING_S = 2.5, 0.3, 0.16

REACH = int(TOLERANCE / STEP)


class HeartEstimator:
    def __init__(self, rate_hz: float, band_hz: float, transforms: Transforms) -> None:
        self._rate_hz = rate_hz
        self._transforms = transforms
        self.is_supported = band_hz >= MIN_BAND_HZ
        self._n = power_of_two(3 * WINDOW_S * rate_hz)
        self._step_bpm = 60 * rate_hz / self._n
        self._bins = int(60 * min(TOP_HZ, band_hz) / self._step_bpm)
        self._bpm = np.exp(np.arange(np.log(MIN_BPM), np.log(MAX_BPM), STEP))
        orders = np.arange(1.0, HARMONICS + 1)[:, None]
        self._lines_bpm = orders * self._bpm
        self._lines = self._spans(orders, np.minimum(TOOTH * orders, WIDEST_TOOTH))
        self._gaps = self._spans(np.arange(0.5, HARMONICS + 1)[:, None], GAP)
        self._in_band = ((orders + 0.3) * self._bpm < self._bins * self._step_bpm)[..., None]
        self._even_less_odd = np.where(orders[:, 0] % 2, -2.0, 1.0)
        self._wander = np.exp(-0.5 * (np.arange(-10, 11) * STEP / WANDER) ** 2)
        self._wander /= self._wander.sum()
        self.reset()

    def reset(self) -> None:
        self._belief: Reals = np.full(len(self._bpm), 0.1 / len(self._bpm))
        self._clarity: Reals = np.zeros(HARMONICS)
        self._support: dict[int, float] = {}
        self._best = 0

    def interrupt(self) -> None:
        """Each second of movement leaves less faith in the track."""
        self._belief *= 0.5

    def estimate(self, traces: list[Trace], cells: list[int], breathing_bpm: float) -> Reading:
        """`breathing_bpm` is 0 if there is no breathing."""
        count = min(int(WINDOW_S * self._rate_hz), len(traces[0].turns) - 1)
        # Acceleration flattens the spectrum, so that breathing does not leak over the lines.
        pulses = np.array([t.turns[-count:] - t.turns[-count - 1 : -1] for t in traces]).T
        power = self._power(pulses)
        evidence = self._evidence(power, breathing_bpm)
        scores = evidence.cumsum(axis=0).max(axis=0)
        # Half the true rate has every line too, but only as its even harmonics.
        lopsided = self._even_less_odd @ np.maximum(evidence, 0).reshape(HARMONICS, -1)
        scores -= 0.5 * np.maximum(lopsided, 0).reshape(scores.shape)
        score = scores.sum(axis=1) / np.sqrt(len(traces))
        best, confidence = self._track(score)
        first = max(best - REACH, 0)
        near = score[first : best + REACH + 1]
        weights = np.exp(near - near.max())
        rate_bpm = float(weights @ self._bpm[first : first + len(near)] / weights.sum())
        self._remember(best, evidence[:, best].max(axis=1), cells, scores[best])
        if (
            confidence >= MIN_CONFIDENCE
            and near.max() > NULL_SCORE / 2
            and self._cells_agree()
            and self._still_beats(pulses[:, 0])
            and self._is_fundamental(
                rate_bpm, power[:, 0], breathing_bpm, traces[0].shape != "disc"
            )
        ):
            return Reading(rate_bpm, confidence)
        return Reading.none("low_snr")

    def _spans(self, centres: Reals, half_widths: Reals | float) -> NDArray[np.intp]:
        """The first bins and the ends of bands that are given in multiples of each candidate."""
        edges = np.array([centres - half_widths, centres + half_widths]) * self._bpm
        first, last = np.minimum(np.rint(edges / self._step_bpm), self._bins - 1).astype(np.intp)
        return np.array([first, last + 1])

    def _power(self, pulses: Values) -> Reals:
        count, cells = pulses.shape
        parts = (pulses.real, pulses.imag) if np.iscomplexobj(pulses) else (pulses,)
        power: Reals = np.zeros((self._bins, cells))
        for part in parts:
            # Where the trace passes near its centre, the angle jumps; a jump is all frequencies.
            limit = CLIP * abs(part).sum(axis=0) / count
            limited = np.minimum(np.maximum(part, -limit), limit)
            power += self._transforms.welch(limited, tukey(count, 0.6), self._n, bins=self._bins)
        return np.asarray(power + (1e-7 * power.max() + TINY))

    def _evidence(self, power: Reals, breathing_bpm: float) -> Reals:
        """(harmonics, candidates, cells)."""
        sums = np.zeros((len(power) + 1, power.shape[1]))
        power.cumsum(axis=0, out=sums[1:])
        lines, gaps = (
            np.log((sums.take(end, 0) - sums.take(first, 0)) / (end - first)[..., None] + TINY)
            for first, end in (self._lines, self._gaps)
        )
        contrast = lines - 0.5 * (gaps[:-1] + gaps[1:])
        if breathing_bpm:
            contrast = np.minimum(contrast, self._over_breathing(power, breathing_bpm))
        excess = np.maximum(contrast - OFFSET, LEAST)
        evidence: Reals = np.minimum(excess, KNEE + PAST_KNEE * (excess - KNEE)) * self._in_band
        return evidence

    def _over_breathing(self, power: Reals, breathing_bpm: float) -> Reals:
        """A line on a harmonic of breathing counts only as far as it tops the next two."""
        orders = np.arange(BREATH_HARMONICS + 2)
        bins = np.minimum(np.rint(orders * breathing_bpm / self._step_bpm), self._bins - 2)
        at = bins.astype(np.intp)
        lines = np.log(power[abs(at - 1)] + power[at] + power[at + 1])
        limits = np.full((len(orders), power.shape[1]), np.inf)
        limits[1] = 0
        limits[2:-1] = np.maximum(lines[2:-1] - 0.5 * (lines[1:-2] + lines[3:]), OFFSET)
        multiple = self._lines_bpm / breathing_bpm
        nearest = np.rint(multiple)
        is_on = abs(multiple - nearest) < 0.25
        result: Reals = limits.take(np.minimum(nearest * is_on, orders[-1]).astype(np.intp), 0)
        return result

    def _track(self, score: Reals) -> tuple[int, float]:
        """One step of a hidden Markov model. What the belief lacks of 1 is "nothing to be seen"."""
        seen = float(self._belief.sum())
        prior = (1 - LOSS_CHANCE - JUMP_CHANCE) * np.convolve(self._belief, self._wander, "same")
        prior += (JUMP_CHANCE * seen + LOSS_CHANCE * (1 - seen)) / len(prior)
        posterior = prior * np.exp(FRESHNESS * (score - NULL_SCORE))
        self._belief = posterior / (posterior.sum() + 1 - prior.sum())
        best = int(self._belief.argmax())
        return best, float(self._belief[max(best - REACH, 0) : best + REACH + 1].sum())

    def _remember(self, best: int, lines: Reals, cells: list[int], scores: Reals) -> None:
        """Averages, along the track, how clear each harmonic is and what each cell says."""
        if abs(best - self._best) > REACH:
            self._clarity, self._support = np.zeros(HARMONICS), {}
        self._best = best
        self._clarity += LINE_MEMORY * (lines - self._clarity)
        self._support = {
            cell: (1 - LINE_MEMORY) * self._support.get(cell, 0) + LINE_MEMORY * score
            for cell, score in zip(cells, scores.tolist(), strict=True)
        }

    def _still_beats(self, pulses: Values) -> bool:
        """The window is long: without this, a heart that has stopped would be read for seconds."""
        length = max(round(FRESH_SMOOTHING_S * self._rate_hz), 1)
        sizes = abs(moving_mean(moving_mean(pulses, length), length))
        fresh = int(FRESH_S * self._rate_hz)
        return bool(sizes[-fresh:].sum() / fresh > FRESH_SHARE * sizes.sum() / len(sizes))

    def _cells_agree(self) -> bool:
        """Where several cells hold the person, two must show the rate, each on its own."""
        clear = sum(support > MIN_SUPPORT for support in self._support.values())
        return clear >= min(2, len(self._support))

    def _is_fundamental(
        self, rate_bpm: float, power: Reals, breathing_bpm: float, is_clean: bool
    ) -> bool:
        """False where the lines could as well be another rate's, or those of breathing."""
        orders = np.flatnonzero(self._clarity > max(CLEAR_LINE, 0.4 * self._clarity.max())) + 1
        if not len(orders) or np.gcd.reduce(orders) > 1:
            return False
        if breathing_bpm:
            multiple = round(rate_bpm / breathing_bpm)
            if abs(rate_bpm - multiple * breathing_bpm) < ON_HARMONIC_BPM:
                # Only a clean trace with a whole comb can tell a heart from breathing here.
                return is_clean and len(orders) >= (2 if multiple > 3 else 3)
        if len(orders) > 1:
            return True
        # A lone line is the fundamental only if a larger one could not hide at half its rate.
        line = round(rate_bpm / self._step_bpm)
        return bool(rate_bpm < 90 or power[line // 2] * 2**4 < power[line])
