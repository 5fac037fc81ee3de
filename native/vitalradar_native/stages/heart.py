"""The stages of heart.h."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import ffi, lib
from ..beats import BeatTracker
from ..binding import array, check, floats
from ..rhythms import RhythmFilter
from ..spectrum import Plan
from .layers import Doubles, Floats, Layer, Tables, Weights, doubles, recurrence, sized

RATE_HZ: int = lib.VR_HEART_HZ
SERIES: int = lib.VR_HEART_SERIES
RATES: int = lib.VR_HEART_RATES
BEAT_FRAMES: int = lib.VR_BEAT_FRAMES
SUMMARY: int = lib.VR_DETECTOR_SUMMARY
LINE, WHOLE = int(lib.VR_WITNESS_LINE), int(lib.VR_WITNESS_WHOLE)
_RHYTHMS = np.dtype(
    [
        ("chances", "f4", lib.VR_MAX_RHYTHM_STATES),
        ("ages", "i4", (lib.VR_RHYTHM_PATHS, lib.VR_RHYTHM_BEATS)),
        ("rates_bpm", "f8", lib.VR_RHYTHM_PATHS),
        ("gain", "f8"),
    ],
    align=True,
)
JUDGE_LAYERS = "whole told lines narrow relatives second line context rates verdicts"


class Tones:
    def __init__(self, transform: Layer) -> None:
        self._transform, self._length = transform, int(transform.pointer.inputs)
        self._tones, self._count = ffi.new("vr_tones *"), ffi.new("size_t *")

    def push(self, samples: ArrayLike) -> Doubles:
        z, out = sized(samples, np.complex128, (self._length + 2,)), np.empty(self._length)
        given = self._transform.pointer, self._tones, doubles(z)
        check(lib.vr_tones_push(*given, doubles(out), self._count))
        return out[: self._count[0]]


def view_filters(
    rate_hz: float, quadrature: NDArray[Any], is_used: NDArray[np.bool_], **banks: NDArray[Any]
) -> Tables:
    """Each bank is as `FilterBank` takes it."""
    own = {name: [x.shape[1], x.transpose(1, 2, 0)] for name, x in banks.items()}
    return Tables("vr_view_filters", rate_hz=rate_hz, quadrature=quadrature, is_used=is_used, **own)


class Views:
    def __init__(self, filters: Tables) -> None:
        self._filters, self._views = filters, ffi.new("vr_views *")

    def push(self, samples: ArrayLike, cells: Sequence[int]) -> Floats:
        """About a second of (samples, cells) in; (RATE_HZ, SERIES) out."""
        z = array(samples, np.complex128, "the samples", 2)
        z, out = sized(z, z.dtype, (len(z), len(cells))), np.empty((RATE_HZ, SERIES), np.float32)
        given = self._filters.pointer, self._views, doubles(z), len(z), list(cells), len(cells)
        check(lib.vr_views_push(*given, floats(out)))
        return out


def detector_network(weights: Weights) -> Tables:
    def layers(pattern: str, count: int) -> list[Layer]:
        return [Layer.named(weights, pattern.format(k)) for k in range(count)]

    names = {key.removesuffix(".bias") for key in weights if key.endswith(".bias")}
    return Tables(
        "vr_detector_weights",
        entry=Layer.named(weights, "entry"),
        mix=Layer.named(weights, "mix"),
        blocks=[Layer.named(weights, name) for name in sorted(names) if "blocks" in name],
        verdicts=layers("verdicts.{}", 3),
        trust_in=layers("trust.{}.0", 2),
        trust_out=layers("trust.{}.2", 2),
        join=layers("join.{}", 2),
        context=layers("context.{}", 2),
    )


class Detector:
    def __init__(self, weights: Tables) -> None:
        self._weights, self._detector = weights, ffi.new("vr_detector *")

    def push(self, frames: ArrayLike) -> tuple[Floats, Floats]:
        """The chance of a beat in each frame, and the summary."""
        x, out = sized(frames, np.float32, (RATE_HZ, SERIES)), np.empty(RATE_HZ + SUMMARY, "f4")
        at = floats(out)
        check(
            lib.vr_detector_push(self._weights.pointer, self._detector, floats(x), at, at + RATE_HZ)
        )
        return out[:RATE_HZ], out[RATE_HZ:]


class Rhythms(NamedTuple):
    """The posterior after one second."""

    chances: Floats
    """Of each state."""
    ages: NDArray[np.int32]
    """(paths, beats): frames since the verdict on each beat of series drawn from it; then -1."""
    rates_bpm: Doubles
    """Each series' mean."""
    gain: float
    """The last second's log likelihood against no heart."""


class RhythmStage:
    def __init__(self, states: Tables, rhythm_filter: RhythmFilter) -> None:
        self.states, self._filter = states, rhythm_filter
        self._levels, self._count = ffi.new("vr_rhythm_levels *"), int(states.pointer.states)
        self.last: Any = ffi.new("vr_rhythms *")

    def push(self, chances: ArrayLike) -> Rhythms:
        x, out = sized(chances, np.float32, (RATE_HZ,)), np.empty((), _RHYTHMS)
        self.last = ffi.from_buffer("vr_rhythms[1]", out)
        given = self.states.pointer, self._filter.pointer, self._levels, floats(x)
        check(lib.vr_rhythms_push(*given, self.last))
        return Rhythms(
            out["chances"][: self._count], out["ages"], out["rates_bpm"], self.last[0].gain
        )


def beat_ages(rhythms: Rhythms, chances: ArrayLike, rate_bpm: float) -> tuple[int, Doubles]:
    """The chosen series, and the ages of its beats."""
    paths, beats = _RHYTHMS["ages"].shape
    out, count = np.empty(beats), ffi.new("size_t *")
    best = lib.vr_beat_ages(
        ffi.from_buffer("int32_t[]", sized(rhythms.ages, np.int32, (paths, beats))),
        doubles(sized(rhythms.rates_bpm, np.float64, (paths,))),
        floats(sized(chances, np.float32, (BEAT_FRAMES,))),
        rate_bpm,
        doubles(out),
        count,
    )
    return best, out[: count[0]]


class WitnessStage:
    """`series` of the views are in use. Push the second through `rhythms` first."""

    def __init__(
        self, maps: Tables, rhythms: RhythmStage, steady: BeatTracker, series: int
    ) -> None:
        self._maps, self._rhythms, self._steady = maps, rhythms, steady
        self._plan, self._witnesses = Plan(lib.VR_WITNESS_TRANSFORM), ffi.new("vr_witnesses *")
        self._heard = heard = ffi.new("vr_hearing *")
        heard.states, heard.steady = rhythms.states.pointer, steady.pointer
        heard.plan, heard.series = self._plan.pointer, series

    def push(
        self, frames: ArrayLike, chances: ArrayLike, summary: ArrayLike, breathing_bpm: float
    ) -> tuple[Floats, Floats, float, float]:
        """The fields of `vr_testimony`."""
        heard, out = self._heard, np.empty(ffi.sizeof("vr_testimony") // 4, np.float32)
        heard.frames, heard.chances, heard.summary = _kept = (
            floats(sized(frames, np.float32, (RATE_HZ, SERIES))),
            floats(sized(chances, np.float32, (RATE_HZ,))),
            floats(sized(summary, np.float32, (SUMMARY,))),
        )
        heard.rhythms, heard.breathing_bpm = self._rhythms.last, breathing_bpm
        told, end = ffi.from_buffer("vr_testimony *", out), RATES * LINE
        check(lib.vr_witnesses_push(self._maps.pointer, self._witnesses, heard, told))
        return out[:end].reshape(RATES, LINE), out[end : end + WHOLE], told.breathing_bpm, told.fit


def judge_network(weights: Weights) -> Tables:
    layers = {name: Layer.named(weights, name) for name in JUDGE_LAYERS.split()}
    return Tables("vr_judge_weights", gru=recurrence(weights), prior=weights["prior"].T, **layers)


class Judge:
    def __init__(self, weights: Tables) -> None:
        self._weights, self._judge = weights, ffi.new("vr_judge *")

    def push(self, by_rate: ArrayLike, whole: ArrayLike) -> tuple[Doubles, float, float]:
        """The chance of each rate, of a pulse, and of an uneven one."""
        lines, rest = sized(by_rate, np.float32, (RATES, LINE)), sized(whole, np.float32, (WHOLE,))
        out = np.empty(RATES + 3)
        at = doubles(out)
        check(
            lib.vr_judge_push(self._weights.pointer, self._judge, floats(lines), floats(rest), at)
        )
        return out[:RATES], at[RATES + 1], at[RATES + 2]
