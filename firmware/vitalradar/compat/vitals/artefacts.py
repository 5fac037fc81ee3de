"""Lines that look like a breathing rate, and are a machine's, the mains' or twice the true one."""

import numpy as np

from ...dsp import TINY, Values
from ...trace import Trace

# No chest moves as a sine of constant depth. These are the most that a machine differs from one
# beyond its noise: the spread of its depth, and what a sine leaves of each short piece.
DEPTH_SPREAD, MISFIT = 0.02, 0.07
CYCLES = 1.5
# In more noise than this, as a share of the line's power, a chest's unevenness would not show.
MAX_NOISE = 0.15
MAINS_HZ, MAINS_TOLERANCE = (50, 60, 100, 120), 0.001
STRAIGHT, COPIES, COPIED_NOISE = 0.8, 0.98, 0.5


def is_mechanical(
    trace: Trace, seconds: float, rate_hz: float, rate_bpm: float, noise: float
) -> bool | None:
    """None if the `noise`, the variance of one sample, hides the answer.

    Medians let a machine stop and start.
    """
    length = round(CYCLES * 60 * rate_hz / rate_bpm)
    z = trace.z[-int(seconds * rate_hz) :]
    if len(z) < 1.25 * length:
        return None
    if trace.shape == "arc":
        z = trace.steps[1 - len(z) :].cumsum()
    pieces = np.lib.stride_tricks.sliding_window_view(z, length)[:: max(length // 8, 1)]
    t = np.linspace(-0.5, 0.5, length)
    turn = 2 * np.pi * rate_bpm / 60 / rate_hz * (length - 1) * t
    # The rate may be a little off, which the terms in t make up for.
    terms = np.array([t**0, t, np.cos(turn), np.sin(turn), t * np.cos(turn), t * np.sin(turn)])
    fits = (pieces - pieces[:, :1]) @ np.linalg.pinv(terms)
    depths = np.sqrt((abs(fits[:, 2:4]) ** 2).sum(axis=1) / 2) + TINY
    misfits = (abs(pieces - pieces[:, :1] - fits @ terms) ** 2).mean(axis=1)
    depth = float(np.median(depths))
    spread = float(np.median(abs(depths - depth))) - np.sqrt(noise / length)
    misfit = float(np.median(misfits)) - 1.3 * noise
    if spread > DEPTH_SPREAD * depth or misfit > (MISFIT * depth) ** 2:
        return False
    # A machine in one place moves the signal along a line; many reflections of a chest do not.
    if _straightness(fits[:, 2:4].ravel()) < STRAIGHT:
        return False
    return True if noise < MAX_NOISE * depth**2 else None


def is_folded_mains(rate_bpm: float, sample_rate_hz: float) -> bool:
    """Whether sampling folds the mains' hum, or its second harmonic, to this rate."""
    return any(
        abs(abs(hz - sample_rate_hz * round(hz / sample_rate_hz)) - rate_bpm / 60)
        < MAINS_TOLERANCE * hz
        for hz in MAINS_HZ
    )


def can_fold(trace: Trace) -> bool:
    """One channel, or two that are copies down to their noise, may show two bumps a breath."""
    if trace.shape != "line":
        return trace.shape == "single"
    whole, detail = trace.z - trace.z.mean(), np.diff(trace.z, 4)
    return _straightness(whole) > COPIES and _straightness(detail) > COPIED_NOISE


def _straightness(z: Values) -> float:
    """1 for values along a line through zero, and 0 for independent noise in I and Q."""
    return float(abs(z @ z) / (np.vdot(z, z).real + TINY))
