"""A whole random scene: who and what is in it, and what is true in each second."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...source import StreamInfo
from ..wander import Floats
from . import receiver
from .beam import Beam
from .chest import DRIVEN, Style
from .draw import LEAD_IN_S, RATE_HZ, Draw, Signal, breathing_band_rms
from .labels import Label
from .machines import HOUSEHOLD, LIKE_A_PHANTOM, MACHINES, machine
from .people import Fate, Figure, Life, person
from .vehicle import Vehicle

# A rate is the mean over the first time. It is due after this many calm breaths and seconds, and
# breaths from before a long pause do not count.
RATE_WINDOW_S, LEAST_BREATHS, LEAST_S, LONG_PAUSE_S = 30, 2.0, 6, 7
# The share of white noise's variance that lies in the breathing band.
BAND_SHARE = 1.8 / RATE_HZ
FATES: dict[Fate, float] = {"stays": 6, "leaves": 1.1, "arrest": 2.9}
STYLES: dict[Style, float] = {"free": 8, "metronome": 1.2, "ventilator": 0.8, "phantom": 0.3}


@dataclass(frozen=True, kw_only=True)
class Cast:
    """What a scene must hold. Whatever is None is drawn."""

    has_person: bool | None = None
    fate: Fate | None = None
    style: Style | None = None
    machine: str | None = None
    """One of MACHINES, or "" for none."""
    cells: int | None = None
    is_plain: bool = False
    """A person who is there from the start, is seen clearly, keeps still and holds no breath."""


@dataclass(frozen=True, kw_only=True)
class Generated:
    """Each array but `z` has one value for each second, as that second ends."""

    z: Signal
    """(cells, samples) at RATE_HZ: neighbouring range bins, or one CW channel."""
    carrier_hz: float
    labels: NDArray[np.int8]
    rate_bpm: Floats
    """0 where no rate is due."""
    is_folded: NDArray[np.bool_]
    """A single channel does not rise and fall with the chest."""
    end_s: float
    """When the person leaves or their heart stops; infinite if neither happens."""
    noise: float
    """For a ranging radar, the variance that it takes its white noise to have; else 0."""
    demanded: float
    """For a ranging radar, the signal-to-noise ratio of the weakest person at this range."""
    expects_clutter: bool
    """The radar stands in a home."""
    vibration_m_s2: Floats
    """0 without an accelerometer."""
    removed: Floats
    """The power of the shaking that was cancelled."""

    @property
    def info(self) -> StreamInfo:
        """For the first cell, as a CW radar."""
        return StreamInfo(RATE_HZ, carrier_hz=self.carrier_hz)


def generate(
    seed: Sequence[int], seconds: int, cast: Cast | None = None, *, lead_in: bool = False
) -> Generated:
    """With `lead_in`, no rate is due from the breaths of the first LEAD_IN_S."""
    draw, cast = Draw(seed, seconds), cast or Cast()
    beam = Beam.random(draw, cast.cells or draw.one_of({1: 8, 2: 0.8, 4: 1.2}))
    is_ranging = beam.cells > 1 or draw.happens(0.12)
    is_phase_only = not is_ranging and draw.happens(0.11)
    z, white = receiver.noise(draw, beam.cells, is_ranging)
    weakest = 30 if cast.is_plain or is_phase_only else 4
    level = draw.log_uniform(weakest, 3000 if draw.happens(0.55) else 300)
    demanded = min(15 * (2.5 / draw.log_uniform(0.35, 4)) ** 4, 5000) * is_ranging
    least = np.sqrt(demanded * white * BAND_SHARE)
    if is_ranging and draw.happens(0.85):
        level = max(least * draw.log_uniform(1.5, 50), weakest)
    vehicle = Vehicle(draw) if not (cast.is_plain or is_phase_only) and draw.happens(0.13) else None

    life = _life(draw, cast)
    figure, labels = None, np.zeros(len(draw.t), np.int8)
    removed: Signal = np.zeros(len(draw.t))
    if draw.happens(0.6) if cast.has_person is None else cast.has_person:
        figure = person(draw, beam, life, vehicle)
        z, labels = z + level * figure.z, figure.labels
        removed = (level**2 * abs(figure.uncancelled - figure.z) ** 2).sum(axis=0)
    elif vehicle:  # the empty seat shakes too
        seat = draw.log_uniform(3, 1000) * beam.mixture(draw, np.ones(1))
        left = beam.echoes(draw.uniform(0.05, 1) * vehicle.left_mm(labels > 0))
        z = z + seat * left
        removed = abs(seat[0] * beam.echoes(vehicle.shaking_mm).std()) ** 2 + removed
    if cast == Cast():
        z = z + _bystander(draw, beam, figure, level, least)
    is_bench = figure is not None and life.style == "phantom"
    kind = "" if is_bench else _machine_kind(draw, cast, figure is not None)
    home_chance = 1 if kind in LIKE_A_PHANTOM else 0.97 if kind in HOUSEHOLD else 0.6
    if is_bench or (vehicle and home_chance < 0.9):
        home_chance = 0.05 * (not is_bench)
    thing, is_running = _machine(draw, beam, kind, figure is not None, level)
    labels = np.where((labels == Label.NOTHING) & is_running, Label.MACHINE, labels)

    z, is_single = _front_end(draw, z + thing, is_ranging, is_phase_only)
    ends = np.s_[RATE_HZ - 1 :: RATE_HZ]
    heard = np.where(draw.t < LEAD_IN_S * lead_in, Label.MOVING, labels)
    vibration = vehicle.vibration_m_s2 * vehicle.has_accelerometer if vehicle else 0 * draw.t
    if not vehicle and draw.happens(0.04):  # parked
        vibration = vibration + draw.log_uniform(0.003, 0.04)
    return Generated(
        z=z * draw.phasors() ** (not is_single),
        carrier_hz=beam.carrier_hz,
        labels=labels[ends].astype(np.int8),
        rate_bpm=_rates(heard, figure.breaths_per_s)[ends] if figure else np.zeros(seconds),
        is_folded=_folded(z[0], figure.filling)
        if figure and is_single
        else np.zeros(seconds, bool),
        end_s=figure.end_s if figure else np.inf,
        noise=white * draw.log_uniform(0.2, 2) * is_ranging,
        demanded=demanded,
        expects_clutter=draw.happens(home_chance),
        vibration_m_s2=vibration[ends] * np.exp(0.2 * draw.rng.normal(size=seconds)),
        removed=removed.reshape(seconds, -1).mean(axis=1),
    )


def _life(draw: Draw, cast: Cast) -> Life:
    style: Style = cast.style or draw.one_of(STYLES)
    is_free = style not in DRIVEN and not cast.is_plain
    enters = is_free and draw.happens(0.2)
    return Life(
        style=style,
        fate=cast.fate or draw.one_of(FATES),
        enters=enters,
        ends_early=is_free and not enters and draw.happens(0.15),
        has_holds=is_free and draw.happens(0.3),
        moves_per_min=is_free * draw.one_of({0: 3.5, 0.5: 2.5, 1.5: 2.5, 5: 1.5}),
        walks=is_free and draw.happens(0.15),
    )


def _bystander(
    draw: Draw, beam: Beam, figure: Figure | None, level: float, least: float
) -> Signal | float:
    """Someone beyond the watched place: far weaker than its occupant, or than their range asks."""
    if least and draw.happens(0.3):
        size = min(least * draw.log_uniform(0.06, 0.6), 0.12 * level if figure else np.inf)
        per_min = draw.log_uniform(4, 40)
    elif figure and figure.labels[0] and draw.happens(0.12):
        size, per_min = level * draw.log_uniform(0.005, 0.04), draw.log_uniform(0.5, 40)
    else:
        return 0.0
    other = person(
        draw, beam, Life("free", "stays", False, False, per_min, draw.happens(0.2)), None
    )
    return size * other.z / breathing_band_rms(other.z)


def _machine_kind(draw: Draw, cast: Cast, has_person: bool) -> str:
    if cast.machine is None and draw.happens(0.18 if has_person else 0.76):
        return draw.one_of({name: share for name, (_, share) in MACHINES.items()})
    return cast.machine or ""


def _machine(
    draw: Draw, beam: Beam, kind: str, has_person: bool, level: float
) -> tuple[Signal | float, NDArray[np.bool_] | bool]:
    if not kind:
        return 0.0, False
    start_s = draw.uniform(LEAD_IN_S, 0.7 * draw.seconds) if draw.happens(0.35) else -10
    if has_person:
        most = 2 if kind in ("fan", "vibration") else 0.6
        size = level * draw.log_uniform(0.02, most)
    else:
        size = draw.log_uniform(3, 2000 if draw.happens(0.5) else 200)
    z, is_running = machine(draw, beam, kind, start_s)
    return size * z, is_running & (size > 2)


def _front_end(draw: Draw, z: Signal, is_ranging: bool, is_phase_only: bool) -> tuple[Signal, bool]:
    """Also says whether one channel is all that is left."""
    if is_phase_only:
        return receiver.phase_only(draw, z), False
    is_single = not is_ranging and draw.happens(0.22)
    z = receiver.distort(draw, z)
    if is_single:
        z = (receiver.null_point if draw.happens(0.3) else receiver.one_channel)(draw, z)
    return z, is_single


def _rates(labels: NDArray[np.int8], breaths_per_s: Floats) -> Floats:
    now, is_calm = np.arange(len(labels)), labels == Label.BREATHING

    def since(first: NDArray[np.intp], x: Signal) -> Floats:
        sums = np.r_[0, x.cumsum()] / RATE_HZ
        return np.asarray(sums[now + 1] - sums[first.clip(0)])

    is_still = ~is_calm & (labels != Label.MOVING)
    is_broken = since(now - (LONG_PAUSE_S + 3) * RATE_HZ, is_still) >= LONG_PAUSE_S
    first = np.maximum(now - RATE_WINDOW_S * RATE_HZ, np.maximum.accumulate(now * is_broken))
    breaths, calm_s = since(first, is_calm * breaths_per_s), since(first, is_calm)
    is_due = is_calm & (breaths >= LEAST_BREATHS)
    is_due &= (calm_s >= LEAST_S) & (since(now - 2 * RATE_HZ, is_calm) > 1.9)
    return np.asarray(is_due * 60 * breaths / (calm_s + 1e-9))


def _folded(z: Signal, filling: Floats) -> NDArray[np.bool_]:
    def lately(x: Floats) -> Floats:
        return np.convolve(x, np.ones(40))[1 : len(x) : 2]

    seen, true = (np.diff(x[:: RATE_HZ // 2], prepend=x[0]) for x in (z.real, filling))
    return lately(seen * true) ** 2 < 0.4 * lately(seen**2) * lately(true**2)
