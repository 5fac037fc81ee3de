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
from vitalradar.evidence import Attention, Reading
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
FAINT = breathing(person=0.95)
"""Regular, but a machine is not ruled out. Each second adds 1.94 to the proof."""
DOUBTFUL = breathing(person=0.7)
CLUTTER = still("unknown", person=0.19)
TARGETS = (Target(id=0, range_m=1.5, rate_bpm=None, confidence=0),)
SECONDS = [
    *(BLIND, BODY, BREATHING, GONE, HOLDING, MOVING, QUIET, STIRRING, UNMEASURED),
    *(FAINT, DOUBTFUL, CLUTTER),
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
    assert {name for name, value in vars(Occupancy()).items() if value} == {"state"}
    assert Policy() == Policy.of(Config())


def test_it_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Occupancy().state = State.EMPTY


def test_the_manual_shows_every_state_and_every_field():
    manual = (Path(__file__).parents[2] / "docs/architecture.md").read_text()
    rows = set(re.findall(r"^\| `(\w+)` \|", manual, re.M))
    assert rows >= {*State, *(field.name for field in dataclasses.fields(Occupancy))}


@pytest.mark.parametrize(
    ("seen", "last"),
    [
        (CLUTTER, (10, "absent")),
        (still("unknown", person=0.2), (1, "unknown")),
        (stirring(person=0.59), (1, "unknown")),
        (stirring(person=0.6), (1, "present")),
        (UNMEASURED, (1, "unknown")),
    ],
)
def test_a_start_follows_the_chance_of_a_person(seen, last):
    assert Play((30, seen)).turns[-1] == last


def test_in_between_the_last_verdict_stands_unless_there_is_a_large_movement():
    unsure = stirring(person=0.2)
    assert Play(EMPTY, (30, unsure)).turns[-1] == (10, "absent")
    assert Play(EMPTY, (1, MOVING), (30, still("there", person=0.2))).turns[-1] == (21, "present")
    assert Play(EMPTY, (1, stirring(person=0.2, motion=True))).presence[-1] == "present"
    assert Play(EMPTY, (1, stirring(person=0.19, motion=True))).presence[-1] == "absent"


def test_something_unproven_that_is_still_for_six_seconds_was_nobody():
    assert Play(EMPTY, (3, MOVING), (20, BODY)).turns[2:] == [(21, "present"), (29, "absent")]
    assert Play(EMPTY, (3, MOVING), (20, HOLDING)).presence[-1] == "present"
    assert Play(EMPTY, (1, HOLDING), (20, BODY)).turns[-1] == (27, "absent")
    assert Play(EMPTY, (9, STIRRING), (20, BODY)).turns[-1] == (35, "absent")
    assert Play(EMPTY, (9, DOUBTFUL), (20, BODY)).turns[-1] == (35, "absent")


@pytest.mark.parametrize("profile", ["seat", "room"])
@pytest.mark.parametrize(
    ("sign", "seconds"), [(BREATHING, 3), (stirring(heart=70), 3), (FAINT, 11)]
)
def test_vital_signs_prove_a_person_the_sooner_the_surer_the_model_is(sign, seconds, profile):
    assert not is_watched(EMPTY, (seconds - 1, sign), profile=profile)
    assert is_watched(EMPTY, (seconds, sign), profile=profile)


def test_what_is_as_likely_as_not_to_be_a_machine_is_never_proven():
    assert not is_watched(EMPTY, (600, DOUBTFUL))
    assert is_watched(EMPTY, (600, breathing(person=0.75)))


def test_a_second_that_was_not_measured_takes_nothing_from_the_proof():
    assert is_watched(EMPTY, (2, BREATHING), (30, UNMEASURED), (1, BREATHING))


@pytest.mark.parametrize(
    ("between", "proof"), [(STIRRING, 14), (stirring(person=0.5), 13), (BODY, 7)]
)
def test_a_second_without_a_sign_adds_nothing_and_takes_at_most_what_a_sure_one_adds(
    between, proof
):
    assert Play((2, BREATHING), (1, between)).monitor.occupancy.proof == proof


def test_a_proof_of_exactly_20_is_enough():
    overruled = False, EMPTY, (3, BREATHING), (1, stirring(person=0.5))
    assert is_watched(*overruled, None, (1, UNMEASURED))


def test_the_proof_keeps_to_its_bounds_even_for_chances_of_0_and_1():
    played = Play(False, (100, breathing(person=1.0)))
    assert played.monitor.occupancy.proof == 140
    assert played.go((100, still("gone", person=0.0))).monitor.occupancy.proof == 0


def test_only_in_a_seat_is_lasting_movement_a_person():
    assert not is_watched(EMPTY, (22, STIRRING))
    assert is_watched(EMPTY, (23, STIRRING))
    assert not is_watched(EMPTY, (600, STIRRING), profile="room")
    assert not is_watched((600, stirring(person=0.59)), (3, STIRRING))


@pytest.mark.parametrize("before", [[SEATED], [True, (1, QUIET), None]])
def test_the_model_never_says_that_a_proven_person_has_left(before):
    machine = still("there", person=0.0)
    played = Play(*before, (600, machine), profile="room")
    assert (set(played.presence), played.standing) == ({"present"}, {"apnea", "no_vitals"})
    restarted = Play(*before, profile="room").restart().go((600, stirring(person=0.0)))
    assert set(restarted.presence) == {"present"}


@pytest.mark.parametrize(
    ("before", "person", "rates"),
    [
        ([], 0.89, (None, None)),
        ([], 0.9, (14, 70)),
        ([(1, MOVING)], None, (None, None)),
        ([SEATED], 0.1, (14, 70)),
    ],
)
def test_what_may_be_clutter_gives_no_rate(before, person, rates):
    played = Play(*before, (1, stirring(14, 70, person=person)))
    told = [played.of(kind)[-1] for kind in ("respiration", "heart_rate")]
    assert tuple(event.rate_bpm for event in told) == rates
    assert {event.reason for event in told} == {None if rates[0] else "low_snr"}


def test_but_it_keeps_the_pipelines_own_reason():
    moving = dataclasses.replace(stirring(person=0.7), breathing=Reading.none("motion"))
    assert Play((1, moving)).of("respiration")[-1].reason == "motion"


@pytest.mark.parametrize(("profile", "waits_s"), [("seat", (7, 5)), ("room", (0, 0))])
def test_in_doubt_only_a_seat_reports_its_waits(profile, waits_s):
    doubt = Occupancy(state=State.UNACCOUNTED, no_breath_s=7, no_life_s=5)
    told = report(doubt, QUIET, QUIET.evidence, Policy(profile))
    assert (told.no_breath_s, told.no_life_s, told.evidence) == (*waits_s, None)


def test_the_switch_the_visits_and_the_bad_seconds_outlast_a_visit_and_nothing_else_does():
    played = Play((1, MOVING), SEATED, (5, HOLDING), (1, BLIND), False, (1, BLIND))
    assert played.monitor.occupancy == Occupancy(state=State.EMPTY, seat=False, visits=1, blind_s=2)


def test_a_restart_keeps_all_that_is_known_of_a_person():
    played = Play((1, MOVING), (5, BREATHING), (12, still("gone", life="alive", is_driving=True)))
    before, after = played.monitor.occupancy, after_stop(played.monitor.occupancy)
    assert (before.has_fallen, before.has_pulse, before.no_breath_s) == (True, True, 12)
    assert after == dataclasses.replace(before, state=State.UNACCOUNTED, age_s=0)


def test_a_restored_rate_alarm_proves_a_person_and_starts_no_wait():
    played = Play(profile="room")
    played.monitor.restore("tachycardia", "raised")
    assert played.monitor.occupancy == Occupancy(state=State.UNACCOUNTED, visits=1)
    assert "absent" not in played.go((300, CLUTTER)).presence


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
    assert told == [0, 0.99, 0.99, 0.99, 0.8, 0.99, 0]


@pytest.mark.parametrize(
    ("script", "confidence"),
    [
        ([(20, CLUTTER)], 0.81),
        ([(1, DOUBTFUL)], 0.7),
        ([(1, DOUBTFUL), (1, UNMEASURED)], 0.99),
        ([SEATED, (1, DOUBTFUL)], 0.99),
        ([False, (1, DOUBTFUL)], 0.99),
    ],
)
def test_and_the_model_until_a_person_is_proven_or_a_switch_has_spoken(script, confidence):
    assert Play(*script).of("presence")[-1].confidence == confidence


def test_a_machines_motion_is_told_only_of_someone_who_is_there():
    weak, other = second(motion=True, person=0.19), second(motion=True, person=0.2)
    scripts = [EMPTY, (1, weak)], [EMPTY, (1, other)], [SEATED, (1, weak)], [SEATED]
    assert [Play(*own).of("presence")[-1].motion for own in scripts] == [False, True, True, False]


@pytest.mark.parametrize(("person", "is_told"), [(None, False), (0.19, False), (0.2, True)])
def test_in_a_seat_that_the_switch_calls_empty_only_a_persons_motion_is_told(person, is_told):
    assert Play(False, (1, second(motion=True, person=person))).of("presence")[0].motion == is_told


def test_an_unproven_target_has_the_models_confidence():
    [event] = Play((1, stirring(person=0.777, targets=TARGETS))).of("targets")
    assert event.targets[0].confidence == 0.78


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
