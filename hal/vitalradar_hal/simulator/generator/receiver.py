"""A random receiver: its noise, and what it does to the signal."""

import numpy as np

from .draw import LEAD_IN_S, RATE_HZ, Draw, Signal, breathing_band_rms


def noise(draw: Draw, cells: int, is_ranging: bool) -> tuple[Signal, float]:
    """Of unit size in the breathing band, and the variance of its white part.

    Slow noise is mostly the leakage's, and a ranging radar keeps that out of most cells.
    """
    slow_share = 0.4 if is_ranging else 1

    def in_i_and_q(rows: Signal, balance: float) -> Signal:
        """One channel is often far noisier than the other. Cells may share their noise."""
        z = (rows[::2] + 1j * balance * rows[1::2]) * draw.phasors(cells, 1)
        return np.asarray(z[:1] * draw.phasors(cells, 1) if draw.happens(0.15) else z)

    balance = draw.log_uniform(0.03, 1) if draw.happens(0.25) else 1
    z = draw.rng.normal(size=(cells, 2 * len(draw.t))).view(complex)
    z, white = z.real + 1j * balance * z.imag, 1 + balance**2
    if draw.happens(0.15):
        z = draw.filtered(z, 1 / (1 + 1j * draw.two_sided_hz / draw.log_uniform(1.5, 8)))
    for chance in (0.6, 0.2):
        if draw.happens(slow_share * chance):
            slope = draw.uniform(0.3, 0.8) if draw.happens(0.8) else draw.uniform(0.8, 1.1)
            gain = (draw.log_uniform(0.1, 60 if slope < 0.8 else 4) / draw.hz) ** slope
            flicker = draw.coloured(gain, 2 * cells) * np.sqrt(np.mean(gain[1:] ** 2))
            flicker *= np.exp(draw.log_uniform(0.01, 0.4) * draw.slow(0.03))
            z = z + in_i_and_q(flicker, draw.log_uniform(0.02, 1))
    size = breathing_band_rms(z)
    z = z / size
    if draw.happens(slow_share * 0.55):
        drift = draw.slow(draw.log_uniform(0.002, 0.012), 4, 2 * cells)
        z += draw.log_uniform(0.3, 60) * in_i_and_q(drift, draw.log_uniform(0.02, 1))
    if draw.happens(slow_share * 0.25):  # warming up
        since_s = (draw.t - LEAD_IN_S * draw.uniform(0.75, 1)).clip(0)
        settling = np.exp(-since_s / draw.log_uniform(0.3, 40))
        z += draw.log_uniform(2, 150) * draw.phasors(cells, 1) * settling
    if draw.happens(0.2):
        hum = np.cos(2 * np.pi * draw.uniform(1.5, 10) * draw.t)
        z += draw.log_uniform(0.3, 15) * draw.phasors(cells, 1) * hum
    if draw.happens(0.25):
        z += draw.log_uniform(2, 60) * draw.phasors(cells, 1) * _glitches(draw)
    return z, white / size**2


def _glitches(draw: Draw) -> Signal:
    """Spikes, or steps that stay or die away."""
    x, decay_s = np.zeros(len(draw.t)), draw.one_of({0.02: 1, 0.2: 1, 2: 1, 1e4: 1})
    for index in draw.rng.integers(0, len(x), int(draw.log_uniform(1, 20))):
        x[index:] += draw.rng.normal() * np.exp(-draw.t[: len(x) - index] / decay_s)
    return x


def distort(draw: Draw, z: Signal) -> Signal:
    """What any receiver may do, with noise of about unit size in `z`."""
    if draw.happens(0.5):
        skewed = z * np.exp(1j * draw.uniform(-0.35, 0.35))
        z = z.real + 1j * draw.log_uniform(0.7, 1.4) * skewed.imag
    if draw.happens(0.17):  # AC coupling
        s = 1j * draw.two_sided_hz / draw.log_uniform(0.015, 0.35)
        z = draw.filtered(z, (s / (1 + s)) ** draw.one_of({1: 3, 2: 1}))
    if draw.happens(0.05):  # a logger takes another range bin for a moment
        for start_s in draw.rng.uniform(15, draw.seconds, draw.rng.integers(1, 5)):
            is_elsewhere = draw.during(start_s, start_s + draw.uniform(0.5, 4))
            jump = z.std() * draw.log_uniform(1, 8) * draw.phasors()
            z = np.where(is_elsewhere, jump + draw.uniform(0.3, 1) * z, z)
    if draw.happens(0.04):
        z = z - z.mean()
        limit = np.quantile(abs(z), draw.uniform(0.6, 0.98))
        z = z.real.clip(-limit, limit) + 1j * z.imag.clip(-limit, limit)
    if draw.happens(0.08):
        step = draw.log_uniform(1, 6)
        z = np.round(z / step + draw.phasors()) * step
    if draw.happens(0.1):
        is_lost = np.zeros(len(draw.t), bool)
        for start_s in draw.rng.uniform(1, draw.seconds, int(draw.log_uniform(1, 60))):
            is_lost |= draw.during(start_s, start_s + draw.log_uniform(0.1, 1.8))
        z = np.array([np.interp(draw.t, draw.t[~is_lost], row[~is_lost]) for row in z])
    if draw.happens(0.25):
        rate_hz = 10 if draw.happens(0.5) else draw.log_uniform(5, RATE_HZ)
        times_s = np.arange(0, draw.seconds, 1 / rate_hz)
        z = np.array([np.interp(draw.t, times_s, np.interp(times_s, draw.t, row)) for row in z])
    return z


def one_channel(draw: Draw, z: Signal) -> Signal:
    """I alone, or I and a near copy. At worst it lies along the arc's radius, and folds breaths."""
    if draw.happens(0.55):
        start = draw.rng.integers(len(draw.t) - 20 * RATE_HZ)
        steps = np.diff(z[0, start : start + 20 * RATE_HZ : 8])
        steps /= np.sqrt(abs(steps)) + 1e-9
        z = z * np.exp(
            1j
            * (
                draw.rng.normal(np.pi / 2, draw.log_uniform(0.01, 0.3))
                - np.angle(steps @ steps) / 2
            )
        )
    return np.asarray(z.real + 1j * draw.happens(0.4) * draw.log_uniform(0.01, 0.3) * z.imag)


def null_point(draw: Draw, z: Signal) -> Signal:
    """One channel that turns back in the middle of each stroke, and so shows two bumps a breath."""
    s = 1j * draw.two_sided_hz / draw.log_uniform(0.01, 0.08)
    change = draw.filtered(z, s / (1 + s))
    even = change[0] / (np.sqrt(abs(change[0])) + 1e-9)
    along = (change * np.exp(-0.5j * np.angle(even @ even))).real
    size = np.median(abs(along)) + 1e-9
    offset = draw.log_uniform(0.03, 0.5) * (draw.rng.normal() + draw.slow(0.02))
    stroke = abs(along / size + offset)
    limit = draw.log_uniform(1.5, 10)
    folded = size * limit * np.tanh(stroke ** draw.uniform(1.2, 2) / limit)
    return np.asarray(folded + draw.rng.normal(size=z.shape) + 0.3j * draw.rng.normal(size=z.shape))


def phase_only(draw: Draw, z: Signal) -> Signal:
    """A module's phase output, with its slips: on the unit circle, or unwrapped as one channel."""
    static = draw.log_uniform(0.03, 3) * np.median(abs(z)) * draw.phasors() * draw.happens(0.6)
    phase = np.unwrap(np.angle(z + static + 15 * draw.phasors() * draw.happens(0.85)))
    if draw.happens(0.5):
        slips = draw.rng.random(len(draw.t)) < draw.log_uniform(3e-4, 2e-2) * np.exp(
            draw.slow(0.1)[0]
        )
        phase += (slips * draw.rng.uniform(-3, 3, len(draw.t))).cumsum()
    if draw.happens(0.4):
        bursts = np.exp(1.2 * draw.slow(0.1)[0]).clip(max=8) * draw.rng.normal(size=len(draw.t))
        rough = draw.log_uniform(0.002, 0.07) * min(np.diff(phase[0, ::RATE_HZ]).std(), 4) * bursts
        phase += rough + draw.integral(rough) * RATE_HZ * draw.uniform(0, 0.5)
    if draw.happens(0.5):
        s = 1j * draw.two_sided_hz / draw.log_uniform(0.01, 0.1)
        phase = draw.filtered(phase, s / (1 + s)).real
    return np.asarray(np.exp(1j * phase) if draw.happens(0.55) else phase + 0j)
