"""No argument reaches the C code unchecked."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import vitalradar_native as native
from tests.native.reference import noise
from vitalradar_native import fixed

PLAN, FIXED = native.Plan(64), fixed.Plan(64)
Z, Q = np.ones((64, 64), np.complex64), np.ones((64, 64, 2), np.int16)

BAD_CALLS = [
    lambda: native.Plan(100),
    lambda: native.Plan(-4),
    lambda: native.Plan(2**40),
    lambda: native.Plan(64.0),
    lambda: native.Plan(64, "sse9"),
    lambda: PLAN.fft(Z[:, :63]),
    lambda: PLAN.fft(Z[:0]),
    lambda: PLAN.fft(None),
    lambda: PLAN.fft(["a"] * 64),
    lambda: PLAN.fft(Z, out=Z[:2]),
    lambda: PLAN.fft(Z, out=Z.copy().T),
    lambda: PLAN.fft(Z, out=np.ones((64, 64), np.float32)),
    lambda: PLAN.rfft(np.ones(128, complex)),
    lambda: PLAN.welch(Z, np.ones(65)),
    lambda: PLAN.welch(Z[:8], np.ones(16)),
    lambda: PLAN.welch(Z, np.ones(16), hop=0),
    lambda: PLAN.spectra(Z, np.ones(16), bins=65),
    lambda: PLAN.spectra(Z[0], np.ones(16)),
    lambda: PLAN.cyclic(Z[0], 4, 0),
    lambda: PLAN.cyclic(Z[0], 2, 3),
    lambda: PLAN.cyclic(Z[0], 2, 0, range(40)),
    lambda: native.cross_correlation(Z, np.ones(4)),
    lambda: native.incoherent_sum(Z, np.ones(131)),
    lambda: native.autocorrelation(np.ones(4), 5),
    lambda: native.Mixer([], 1),
    lambda: native.Mixer([1], 0),
    lambda: native.Mixer([1], 1, float("nan")),
    lambda: native.Mixer([1], 1).push(Z),
    lambda: FIXED.fft(Q.astype(np.int64)),
    lambda: FIXED.fft(Q[..., :1]),
    lambda: FIXED.fft(Q[:, :32]),
    lambda: FIXED.welch(Q, np.ones(16, np.int32)),
    lambda: FIXED.cyclic(Q[0, :32], 2, 0),
    lambda: fixed.cross_correlation(Q[0], np.ones(3, np.int16)),
]


@pytest.mark.parametrize("call", BAD_CALLS)
def test_a_bad_argument_raises(call):
    with pytest.raises((TypeError, ValueError)):
        call()


def test_strided_and_byte_swapped_input_is_converted():
    z = noise(1, 128, 3)
    expected = PLAN.fft(np.ascontiguousarray(z[::2].T))
    np.testing.assert_array_equal(PLAN.fft(z.astype(">c16")[::2].T), expected)


def test_threads_may_share_a_plan():
    plan, z = native.Plan(4096), noise(1, 16, 4096)
    expected = plan.fft(z)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(r, expected) for r in pool.map(plan.fft, [z] * 40))
