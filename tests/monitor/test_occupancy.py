"""How someone comes to count as there, and that the state is one value which can be stored."""

import dataclasses
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.scripts import (
    BLIND,
    BODY,
    BREATHING,
    GONE,
    HOLDING,
    MOVING,
    QUIET,
    SEATED,
    STIRRING,
    UNMEASURED,
    Play,
    breathing,
    second,
    still,
    stirring,
)
from vitalradar.config import Config
from vitalradar.daemon.occupancy_file import Moment, Stored
from vitalradar.events import Target
from vitalradar.evidence import Attention
from vitalradar.monitor.occupancy import (
    Occupancy,
    Policy,
    State,
    after_stop,
    attention,
    is_contradicted,
)
from vitalradar.monitor.presence import report

EMPTY = (20, QUIET)
FAINT = breathing(activity="weak")
"""Regular, but no stronger than clutter."""
PLAIN = breathing(activity="weak", purity=0.8)
DRIFT = stirring(activity="weak")
TARGETS = (Target(id=0, range_m=1.5, rate_bpm=None, confidence=0),)
SECONDS = [
    *(
        BLIND,
        BODY,
        BREATHING,
        GONE,
        HOLDING,
        MOVING,
        QUIET,
        STIRRING,
        UNMEASURED,
        FAINT,
        PLAIN,
        DRIFT,
    ),
    *(still("gone", is_driving=True), stirring(14, 70, purity=0.3), breathing(targets=TARGETS)),
]


def is_watched(*script, **keys):
    """Whether stillness after this raises the dead-man alarm, as it does for a proven person."""
    return "no_vitals" in Play(*script, (30, BODY), **keys).standing


def stored_and_read(occupancy):
    now = Moment(boot="", uptime_s=0, unix_s=0)
    stored = Stored(written=now, ran_on_s=0, settings={}, occupancy=occupancy, pipeline={})
    return Stored.model_validate_json(stored.model_dump_json()).occupancy


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(1, 25), st.sampled_from(SECONDS))
        | st.sampled_from(["apnea", "no_vitals", "vitals_lost", True, False, None]),
        max_size=25,
    ),
    st.sampled_from(["seat", "room"]),
)
def test_storing_it_and_reading_it_back_at_any_second_changes_no_later_event(script, profile):
    unbroken, stored = Play(*script, profile=profile), Play(profile=profile)
    for entry in script:
        for one in [(1, entry[1])] * entry[0] if isinstance(entry, tuple) else [entry]:
            stored.monitor.occupancy = stored_and_read(stored.go(one).monitor.occupancy)
    assert stored.events == unbroken.events
    assert stored.monitor.occupancy == unbroken.monitor.occupancy


def test_it_starts_with_nothing_counted_and_nothing_known():
    assert {name for name, value in vars(Occupancy()).items() if value} == {
        "state",
        "until_clutter_s",
    }
    assert Policy() == Policy.of(Config())


def test_it_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Occupancy().state = State.EMPTY


def test_the_manual_shows_every_state_and_every_field():
    manual = (Path(__file__).parents[2] / "docs/architecture.md").read_text()
    rows = set(re.findall(r"^\| `(\w+)` \|", manual, re.M))
    assert rows >= {*State, *(field.name for field in dataclasses.fields(Occupancy))}


@pytest.mark.parametrize(("seen", "absent_t"), [(QUIET, 10), (DRIFT, 14), (UNMEASURED, None)])
def test_a_start_is_empty_once_it_has_been_quiet_or_only_weakly_active(seen, absent_t):
    assert dict(map(reversed, Play((30, seen)).turns)).get("absent") == absent_t


def test_a_second_that_was_not_measured_takes_nothing_from_the_proof():
    assert Play((2, FAINT), (5, UNMEASURED), (1, FAINT)).turns[-1] == (8, "present")


def test_a_vital_sign_puts_that_off_until_it_has_lapsed():
    assert Play((9, QUIET), (2, FAINT), (3, UNMEASURED), (9, QUIET)).turns[-1] == (15, "absent")


@pytest.mark.parametrize("sign", [BREATHING, stirring(heart=70), stirring(14)])
def test_three_seconds_of_vital_signs_prove_a_person(sign):
    assert not is_watched(EMPTY, (1, MOVING), (2, sign))
    assert is_watched(EMPTY, (1, MOVING), (3, sign))


def test_a_heartbeat_or_a_faint_line_does_not_where_nobody_has_come():
    assert Play((100, stirring(14, 70, activity="weak"))).turns[-1] == (14, "absent")


def test_in_a_room_a_line_must_be_regular_to_count():
    assert not is_watched(EMPTY, (1, MOVING), (30, stirring(14)), profile="room")


def test_weak_breathing_overturns_a_learnt_scene_only_if_it_lasts():
    assert Play((3, FAINT)).turns == [(1, "unknown"), (3, "present")]
    assert Play(EMPTY, (30, FAINT)).turns[1:] == [(10, "absent"), (30, "unknown"), (40, "present")]
    assert Play(EMPTY, (9, FAINT), (2, QUIET), (30, FAINT)).turns[-1] == (46, "present")


def test_plain_breathing_does_at_once_unless_someone_has_just_left():
    assert Play(EMPTY, (30, PLAIN)).turns[-1] == (23, "present")
    assert Play(EMPTY, (30, breathing(activity="weak", purity=0.79))).turns[-1] == (40, "present")
    assert Play(SEATED, (10, GONE), (30, PLAIN)).turns[-1] == (60, "present")


def test_something_unproven_that_is_still_for_six_seconds_was_nobody():
    assert Play(EMPTY, (3, MOVING), (20, BODY)).turns[2:] == [(21, "present"), (29, "absent")]
    assert Play(EMPTY, (3, MOVING), (20, HOLDING)).presence[-1] == "present"
    assert Play(EMPTY, (1, HOLDING), (20, BODY)).turns[-1] == (27, "absent")
    assert Play(EMPTY, (9, STIRRING), (20, BODY)).turns[-1] == (35, "absent")


def test_in_a_seat_lasting_movement_after_getting_in_is_a_person():
    assert not is_watched(EMPTY, (1, MOVING), (19, STIRRING))
    assert is_watched(EMPTY, (1, MOVING), (20, STIRRING))
    assert not is_watched(EMPTY, (100, STIRRING))
    assert not is_watched(EMPTY, (1, MOVING), (100, DRIFT))


def test_in_a_room_it_is_clutter_and_later_so_after_a_large_movement():
    assert Play((46, STIRRING), profile="room").turns[1] == (46, "absent")
    assert Play(EMPTY, (46, STIRRING), profile="room").turns[3] == (66, "absent")
    assert Play((1, MOVING), (240, STIRRING), profile="room").turns[1] == (241, "absent")


def test_a_promising_line_is_not_counted_towards_clutter():
    assert set(Play((100, stirring(14, purity=0.4)), profile="room").presence) == {"present"}
    assert "absent" in Play((100, stirring(14, purity=0.39)), profile="room").presence


def test_a_few_vital_signs_in_a_room_lapse_and_twenty_seconds_of_breathing_never_do():
    assert Play((19, BREATHING), (45, STIRRING), profile="room").turns[-1] == (64, "absent")
    assert set(Play((20, BREATHING), (3600, STIRRING), profile="room").presence) == {"present"}
    assert set(Play((3, BREATHING), (600, STIRRING)).presence) == {"present"}
    assert set(Play(True, (600, STIRRING), profile="room").presence) == {"present"}


def test_each_sign_gives_more_time_and_each_second_without_one_costs_a_second_of_proof():
    def after(seconds):
        script = (15, BREATHING), (40, BODY), (10, STIRRING), (seconds, BREATHING), (45, STIRRING)
        return Play(*script, profile="room").turns[-1]

    assert (after(14), after(15)) == ((124, "absent"), (1, "present"))


def test_a_heartbeat_gives_certainty_only_in_someone_who_was_seen_to_come():
    beating, later = (40, stirring(heart=70)), (300, STIRRING)
    assert "absent" in Play(beating, later, profile="room").presence
    assert "absent" not in Play((1, MOVING), beating, later, profile="room").presence
    assert "absent" not in Play(SEATED, beating, later, profile="room").presence
    # It counts for three of the twenty seconds.
    assert "absent" in Play(beating, (16, BREATHING), later, profile="room").presence
    assert "absent" not in Play(beating, (17, BREATHING), later, profile="room").presence


def test_someone_who_is_expected_after_a_restart_never_becomes_clutter():
    played = Play((3, BREATHING), profile="room").restart().go((600, STIRRING))
    assert set(played.presence) == {"present"}


@pytest.mark.parametrize(
    ("profile", "before", "purity", "is_shown"),
    [
        ("seat", [], 0.3, True),
        ("room", [], 0.49, False),
        ("room", [], 0.5, True),
        ("room", [(1, MOVING)], 0.3, True),
        ("room", [(1, BREATHING)], 0.45, True),
    ],
)
def test_a_faint_line_is_a_rate_unless_it_may_be_clutter(profile, before, purity, is_shown):
    played = Play(*before, (1, stirring(14, purity=purity)), profile=profile)
    assert played.of("respiration")[-1].rate_bpm == (14 if is_shown else None)


@pytest.mark.parametrize(("profile", "waits_s"), [("seat", (7, 5)), ("room", (0, 0))])
def test_in_doubt_only_a_seat_reports_its_waits(profile, waits_s):
    doubt = Occupancy(state=State.UNACCOUNTED, no_breath_s=7, no_life_s=5)
    told = report(doubt, QUIET, QUIET.evidence, Policy(profile))
    assert (told.no_breath_s, told.no_life_s, told.evidence) == (*waits_s, None)


def test_the_switch_the_visits_and_the_bad_seconds_outlast_a_visit_and_nothing_else_does():
    played = Play((1, MOVING), SEATED, (5, HOLDING), (1, BLIND), False, (1, BLIND))
    assert played.monitor.occupancy == Occupancy(state=State.EMPTY, seat=False, visits=1, blind_s=2)


def test_a_restart_keeps_all_that_is_known_of_a_person_and_is_certain_of_them():
    played = Play((1, MOVING), (5, BREATHING), (12, still("gone", life="alive", is_driving=True)))
    before, after = played.monitor.occupancy, after_stop(played.monitor.occupancy)
    assert (before.has_fallen, before.has_pulse, before.no_breath_s) == (True, True, 12)
    assert after == dataclasses.replace(before, state=State.UNACCOUNTED, age_s=0, proof_s=20)


def test_a_restored_rate_alarm_makes_a_person_certain_and_starts_no_wait():
    played = Play(profile="room")
    played.monitor.restore("tachycardia", "raised")
    assert played.monitor.occupancy == Occupancy(state=State.UNACCOUNTED, proof_s=20, visits=1)
    assert "absent" not in played.go((300, STIRRING)).presence


def test_confidence_follows_the_state():
    played, told = Play(), []
    for entry in (
        (1, QUIET),
        EMPTY,
        (1, MOVING),
        SEATED,
        (10, HOLDING),
        (1, BREATHING),
        (3, QUIET),
    ):
        told.append(played.go(entry).of("presence")[-1].confidence)
    assert told == [0, 0.9, 0.6, 0.99, 0.8, 0.99, 0]


def test_weak_motion_is_told_only_of_someone_who_is_there():
    weak, other = second(motion=True, activity="weak"), second(motion=True)
    scripts = [EMPTY, (1, weak)], [EMPTY, (1, other)], [SEATED, (1, weak)], [SEATED]
    assert [Play(*own).of("presence")[-1].motion for own in scripts] == [False, True, True, False]


def test_a_target_is_whoever_is_present_and_each_visit_has_its_own_id():
    there, gone = breathing(14.26, targets=TARGETS), still("gone", targets=TARGETS)
    played = Play((30, there), (5, gone), (30, there))
    first, nobody, last = (played.of("targets")[t].targets for t in (29, 34, -1))
    assert first == (Target(id=1, range_m=1.5, rate_bpm=14.3, confidence=0.99),)
    assert (nobody, last[0].id) == ((), 2)
    assert played.restart().go((1, there)).of("targets")[0].targets[0].id == 2


def test_a_switch_that_says_empty_is_contradicted_by_20_s_of_breathing():
    scripts = (
        [False, EMPTY, (19, BREATHING)],
        [False, EMPTY, (20, BREATHING)],
        [SEATED],
        [True, SEATED],
    )
    found = [is_contradicted(Play(*own).monitor.occupancy) for own in scripts]
    assert found == [False, True, False, False]


def test_attention_learns_the_scene_only_while_it_is_empty_and_nothing_in_a_pause():
    played, asked = Play(), []
    for entry in ((12, QUIET), (2, MOVING), SEATED, (1, BODY), (1, BODY), (1, STIRRING)):
        asked.append(attention(played.go(entry).monitor.occupancy))
    follow, hold = Attention.FOLLOW, Attention.HOLD
    assert asked == [Attention.LEARN_SCENE, Attention.SEARCH, follow, follow, hold, follow]
