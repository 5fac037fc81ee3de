"""What is published of a posterior."""

import numpy as np
import pytest

from vitalradar.subject.heart.gate import GATE, UNEVEN_GATE, reading
from vitalradar.subject.heart.model.grid import RATES_BPM
from vitalradar.subject.heart.model.model import Posterior


def posterior(shares, uneven=0.0):
    """`shares` gives each rate's chance; the rest is no heart's."""
    rates = np.zeros(len(RATES_BPM))
    for rate_bpm, share in shares.items():
        rates[abs(RATES_BPM - rate_bpm).argmin()] = share
    return Posterior(rates, rates.sum(), uneven)


@pytest.mark.parametrize(
    ("uneven", "gate", "reason"), [(0, GATE, "motion"), (1, UNEVEN_GATE, "irregular")]
)
def test_a_rate_needs_its_gates_share_against_its_half(uneven, gate, reason):
    passed, held = (
        reading(posterior({140: share, 70: 1 - share}, uneven), "motion")
        for share in (gate + 0.005, gate - 0.005)
    )
    assert passed.rate_bpm == pytest.approx(140, abs=2)
    assert (held.rate_bpm, held.reason) == (None, reason)


def test_confidence_grows_with_the_share_and_is_never_certain():
    weak, strong = (reading(posterior({70: own}), "low_snr").confidence for own in (GATE + 0.01, 1))
    assert 0.5 < weak < strong < 1


def test_uneven_noise_is_no_irregular_heart():
    held = reading(posterior({120: 0.2, 150: 0.2}, uneven=1), "low_snr")
    assert (held.reason, held.bounds_bpm) == ("low_snr", None)


def test_a_fast_heart_that_cannot_be_counted_is_still_known_to_be_fast():
    held = reading(posterior({120: 0.3, 140: 0.4, 160: 0.3}, uneven=1), "low_snr")
    assert (held.rate_bpm, held.reason) == (None, "irregular")
    assert held.bounds_bpm == pytest.approx((120, 160), abs=5)
