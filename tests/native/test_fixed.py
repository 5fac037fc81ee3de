import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vitalradar_native as native
from tests.native import reference
from tests.native.reference import noise, snr_db
from vitalradar_native import fixed

every_path = pytest.mark.parametrize("path", native.available_paths())
every_format = pytest.mark.parametrize("dtype", [np.int16, np.int32])
seeds = st.integers(0, 2**32 - 1)
sizes = st.integers(1, 12).map(lambda bits: 2**bits)
kinds = st.sampled_from(["loud", "quiet", "rails", "lowest", "zeros"])


def integers(kind, seed, dtype, *shape):
    limits, x = np.iinfo(dtype), noise(seed, *shape, is_complex=False)
    return {
        "loud": x * limits.max,
        "quiet": x * limits.max / 100,
        "rails": np.where(x > 0, limits.max, limits.min),
        "lowest": np.full(shape, limits.min),
        "zeros": np.zeros(shape),
    }[kind].astype(dtype)


def as_complex(pairs):
    return pairs[..., 0] + 1j * pairs[..., 1]


def as_fraction(values):
    return values / -float(np.iinfo(values.dtype).min)


@every_path
@pytest.mark.parametrize("kind", ["loud", "quiet"])
@pytest.mark.parametrize(("dtype", "needed_db"), [(np.int16, 55), (np.int32, 120)])
def test_1024_points_reach_the_stated_accuracy(path, kind, dtype, needed_db):
    x = integers(kind, 1, dtype, 4, 1024, 2)
    result = fixed.Plan(1024, path).fft(x).to_complex()
    assert snr_db(result, np.fft.fft(as_complex(x))) > needed_db


@every_format
@given(n=sizes, seed=seeds, kind=kinds)
def test_fft_never_overflows_and_is_the_same_on_every_path(dtype, n, seed, kind):
    x = integers(kind, seed, dtype, n, 2)
    results = [fixed.Plan(n, path).fft(x) for path in native.available_paths()]
    needed_db = 75 if dtype is np.int16 else 125
    assert snr_db(results[0].to_complex(), np.fft.fft(as_complex(x))) > needed_db
    np.testing.assert_array_equal(results[0].values, results[-1].values)


@every_format
@pytest.mark.parametrize("tone", [1, 128, 129, 384, 512])
def test_a_square_wave_on_the_rails_does_not_overflow(dtype, tone):
    turn = np.exp(2j * np.pi * tone * (np.arange(1024) + 0.3) / 1024)
    limits = np.iinfo(dtype)
    x = np.where(np.stack([turn.real, turn.imag], -1) > 0, limits.max, limits.min).astype(dtype)
    assert snr_db(fixed.Plan(1024).fft(x).to_complex(), np.fft.fft(as_complex(x))) > 65


@every_path
@every_format
@given(n=st.sampled_from([4, 32, 128]), seed=seeds, kind=kinds, data=st.data())
def test_spectra_and_welch_follow_their_definition(path, dtype, n, seed, kind, data):
    segment, bins, hop = (data.draw(st.integers(1, n)) for _ in range(3))
    shape = segment + data.draw(st.integers(0, 5 * hop)), data.draw(st.integers(1, 20))
    x = integers(kind, seed, dtype, *shape, *data.draw(st.sampled_from([(), (2,)])))
    window = integers(data.draw(kinds), seed + 1, dtype, segment)
    options = {"hop": hop, "bins": bins, "detrend": data.draw(st.booleans())}
    values = as_complex(x) if x.ndim == 3 else x.astype(float)
    expected = reference.spectra(values, as_fraction(window), n, **options)
    plan, full = fixed.Plan(n, path), n * abs(values).max()
    result = plan.spectra(x, window, **options).to_complex()
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-7 * full + 1e-5)
    power = plan.welch(x, window, **options).to_real()
    mean_power = (abs(expected) ** 2).mean(axis=0)
    np.testing.assert_allclose(power, mean_power, rtol=0, atol=1e-7 * full**2 + 1e-9)


@every_path
@every_format
@given(n=sizes, seed=seeds, kind=kinds, order=st.integers(1, 3), data=st.data())
def test_cumulants_follow_the_moment_formula(path, dtype, n, seed, kind, order, data):
    conjugates = data.draw(st.integers(0, order))
    cycles = data.draw(st.sets(st.integers(0, n - 1), max_size=9))
    x = integers(kind, seed, dtype, n, 2)
    z = as_complex(x)
    result = fixed.Plan(n, path).cyclic(x, order, conjugates, list(cycles)).to_complex()
    expected = reference.cyclic(z, order, conjugates, cycles)
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-5 * abs(z).max() ** order)


@every_format
@given(seed=seeds, kind=kinds, weight_kind=kinds, half=st.sampled_from([0, 1, 5, 63, 64]))
def test_cc_follows_its_definition(dtype, seed, kind, weight_kind, half):
    z = integers(kind, seed, dtype, 1, 140, 2)
    weights = integers(weight_kind, seed + 1, dtype, 2 * half + 1)
    expected = reference.cc(as_complex(z), as_fraction(weights))
    assert snr_db(fixed.cross_correlation(z, weights).to_real(), expected) > 120
