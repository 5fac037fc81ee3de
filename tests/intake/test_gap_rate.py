import numpy as np
import pytest

from vitalradar.intake.gap_rate import GapRate


@pytest.mark.parametrize(
    ("every", "lost", "per_min"), [(150, 15, 40), (70, 45, 600 / 7), (100, 1, 0), (700, 50, 0)]
)
def test_gaps_have_a_rate_if_they_are_many_and_long_and_only_while_they_last(every, lost, per_min):
    gaps, missing = GapRate(100), np.arange(2000) % every < lost
    assert [gaps.push(own) for own in np.split(missing, 20)][-1] == pytest.approx(per_min, rel=0.04)
    assert [gaps.push(np.zeros(100, bool)) for _ in range(12)][-1] == 0
