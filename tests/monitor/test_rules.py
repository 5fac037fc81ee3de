"""The safety rules of docs/architecture.md, one class for each, on the monitor's own input.

Every script starts with 30 s of breathing unless it says otherwise, so a wait begins at 31 s.
"""

import math
from itertools import cycle, islice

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

WAIT_S = {"seat": 10, "room": 20}
every_profile = pytest.mark.parametrize("profile", WAIT_S)
every_stop = pytest.mark.parametrize("stop_s", [0, 61, 86400, math.inf])
HIGH = {"apnea", "no_vitals"}
WARM_UP = (4, UNMEASURED)


def scripts(*seconds, longest=40, **sizes):
    return st.lists(st.tuples(st.integers(1, longest), st.sampled_from(seconds)), **sizes)


class TestApneaIsAPauseInSomeoneWhoIsThere:
    @every_profile
    def test_it_comes_after_the_wait_and_ends_with_the_next_breath(self, profile):
        wait_s = WAIT_S[profile]
        assert not Play(SEATED, (wait_s - 1, HOLDING), SEATED, profile=profile).changes
        changes = Play(SEATED, (30, HOLDING), SEATED, profile=profile).changes
        assert changes == [(30 + wait_s, "apnea", "raised"), (61, "apnea", "cleared")]

    def test_each_pause_has_its_own_wait(self):
        assert Play(SEATED, (9, BODY), (1, BREATHING), (20, BODY)).raised == dict.fromkeys(HIGH, 50)

    def test_seconds_that_turn_out_to_have_been_still_count(self):
        played = Play(SEATED, (4, UNMEASURED), (1, still("there", lag_s=4)), (20, BODY))
        assert played.raised == dict.fromkeys(HIGH, 40)

    def test_the_waits_can_be_set(self):
        played = Play(SEATED, (60, BODY), alarms={"apnea_s": 25, "no_vitals_s": 7})
        assert played.raised == {"no_vitals": 37, "apnea": 55}

    @every_profile
    def test_nobody_has_none(self, profile):
        assert not Play((300, QUIET), profile=profile).changes


class TestNoVitalsIsTheDeadManAlarm:
    @every_profile
    def test_it_needs_both_breathing_and_heartbeat_to_have_stopped(self, profile):
        played = Play(SEATED, (40, HOLDING), (40, BODY), profile=profile)
        assert played.raised["no_vitals"] == 70 + WAIT_S[profile]
        assert [(e.priority, e.detail) for e in played.of("alarm")] == [("high", None)] * 2

    def test_a_sign_of_life_restarts_a_wait_that_has_not_run_out(self):
        assert Play(SEATED, (9, BODY), (1, HOLDING), (20, BODY)).raised["no_vitals"] == 50

    @pytest.mark.parametrize("afterwards", [BREATHING, GONE, BLIND])
    def test_it_latches(self, afterwards):
        played = Play(SEATED, (10, BODY), (100, afterwards))
        assert played.monitor.states["no_vitals"] == "raised"

    def test_it_clears_once_it_is_both_acknowledged_and_over_and_can_then_come_again(self):
        early = Play(SEATED, (12, BODY), "no_vitals", (5, BODY), (1, BREATHING), (10, BODY))
        late = Play(SEATED, (12, BODY), (6, BREATHING), "no_vitals", (10, BODY))
        for played, acknowledged_t in ((early, 42), (late, 48)):
            assert [(t, state) for t, name, state in played.changes if name == "no_vitals"] == [
                (40, "raised"),
                (acknowledged_t, "acknowledged"),
                (48, "cleared"),
                (58, "raised"),
            ]


class TestRateAlarmsWaitAndHaveHysteresis:
    @pytest.mark.parametrize(
        ("alarm", "key", "at_limit", "beyond", "margin", "inside", "delay_s"),
        [
            ("tachycardia", "heart", 100.04, 100.06, 97.1, 97, 15),
            ("bradycardia", "heart", 50, 49.9, 52.9, 53, 15),
            ("tachypnea", "rate", 24.9, 25, 24.1, 24, 30),
            ("bradypnea", "rate", 8, 7.9, 8.9, 9, 30),
        ],
    )
    def test_each_limit(self, alarm, key, at_limit, beyond, margin, inside, delay_s):
        limit, bad, near, good = (
            breathing(**{key: own}) for own in (at_limit, beyond, margin, inside)
        )
        assert not Play(SEATED, (100, limit)).changes
        assert not Play(SEATED, (delay_s, bad), (1, good), (delay_s, bad)).changes
        played = Play(SEATED, (40, bad), (60, near), (10, good))
        assert played.changes == [(31 + delay_s, alarm, "raised"), (135, alarm, "cleared")]
        assert played.of("alarm")[0].priority == "medium"


class TestVitalsLostIsAMinuteWithSomeoneThereAndNoRate:
    def test_it_comes_after_a_minute_and_ends_with_either_rate(self):
        for measured in (BREATHING, stirring(heart=70)):
            played = Play(SEATED, (70, STIRRING), (1, measured))
            assert played.changes == [
                (90, "vitals_lost", "raised"),
                (101, "vitals_lost", "cleared"),
            ]
            assert played.of("alarm")[0].priority == "low"

    @pytest.mark.parametrize("moving", [STIRRING, breathing(None)])
    def test_the_minute_starts_anew_once_the_chest_moves_after_a_fault(self, moving):
        played = Play(SEATED, (40, STIRRING), (5, BLIND), (9, UNMEASURED), (70, moving))
        assert played.raised["vitals_lost"] == 84 + 60

    def test_without_a_fault_it_does_not(self):
        assert Play(True, (40, UNMEASURED), (30, STIRRING)).raised == {"vitals_lost": 60}

    def test_but_a_fault_does_not_end_it(self):
        played = Play(SEATED, (70, STIRRING), (5, BLIND), (20, STIRRING))
        assert [state for _, name, state in played.changes if name == "vitals_lost"] == ["raised"]

    def test_it_does_not_add_to_no_vitals(self):
        assert Play(SEATED, (100, BODY)).standing == HIGH


class TestAFaultIsNeitherAnEmptySeatNorAMedicalAlarm:
    @every_profile
    def test_three_bad_seconds_are_a_fault_and_presence_is_unknown(self, profile):
        played = Play(SEATED, (2, BLIND), SEATED, (200, BLIND), (3, BREATHING), profile=profile)
        assert played.changes == [(65, "sensor_fault", "raised"), (265, "sensor_fault", "cleared")]
        assert played.turns == [(1, "present"), (65, "unknown"), (265, "present")]
        assert played.of("alarm")[0].detail == BLIND.fault
        for kind in ("respiration", "heart_rate"):
            assert {(e.rate_bpm, e.reason) for e in played.of(kind)[64:264]} == {(None, "fault")}

    def test_an_empty_seat_is_not_known_again_until_it_has_been_watched(self):
        played = Play((20, QUIET), (30, BLIND), (20, QUIET))
        assert played.turns == [(1, "unknown"), (10, "absent"), (23, "unknown"), (60, "absent")]

    @pytest.mark.parametrize(("before", "was"), [((20, QUIET), "absent"), (SEATED, "present")])
    def test_after_the_shortest_fault_nothing_is_known_until_it_is_measured(self, before, was):
        assert Play(before, (2, BLIND), (9, UNMEASURED)).presence[-1] == was
        assert Play(before, (3, BLIND), (9, UNMEASURED)).presence[-1] == "unknown"

    def test_it_ends_no_alarm(self):
        assert Play(SEATED, (10, BODY), (100, BLIND)).standing == HIGH | {"sensor_fault"}


class TestLeavingIsProvedNeverAssumed:
    @every_profile
    def test_movement_and_then_a_still_echo_is_no_vitals(self, profile):
        played = Play(SEATED, (3, MOVING), (60, BODY), profile=profile)
        assert played.raised == dict.fromkeys(HIGH, 33 + WAIT_S[profile])
        assert set(played.presence) == {"present"}

    @every_profile
    def test_an_echo_that_has_gone_is_proof_after_more_than_a_rest_between_breaths(self, profile):
        played = Play(SEATED, (3, MOVING), (100, GONE), profile=profile)
        assert (played.changes, played.turns) == ([], [(1, "present"), (36, "absent")])

    def test_it_is_no_proof_while_the_chest_moves(self):
        assert "absent" not in Play(SEATED, (9, BODY), (3, stirring(echo="gone"))).presence

    def test_in_doubt_a_seat_alarms_and_says_so(self):
        played = Play(SEATED, (3, MOVING), (70, QUIET))
        (alarm,) = played.of("alarm")
        assert (alarm.t, alarm.alarm, played.turns[-1]) == (43, "no_vitals", (36, "unknown"))
        assert "nobody was seen to leave" in alarm.detail

    def test_in_doubt_a_pulse_may_be_the_vehicles(self):
        played = Play(SEATED, (3, MOVING), (70, still("unknown", life="alive")))
        assert played.raised == {"no_vitals": 46}

    def test_in_doubt_a_room_does_not_know(self):
        played = Play(SEATED, (3, MOVING), (70, QUIET), profile="room")
        assert (played.turns[-1], played.raised) == ((36, "unknown"), {"vitals_lost": 90})

    def test_a_body_that_shows_at_last_has_its_alarms_at_once(self):
        played = Play(SEATED, (30, QUIET), (1, BODY), profile="room")
        assert played.raised == dict.fromkeys(HIGH, 61)

    def test_a_body_that_was_there_does_not_become_a_doubt(self):
        played = Play(SEATED, (20, HOLDING), (5, BLIND), (30, QUIET), profile="room")
        assert (played.raised["no_vitals"], played.presence[-1]) == (75, "present")

    def test_an_open_seat_switch_is_proof_and_a_closed_one_overrules_the_echo(self):
        played = Play((20, QUIET), True, (12, GONE))
        assert (played.turns[-1], played.raised) == ((21, "present"), dict.fromkeys(HIGH, 31))
        assert Play(SEATED, True, (10, QUIET)).raised == dict.fromkeys(HIGH, 40)
        played.go(False, (30, BREATHING), "no_vitals")
        assert (played.turns[-1], played.standing) == ((33, "absent"), set())

    def test_who_has_looked_can_end_a_doubt_with_the_switch(self):
        played = Play(SEATED, (70, QUIET), False, (1, QUIET), None, (100, QUIET), profile="room")
        assert (played.turns[-1], played.standing) == ((101, "absent"), set())

    @pytest.mark.parametrize("echo", ["gone", "unknown"])
    def test_nobody_leaves_a_moving_vehicle(self, echo):
        played = Play(SEATED, (10, still(echo, is_driving=True)))
        assert (played.raised, set(played.presence)) == (dict.fromkeys(HIGH, 40), {"present"})

    def test_who_fell_out_of_the_beam_has_not_left_when_it_stops_until_they_have_breathed(self):
        played = Play(SEATED, (1, still("gone", is_driving=True)), (2, STIRRING), (60, GONE))
        assert (played.standing, set(played.presence)) == (HIGH, {"present"})
        assert played.go(SEATED, (3, GONE)).presence[-1] == "absent"

    def test_a_held_breath_on_the_move_is_no_fall(self):
        assert (
            Play(SEATED, (2, still("there", is_driving=True)), (3, GONE)).presence[-1] == "absent"
        )

    @settings(max_examples=200)
    @given(
        scripts(BODY, QUIET, UNMEASURED, BLIND, longest=12, min_size=1), st.sampled_from([*WAIT_S])
    )
    def test_no_run_of_still_and_unmeasured_seconds_has_a_minute_in_all_with_no_alarm(
        self, script, profile
    ):
        played, unalarmed_s = Play(SEATED, profile=profile), 0
        seconds = [seen for count, seen in script for _ in range(count)]
        for seen in islice(cycle(seconds), 270):
            unalarmed_s += not played.go((1, seen)).standing
        assert unalarmed_s < 60
        assert "absent" not in played.presence


class TestAnAcknowledgementSilencesAndProvesNothing:
    @pytest.mark.parametrize(
        ("profile", "seen", "standing", "presence"),
        [
            ("seat", QUIET, {"no_vitals"}, "unknown"),
            ("room", QUIET, {"vitals_lost"}, "unknown"),
            ("seat", BODY, HIGH, "present"),
            ("room", BODY, HIGH, "present"),
        ],
    )
    def test_the_alarms_stand(self, profile, seen, standing, presence):
        played = Play(SEATED, (70, seen), *standing, *standing, (100, seen), profile=profile)
        assert (played.standing, played.presence[-1]) == (standing, presence)
        assert sorted(played.changes[len(standing) :]) == [
            (100, name, "acknowledged") for name in sorted(standing)
        ]

    @every_profile
    @pytest.mark.parametrize("after_s", [0, 2])
    def test_nor_does_one_just_after_a_restart(self, profile, after_s):
        played = Play(SEATED, (20, BODY), profile=profile).restart()
        played.go((after_s, UNMEASURED), *HIGH, WARM_UP, (100, BODY))
        assert (played.standing, played.presence[-1]) == (HIGH, "present")
        assert {state for _, _, state in played.changes} == {"acknowledged"}

    def test_an_early_one_does_not_silence_a_later_alarm(self):
        played = Play(SEATED, (9, BODY), *HIGH, (1, BODY))
        assert played.changes == [(40, "apnea", "raised"), (40, "no_vitals", "raised")]


class TestARestartProvesNothing:
    @every_stop
    def test_an_arrest_during_a_stop_alarms_in_a_room(self, stop_s):
        played = Play(SEATED, profile="room").restart(stop_s).go(WARM_UP, (60, BODY))
        assert (played.raised, played.turns) == (
            dict.fromkeys(HIGH, 24),
            [(1, "unknown"), (5, "present")],
        )

    @every_stop
    def test_a_room_with_no_sign_of_its_sleeper_is_in_doubt(self, stop_s):
        played = Play(SEATED, profile="room").restart(stop_s).go((100, QUIET))
        assert (set(played.presence), played.raised) == ({"unknown"}, {"vitals_lost": 60})

    @every_stop
    def test_proof_after_the_stop_counts(self, stop_s):
        played = Play(SEATED, profile="room").restart(stop_s).go((100, GONE))
        assert (played.turns[-1], played.changes) == ((3, "absent"), [])

    @every_stop
    @every_profile
    @pytest.mark.parametrize("seen", [BODY, QUIET])
    def test_alarms_stand(self, profile, stop_s, seen):
        played = Play(SEATED, (20, BODY), *HIGH, profile=profile).restart(stop_s)
        played.go(WARM_UP, (50, seen))
        assert (played.standing, played.changes, played.goes_on) == (HIGH, [], True)

    def test_so_does_a_rooms_doubt(self):
        played = Play(SEATED, (70, QUIET), profile="room").restart(3600).go((100, QUIET))
        assert (played.standing, played.changes) == ({"vitals_lost"}, [])

    def test_the_waits_go_on_where_they_were(self):
        played = Play(SEATED, (3, HOLDING), (4, BODY)).restart(60).go(WARM_UP, (20, BODY))
        assert played.raised == {"apnea": 7, "no_vitals": 10}

    def test_longer_waits_in_the_new_config_end_no_alarm(self):
        played = Play(SEATED, (10, BODY), *HIGH).restart(alarms={"apnea_s": 60, "no_vitals_s": 60})
        assert not played.go(WARM_UP, (5, BODY)).changes

    def test_who_fell_out_of_the_beam_has_still_not_left(self):
        played = Play(SEATED, (2, still("gone", is_driving=True))).restart(30).go((60, GONE))
        assert (played.standing, set(played.presence)) == (HIGH, {"present"})

    @pytest.mark.parametrize("stop_s", [60.5, math.inf])
    def test_but_a_seat_that_was_off_for_over_a_minute_with_no_alarm_starts_afresh(self, stop_s):
        played = Play(True, SEATED).restart(stop_s).go((100, QUIET))
        assert (played.turns[-1], played.changes, played.goes_on) == ((10, "absent"), [], False)

    def test_any_alarm_keeps_a_seat_from_that(self):
        played = Play(SEATED, (5, BLIND)).restart(3600).go((20, QUIET))
        assert "no_vitals" in played.standing

    def test_an_open_switch_is_no_proof_after_a_long_stop(self):
        before = Play(False, (20, QUIET), profile="room")
        assert before.restart(60).go(SEATED).presence[-1] == "absent"
        assert before.restart(61).go(SEATED).presence[-1] == "present"

    @every_stop
    @every_profile
    def test_a_latched_alarm_brings_back_nobody_who_was_seen_to_leave(self, profile, stop_s):
        played = Play(SEATED, (20, BODY), (5, GONE), profile=profile).restart(stop_s)
        played.go((100, QUIET), "no_vitals")
        assert played.turns == [(1, "unknown"), (10, "absent")]
        assert played.changes == [(100, "no_vitals", "acknowledged"), (100, "no_vitals", "cleared")]


class TestNotMeasuredIsNeitherAliveNorStill:
    @given(scripts(BREATHING, UNMEASURED, BLIND))
    def test_it_starts_no_medical_alarm(self, script):
        played = Play(SEATED, *script)
        assert set(played.raised) <= {"sensor_fault", "vitals_lost"}
        assert "absent" not in played.presence

    @pytest.mark.parametrize("gap", [(2, BLIND), (20, BLIND), (20, UNMEASURED)])
    def test_it_neither_restarts_nor_shortens_a_wait(self, gap):
        raised = Play(SEATED, (6, BODY), gap, (2, UNMEASURED), (20, BODY)).raised
        assert (raised["apnea"], raised["no_vitals"]) == (42 + gap[0],) * 2

    def test_it_neither_restarts_nor_clears_a_rate_alarm(self):
        fast = breathing(heart=130)
        played = Play(SEATED, (10, fast), (30, BREATHING), (6, fast), (200, BREATHING))
        assert played.changes == [(76, "tachycardia", "raised")]


class TestOnlyProofOfLifeEndsAMedicalAlarm:
    @given(scripts(STIRRING, stirring(14, 70), MOVING, HOLDING, BLIND, QUIET))
    def test_only_regular_breathing_ends_apnea_and_no_vitals(self, script):
        played = Play(SEATED, (10, BODY), "no_vitals", *script)
        assert played.standing >= HIGH
        assert not played.go((4, BREATHING)).standing

    def test_a_line_that_is_not_regular_is_no_rate_either(self):
        played = Play(SEATED, (10, BODY), (1, stirring(14)))
        assert (played.of("respiration")[-1].rate_bpm, played.of("respiration")[-1].reason) == (
            None,
            "low_snr",
        )

    def test_gasps_take_only_their_own_seconds_off_the_wait(self):
        assert Play(SEATED, (7, BODY), (3, STIRRING), (9, BODY)).raised["apnea"] == 46
        assert Play(SEATED, (2, BODY), (9, STIRRING), (12, BODY)).raised["apnea"] == 51

    def test_repeated_gasps_do_not_hold_the_alarm_off_but_breaths_with_a_pulse_do(self):
        assert "apnea" in Play(SEATED, *[(7, BODY), (3, STIRRING)] * 2).standing
        assert not Play(SEATED, *[(7, HOLDING), (3, STIRRING)] * 5).changes

    def test_with_a_pulse_an_uneven_breath_takes_three_times_as_much(self):
        assert Play(SEATED, (7, HOLDING), (2, STIRRING), (12, HOLDING)).raised["apnea"] == 48

    def test_a_faint_heart_line_ends_no_rate_alarm_while_breathing_has_stopped(self):
        fast, normal = (still("there", life="alive", heart=own) for own in (130, 70))
        played = Play((30, breathing(heart=130)), (10, fast), (30, normal))
        assert "tachycardia" in played.standing
        assert not played.go((1, breathing(heart=70))).standing


class TestARateIsAMeasurementOrNull:
    @pytest.mark.parametrize(
        ("script", "reason"),
        [
            ([(1, second(14, 70))], "warming_up"),
            ([(1, still("unknown", rate=14, heart=70))], "low_snr"),
            ([(10, QUIET), (1, second(14, 70))], "absent"),
            ([(10, QUIET), (1, BLIND)], "fault"),
            ([SEATED, (1, STIRRING)], "low_snr"),
        ],
    )
    def test_there_is_none_of_nobody_and_none_is_held(self, script, reason):
        for kind in ("respiration", "heart_rate"):
            event = Play(*script).of(kind)[-1]
            assert (event.rate_bpm, event.confidence, event.reason) == (None, 0, reason)
