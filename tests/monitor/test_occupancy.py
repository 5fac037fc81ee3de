"""Scripts of evidence, each a list of (seconds, what the pipeline found)."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vitalradar.config import Config
from vitalradar.evidence import Attention, Evidence, Observation, Reading
from vitalradar.monitor import Monitor
from vitalradar.monitor.occupancy import Policy, attention, is_contradicted


def second(rate=None, motion=False, fault=None, **evidence):
    breathing = Reading(rate, 0.7) if rate else Reading.none("low_snr")
    seen = Observation.blind("low_snr")
    return replace(
        seen, breathing=breathing, motion=motion, fault=fault, evidence=Evidence(**evidence)
    )


def still(echo):
    return second(life="still", breath="still", echo=echo, activity="none")


QUIET, BODY, GONE = still("unknown"), still("there"), still("gone")
BREATHING = second(14, life="alive", breath="regular", activity="strong")
STIRRING = second(life="alive", breath="moving", activity="strong")
HOLDING = second(life="alive", breath="still", echo="there", activity="strong")
MOVING = second(motion=True, life="alive", large_motion=True)
UNMEASURED, BLIND = second(), second(fault="no samples arrive")
SEATED = (30, BREATHING)


class Play:
    def __init__(self, *script, profile="seat"):
        config = Config(profile=profile)
        self.monitor, self.events = Monitor(config.alarms, policy=Policy.of(config)), []
        self.go(*script)

    def go(self, *script):
        for seconds, seen in script:
            for _ in range(seconds):
                self.events += self.monitor.step(self.monitor.t + 1, seen)
        return self

    @property
    def presence(self):
        return [event.state for event in self.events if event.type == "presence"]

    @property
    def changes(self):
        return [(e.t, e.alarm, e.state) for e in self.events if e.type == "alarm"]

    @property
    def standing(self):
        return {name for name, state in self.monitor.states.items() if state != "cleared"}


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.integers(1, 12), st.sampled_from([BODY, QUIET, UNMEASURED, BLIND])), min_size=1
    ),
    st.sampled_from(["seat", "room"]),
)
def test_no_sequence_of_still_and_unmeasured_seconds_ends_without_an_alarm(script, profile):
    played = Play(SEATED, *script, profile=profile)
    while played.monitor.t < 300:
        played.go(*script)
    assert played.standing
    assert "absent" not in played.presence


@given(st.lists(st.tuples(st.integers(1, 40), st.sampled_from([BREATHING, UNMEASURED, BLIND]))))
def test_unmeasured_seconds_start_no_medical_alarm(script):
    played = Play(SEATED, *script)
    assert {alarm for _, alarm, _ in played.changes} <= {"sensor_fault", "vitals_lost"}
    assert "absent" not in played.presence


@given(
    st.lists(
        st.tuples(st.integers(1, 40), st.sampled_from([STIRRING, MOVING, HOLDING, BLIND, QUIET]))
    )
)
def test_only_regular_breathing_ends_apnea(script):
    played = Play(SEATED, (10, BODY), *script)
    assert "apnea" in played.standing
    assert "apnea" not in played.go((4, BREATHING)).standing


def test_a_movement_and_then_a_still_echo_is_no_vitals():
    played = Play(SEATED, (3, MOVING), (60, BODY))
    assert played.changes == [(43, "apnea", "raised"), (43, "no_vitals", "raised")]
    assert set(played.presence) == {"present"}


def test_an_echo_that_has_gone_is_an_empty_seat():
    played = Play(SEATED, (3, MOVING), (100, GONE))
    assert (played.changes, played.presence[36]) == ([], "absent")


def test_in_doubt_a_seat_alarms_and_says_so_and_a_room_does_not_know():
    seat, room = (Play(SEATED, (3, MOVING), (70, QUIET), profile=p) for p in ("seat", "room"))
    (alarm,) = (event for event in seat.events if event.type == "alarm")
    assert (alarm.t, alarm.alarm) == (43, "no_vitals")
    assert "nobody was seen to leave" in alarm.detail
    assert (room.presence[-1], room.standing) == ("unknown", {"vitals_lost"})


def test_acknowledging_settles_neither_a_doubt_nor_a_body_that_is_there():
    doubt, body = (Play(SEATED, (3, MOVING), (20, seen)) for seen in (QUIET, BODY))
    for played, seen in ((doubt, QUIET), (body, BODY)):
        played.monitor.acknowledge("no_vitals")
        played.go((20, seen))
    assert (doubt.presence[-1], doubt.standing) == ("unknown", {"no_vitals"})
    assert (body.presence[-1], body.standing) == ("present", {"apnea", "no_vitals"})


@pytest.mark.parametrize("gap", [(2, BLIND), (20, BLIND), (20, UNMEASURED)])
def test_a_gap_neither_restarts_nor_shortens_the_wait(gap):
    recovery = (2, UNMEASURED)
    changes = Play(SEATED, (6, BODY), gap, recovery, (20, BODY)).changes
    assert (42 + gap[0], "no_vitals", "raised") in changes


def test_gasps_do_not_hold_the_alarm_off_but_breaths_with_a_pulse_do():
    assert "apnea" in Play(SEATED, *[(7, BODY), (3, STIRRING)] * 2).standing
    assert not Play(SEATED, *[(7, HOLDING), (3, STIRRING)] * 5).changes


def test_a_seat_switch_overrules_the_radar_both_ways():
    played = Play((20, QUIET))
    played.monitor.seat(True)
    assert "no_vitals" in played.go((12, GONE)).standing
    played.monitor.seat(False)
    assert played.go((30, BREATHING)).presence[-30:] == ["absent"] * 30
    assert is_contradicted(played.monitor.occupancy)


def test_lasting_movement_is_clutter_in_a_room_and_a_person_in_a_seat():
    assert "absent" in Play((60, STIRRING), profile="room").presence
    assert "no_vitals" in Play((20, QUIET), (3, MOVING), (25, STIRRING), (12, BODY)).standing


def test_someone_proven_never_becomes_clutter():
    assert set(Play(SEATED, (3600, STIRRING), profile="room").presence) == {"present"}


def test_attention_learns_the_scene_only_while_it_is_empty_and_nothing_in_a_pause():
    played, asked = Play(), []
    for step in ((12, QUIET), (2, MOVING), SEATED, (3, BODY)):
        asked.append(attention(played.go(step).monitor.occupancy))
    assert asked == [Attention.LEARN_SCENE, Attention.SEARCH, Attention.FOLLOW, Attention.HOLD]
