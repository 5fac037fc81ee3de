"""The benchmark's random scenes of several people, with those that still fail."""

import pytest

from benchmarks.company import CLOSE_CLUTTER, score

pytestmark = pytest.mark.slow


def failures(seed, fate=None, kind=None):
    counts = score(seed, fate, kind)
    names = ("arrests missed", "silent misses", "false alarms", "still listed", "phantom rates")
    return {name for name in names if counts[name]}


@pytest.mark.parametrize("seed", sorted({*range(24), 27, 47, 51, 103} - {10, 13}))
def test_the_right_person_has_the_alarm_and_nobody_else(seed):
    assert failures(seed) == set()


@pytest.mark.parametrize(
    ("seed", "fate"), [(3001, "slump"), (3006, "slump"), (3018, "arrest"), (3023, "arrest")]
)
def test_a_fan_or_a_curtain_just_behind_draws_no_track_from_a_still_body(seed, fate):
    assert failures(seed, fate, CLOSE_CLUTTER) == set()


def test_a_curtain_that_slowly_draws_a_still_bodys_track_clears_no_alarm():
    assert failures(30064, "walk", CLOSE_CLUTTER) == set()


@pytest.mark.parametrize("seed", [5016, 40065, 40129])
def test_a_neighbours_pulse_is_no_heart_rate_of_someone_in_arrest(seed):
    assert failures(seed, "arrest", "cab") == set()


@pytest.mark.parametrize("seed", [1037, 1103, 1237, 1255, 1268, 1287])
def test_someone_who_leaves_faintly_or_past_another_has_left(seed):
    assert failures(seed, "leaves") == set()


@pytest.mark.parametrize("seed", [1104, 1138, 1171, 1169])
def test_someone_who_walks_up_to_another_or_past_them_and_falls_has_the_alarm(seed):
    assert failures(seed, "walk") == set()


@pytest.mark.parametrize("seed", [115, 1019, 1075, 4048])
def test_a_fall_onto_the_place_of_a_fan_or_a_person_is_at_least_vitals_lost(seed):
    assert failures(seed, "walk") <= {"arrests missed"}


@pytest.mark.parametrize(
    ("seed", "fate", "allowed"),
    [
        # A fan passes for a person.
        (10, "slump", {"false alarms"}),
        (4103, "leaves", {"false alarms", "still listed"}),
        (1106, "walk", {"false alarms", "arrests missed"}),
        # A walker is lost: a faint and quick one, one beside someone who fidgets, or one by a fan.
        (13, "leaves", {"false alarms", "still listed"}),
        (1157, "leaves", {"false alarms", "still listed"}),
        (4173, "leaves", {"false alarms", "still listed"}),
        (30086, "leaves", {"false alarms", "still listed"}),
        # A fall ends at the range of someone who fidgets, on one receiver.
        (30131, "walk", {"arrests missed", "silent misses"}),
        # A fall ends by a curtain, and one ends where the body's reflections cancel.
        (1022, "walk", {"arrests missed", "silent misses"}),
        (1045, "walk", {"arrests missed", "silent misses"}),
        # A fall ends on a fan, whose movement later clears the alarm.
        (40146, "walk", {"arrests missed", "silent misses"}),
    ],
)
def test_the_scenes_that_fool_it_get_no_worse(seed, fate, allowed):
    assert failures(seed, fate) <= allowed
