"""Double-precision references for the kernels, written from the formulas."""

import itertools

import numpy as np
from scipy import signal


def noise(seed, *shape, is_complex=True):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, shape)
    return x + 1j * rng.uniform(-1, 1, shape) if is_complex else x


def snr_db(result, expected):
    error = np.sum(abs(result - expected) ** 2)
    return np.inf if error == 0 else 10 * np.log10(np.sum(abs(expected) ** 2) / error)


def spectra(x, window, n, hop, bins, detrend):
    starts = range(0, len(x) - len(window) + 1, hop)
    cut = np.array([x[s : s + len(window)] for s in starts])
    if detrend:
        cut = cut - cut.mean(axis=1, keepdims=True)
    return np.fft.fft(cut * window[:, None], n, axis=1)[:, :bins]


def weighted_neighbours(z, weights):
    padded = np.pad(z, [(0, 0), (len(weights) // 2,) * 2])
    return np.lib.stride_tricks.sliding_window_view(padded, len(weights), axis=1) * weights


def cc(z, weights):
    """The O(Q^2) definition."""
    y = weighted_neighbours(z, weights)
    return ((y[..., :, None] * y[..., None, :].conj()).real ** 2).sum(axis=(-1, -2))


def cyclic(z, order, conjugates, cycles):
    """In the time domain: each lower moment is the sum of its lines at `cycles`."""
    factors = [z.conj()] * conjugates + [z] * (order - conjugates)
    keep = np.zeros(len(z))
    keep[list(cycles)] = 1

    def lines(*which):
        return np.fft.ifft(np.fft.fft(np.prod([factors[i] for i in which], axis=0)) * keep)

    total = np.prod(factors, axis=0)
    if order == 2:
        total = total - lines(0) * lines(1)
    if order == 3:
        for pair in itertools.combinations(range(3), 2):
            total = total - lines(*pair) * lines(3 - sum(pair))
        total = total + 2 * lines(0) * lines(1) * lines(2)
    return np.fft.fft(total) / len(z)


def mixed(x, taps, factor, frequency):
    shifted = x * np.exp(-2j * np.pi * frequency * np.arange(len(x)))
    return signal.lfilter(taps, 1, shifted)[factor - 1 :: factor]
