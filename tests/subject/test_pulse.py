"""Whether a pulse goes on, from the fit of its last beats."""

import pytest

from vitalradar.subject.heart.pulse import NOISE_FIT, Pulse

PLAIN = 2.5


def after(usual, *seconds):
    """Each of `seconds` is a count, a fit, the breath, and whether the chest model sees a pulse."""
    pulse = Pulse()
    for count, *second in ((20, usual, "regular", False), *seconds):
        for _ in range(count):
            pulse.push(*second)
    return pulse


def test_a_plain_pulse_goes_on_through_a_pause_and_ends_within_2_s_of_its_last_beat():
    assert after(PLAIN, (60, PLAIN, "still", False)).goes_on
    stopped = after(PLAIN, (2, NOISE_FIT, "still", False))
    assert (stopped.goes_on, stopped.would_show) == (False, True)


def test_a_pulse_that_never_showed_is_in_doubt_within_5_s_of_a_pause():
    hidden = after(NOISE_FIT, (5, NOISE_FIT, "still", False))
    assert (hidden.goes_on, hidden.would_show) == (False, False)


@pytest.mark.parametrize(
    ("breath", "is_confirmed", "is_back"),
    [
        ("moving", False, False),
        ("still", False, False),
        ("still", True, True),
        ("regular", False, True),
    ],
)
def test_neither_a_gasp_nor_a_machine_brings_a_stopped_pulse_back(breath, is_confirmed, is_back):
    pulse = after(PLAIN, (5, NOISE_FIT, "still", False), (10, PLAIN, breath, is_confirmed))
    assert pulse.goes_on == is_back


def test_a_pulse_that_is_lost_in_a_movement_stays_lost_while_that_lasts():
    pulse, seen = after(PLAIN), []
    for fit in [PLAIN] * 3 + [NOISE_FIT] * 2 + [PLAIN] * 3:
        pulse.push_unread(fit)
        seen.append(pulse.goes_on)
    assert seen == [True] * 3 + [False] * 5
