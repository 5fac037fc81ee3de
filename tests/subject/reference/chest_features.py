"""What the chest model sees of the last seconds. Nothing here depends on scale or carrier.

All of it is a pure function of one window, so a place may change its cells from second to second.
Arrays are (places, cells, samples) or (places, samples), with the newest sample last.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from vitalradar.dsp import TINY, Reals, Values
from vitalradar.intake.resample import RATE_HZ
from vitalradar.scene.scene import LISTENING_S
from vitalradar.subject.model import kernels
from vitalradar.subject.model.kernels import HALF_HZ, RECENT_S

level_kernel, levelling_kernel = cache(kernels.level_kernel), cache(kernels.levelling_kernel)
period_kernel, rate_kernel = cache(kernels.period_kernel), cache(kernels.rate_kernel)

REPEAT_S, REPEAT_LAGS_S = 12, (0.6, 3, 10, 22)
UNHEARD_MISMATCH = 0.01
"""At a lag longer than the place has been heard, a machine's repeat is not ruled out yet."""
PULSE_S, PULSE_LAGS_S, PULSE_LAGS = 10, (0.3, 1.8), 56
EPS = np.float32(1e-14)
RECENT, RECENT_HALF = RECENT_S * RATE_HZ, RECENT_S * HALF_HZ


@dataclass(frozen=True)
class Features:
    by_rate: Reals
    """(places, GRID_BPM, views): how strongly each view of the movement shows each rate."""
    shape: Reals
    """(places, n): how the signal looks, whatever its size."""
    log_levels: Reals
    """(places, n): the power in each of the `level_kernel`'s outputs; then the angle's."""


def features(z: Values, age_s: Reals) -> Features:
    """`z` holds LISTENING_S at RATE_HZ. What is older than `age_s` repeats the first sample."""
    z = np.ascontiguousarray(z - z[..., -1:], complex)
    size = abs(z.view(float)).max(axis=(1, 2), keepdims=True) + TINY
    z = (z / size).astype(np.complex64)
    steps = z[..., -RECENT:] - z[..., -RECENT - 1 : -1]
    half = z[..., ::2] + z[..., 1::2]
    speed = _smooth(half[..., 3:] - half[..., :-3])
    recent = speed[..., -RECENT_HALF:]
    power = _power(recent)
    shares = np.sqrt(power[..., -REPEAT_S * HALF_HZ :].sum(axis=2, keepdims=True) + EPS)
    shares /= shares.sum(axis=1, keepdims=True)

    centre, straightness = _circle(half[..., -RECENT_HALF:] / 2, age_s)
    arm = z[..., -RECENT - 1 :] - centre
    turning = (_turning(z, arm) * shares[..., None]).sum(axis=1)
    motion = _levelled_motion(turning, (np.sqrt(np.sqrt(power)) * shares).sum(axis=1))
    mismatch = _mismatch(speed)
    beats, pulse = _pulse(z[:, 0], turning)
    periods = (2 - 2 * mismatch) @ period_kernel(HALF_HZ, mismatch.shape[1])
    by_rate = np.concatenate([_spectra(recent, power, shares, motion), periods[:, None], beats], 1)
    levels, flatness = _levels(steps, turning[:, 0])
    levels[:, : flatness.shape[1]] += 2 * np.log(size[:, 0])
    shape = [
        _nearness_to_one(np.concatenate([flatness, (straightness * shares).sum(axis=1)], axis=1)),
        _repeats(mismatch, age_s),
        pulse,
        _path(half, arm, steps),
        motion[:, :3, -2 * HALF_HZ :].reshape(len(z), -1, HALF_HZ // 2).mean(axis=2),
        np.exp(-age_s[:, None] / (4, 12, 36)) * (age_s < LISTENING_S)[:, None],
    ]
    return Features(by_rate.swapaxes(1, 2), np.concatenate(shape, axis=1, dtype="f4"), levels)


def _power(z: Values) -> Reals:
    return np.asarray(z.real**2 + z.imag**2)


def _smooth(x: Values) -> Values:
    return np.asarray(x[..., 2:] + x[..., 1:-1] + x[..., :-2])


def _by_second(x: Reals) -> Reals:
    """(..., RECENT_S) means."""
    count = x.shape[-1] // RECENT_S
    return (x.reshape(-1, count) @ np.full(count, 1 / count, "f4")).reshape(*x.shape[:-1], -1)


def _times(x: Reals, kernel: Reals) -> Reals:
    return (x.reshape(-1, len(kernel)) @ kernel).reshape(*x.shape[:-1], -1)


def _local_rms(power: Reals) -> Reals:
    """Dividing by it keeps one jerk from outweighing many breaths."""
    return np.asarray(np.sqrt(_times(_by_second(power), levelling_kernel()) + EPS))


def _nearness_to_one(share: Reals) -> Reals:
    return np.asarray(-np.log(1 + 1e-3 - share.clip(max=1)) / 3)


def _circle(z: Values, age_s: Reals) -> tuple[Values, Reals]:
    """The centre of the least-squares circle, and how nearly the points lie on one line."""
    ago_s = np.arange(RECENT_HALF, 0, -1, dtype="f4") / HALF_HZ
    weights = (np.exp(-ago_s / REPEAT_S) * (ago_s <= age_s[:, None]))[..., None]
    weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.complex64)
    mean = z @ weights
    w = z - mean
    power = _power(w)
    spread, skew, pull = ((x @ weights).astype(complex) for x in (power, w * w, power * w))
    spread = spread.real + EPS
    room = np.maximum(spread**2 - abs(skew) ** 2, 1e-4 * spread**2)
    centre = mean + (spread * pull - skew * pull.conj()) / room
    return centre.astype(np.complex64), abs(skew) / spread


def _turning(z: Values, arm: Values) -> Reals:
    """(places, cells, 3, samples): the angle gained about the circle's centre, about the last
    second's mean, and by the direction of travel. An angle counts less where the signal fades."""
    sums = z[..., -RECENT - 1 - RATE_HZ :].cumsum(axis=2)
    now = z[..., -RECENT - 1 :]
    about_mean = now - (sums[..., RATE_HZ:] - sums[..., :-RATE_HZ]) / RATE_HZ
    w = np.stack([arm, about_mean, now - z[..., -RECENT - 3 : -2]], axis=2)
    # A complex product, which some processors fuse, would give a point at rest a small turn.
    x, y = np.ascontiguousarray(w.real), np.ascontiguousarray(w.imag)
    real = x[..., 1:] * x[..., :-1] + y[..., 1:] * y[..., :-1]
    imag = y[..., 1:] * x[..., :-1] - x[..., 1:] * y[..., :-1]
    strength = np.sqrt(real * real + imag * imag)
    doubt = (_by_second(strength) * np.array([[0.1], [1], [1]], "f4") + EPS).repeat(RATE_HZ, axis=3)
    return np.asarray(np.arctan2(imag, real) * strength / (strength + doubt))


def _levelled_motion(turning: Reals, pace: Reals) -> Reals:
    """(places, 4, samples at HALF_HZ): the three angular speeds, and the change of pace."""
    halves = turning[..., ::2] + turning[..., 1::2]
    motion = np.zeros((len(pace), 4, RECENT_HALF), "f4")
    motion[:, :3, 4:] = _smooth(_smooth(halves))
    motion[:, 3, HALF_HZ // 2 :] = pace[:, HALF_HZ // 2 :] - pace[:, : -HALF_HZ // 2]
    return np.asarray(motion / _local_rms(motion * motion))


def _spectra(speed: Values, power: Reals, shares: Reals, motion: Reals) -> Reals:
    """(places, views, GRID_BPM), each against its own mean."""
    even = speed / _local_rms(power)
    axis = np.sqrt((even * even).sum(axis=2, keepdims=True) + EPS)
    along = even * (axis.conj() / abs(axis))
    rows = np.stack([along.real, along.imag, speed.real, speed.imag], axis=2)
    own, shared = (
        _power(_times(x, rate_kernel()).view(np.complex64)).reshape(*x.shape[:-1], 2, -1)
        for x in (rows, motion)
    )
    levelled, plain = (own[:, :, :2] * shares[..., None, None]).sum(axis=1), own[:, :, 2:, 0]
    views = [levelled[:, :, 0], plain.sum(axis=(1, 2))[:, None], shared[:, :, 0]]
    spectra = np.concatenate([*views, levelled[:, :, 1].sum(axis=1)[:, None], shared[:, :2, 1]], 1)
    spectra /= spectra.mean(axis=2, keepdims=True) + EPS**2
    return np.asarray(np.log(spectra + 1e-3) / 2 + 1)


def _mismatch(speed: Values) -> Reals:
    """For each lag: how the last seconds differ from earlier ones. 0 is alike, 1 unrelated."""
    span, size = REPEAT_S * HALF_HZ, LISTENING_S * HALF_HZ
    lags = speed.shape[2] - span
    cross = np.fft.fft(speed, size) * np.fft.fft(speed[..., -span:], size).conj()
    alike = np.fft.ifft(cross.sum(axis=1))[:, lags:0:-1].real
    sums = _power(speed).sum(axis=1).cumsum(axis=1, dtype=float)
    energy = (sums[:, span:] - sums[:, :-span])[:, ::-1]
    return np.asarray((1 - 2 * alike / (energy + energy[:, :1] + EPS)).clip(0, 2), "f4")


def _repeats(mismatch: Reals, age_s: Reals) -> Reals:
    """The best match in each range of lags. A machine repeats itself down to its noise."""
    before, here, after = mismatch[:, :-2], mismatch[:, 1:-1], mismatch[:, 2:]
    fall, rise = before - here, after - here
    is_dip = (fall >= 0) & (rise >= 0)
    lowest = here - is_dip * (fall - rise) ** 2 / (8 * abs(fall + rise) + EPS)
    lowest[np.arange(1, lowest.shape[1] + 1) > age_s[:, None] * HALF_HZ] = UNHEARD_MISMATCH
    edges = [int(lag_s * HALF_HZ) for lag_s in REPEAT_LAGS_S]
    return np.asarray(np.log(np.minimum.reduceat(lowest, edges, axis=1).clip(0) + 1e-4) / 3 + 1)


def _pulse(z: Values, turning: Reals) -> tuple[Reals, Reals]:
    """How the quick part of the movement repeats, by rate; and its best repeat and peakedness.

    A beat shows in the acceleration where the echo is clean, and as a burst of power where not.
    """
    count = PULSE_S * RATE_HZ
    paths = np.concatenate(
        [z[:, None, -count - RATE_HZ :], turning[:, :2, -count - RATE_HZ :].cumsum(axis=2)], 1
    )
    bends = paths[..., 4:] - 2 * paths[..., 2:-2] + paths[..., :-4]
    sharp = np.diff(paths[:, :2], 3)[..., 1:]
    bursts = np.log(_smooth(_power(sharp)) + EPS)
    bursts = bursts[..., 4:-4] - (bursts[..., :-8] + bursts[..., 8:]) / 2
    x = np.concatenate([bends[..., -count:], bursts[..., -count:]], axis=1)
    power = _power(x)
    local = (
        power.reshape(len(z), -1, PULSE_S, RATE_HZ).mean(axis=3).repeat(RATE_HZ, axis=2) + EPS**2
    )
    spectrum = _power(np.fft.fft(x / np.sqrt(local), count + PULSE_LAGS))
    alike = np.fft.rfft(spectrum)[..., :PULSE_LAGS].real / (count * (count + PULSE_LAGS))
    edges = [int(lag_s * RATE_HZ) for lag_s in PULSE_LAGS_S]
    parts = [
        2 * np.maximum.reduceat(alike, edges, axis=2),
        2 * np.minimum.reduceat(alike, edges, axis=2)[..., :1],
        alike[..., 1:3],
        np.log(((power / local) ** 2).mean(axis=2, keepdims=True) + 1),
    ]
    views = np.stack(
        [2 * alike[:, 0], alike[:, 1] + alike[:, 2], alike[:, 3] + alike[:, 4]], axis=1
    )
    return 2 * views @ period_kernel(RATE_HZ, PULSE_LAGS), np.concatenate(parts, axis=2).reshape(
        len(z), -1
    )


def _path(half: Values, arm: Values, steps: Values) -> Reals:
    """Whether the signal turns back, keeps to its circle, or jumps."""
    places = half[..., -4 * HALF_HZ - 1 :: HALF_HZ]
    moves = places[..., 1:] - places[..., :-1]
    onward = (moves[..., :-1] * moves[..., -1:].conj()).real.sum(axis=1)
    moved = _power(moves).sum(axis=1)
    radius = abs(arm[:, 0, -PULSE_S * RATE_HZ :: 2])
    jumps = _power(steps[:, 0, -2 * RATE_HZ :])
    mean = radius.mean(axis=1)
    ratios = np.array([radius.var(axis=1), moved.mean(axis=1), jumps.max(axis=1)]) + EPS
    ratios /= np.array([mean**2, mean**2, jumps.mean(axis=1)]) + EPS
    cosines = 2 * onward / (moved[:, :-1] + moved[:, -1:] + EPS)
    return np.concatenate([cosines, np.log(ratios.T + 1e-5) / 4], axis=1)


def _levels(steps: Values, angle: Reals) -> tuple[Reals, Reals]:
    """The log powers, and how nearly each of the signal's keeps to one line."""
    count, cells = steps.shape[:2]
    rows = np.concatenate([steps.real, steps.imag, angle[:, None]], axis=1)
    out = _times(rows, level_kernel()).reshape(count, 2 * cells + 1, -1, RATE_HZ)
    squares = np.einsum("prkn,prkn->prk", out, out)
    cross = np.einsum("prkn,prkn->prk", out[:, :cells], out[:, cells:-1])
    power = squares[:, :-1].sum(axis=1)
    flat = np.hypot(squares[:, :cells] - squares[:, cells:-1], 2 * cross).sum(axis=1)
    both = np.stack([power, squares[:, -1]], axis=1).astype(float) / RATE_HZ
    both += 1e-9 * both.sum(axis=2, keepdims=True) + EPS
    return np.log(both).reshape(count, -1), flat / (power + EPS)
