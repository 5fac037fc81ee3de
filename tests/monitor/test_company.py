"""Several tracks and no zones: whose readings are given, and whose alarms."""

from dataclasses import replace

import pytest

from tests.support.scripts import (
    BLIND,
    BODY,
    GONE,
    HOLDING,
    QUIET,
    STIRRING,
    UNMEASURED,
    Play,
    breathing,
    company,
    track,
)
from vitalradar.evidence import Attention
from vitalradar.monitor.occupancy import State

SLOW, QUICK = breathing(12, 60), breathing(18, 80)
VACANT = track(QUIET)


def two(first, second, first_m=0.7, second_m=1.4):
    return company(first and track(first, first_m), second and track(second, second_m), VACANT)


def rate(played):
    return played.of("respiration")[-1].rate_bpm


def alarms(played):
    return [(e.t, e.alarm, e.state, e.target) for e in played.of("alarm")]


def room(*script):
    return Play((30, two(SLOW, QUICK)), *script, profile="room")


class TestARoom:
    def test_the_readings_are_the_occupants_and_targets_has_everyone(self):
        played = room()
        listed = [
            (t.id, t.range_m, t.rate_bpm, t.heart_bpm) for t in played.of("targets")[-1].targets
        ]
        assert (rate(played), listed) == (12, [(1, 0.7, 12, 60), (2, 1.4, 18, 80)])

    def test_of_two_at_once_the_nearer_is_the_occupant(self):
        empty = (20, company(VACANT, None, None))
        played = Play(empty, (9, company(VACANT, track(SLOW, 2), track(QUICK, 1))), profile="room")
        assert rate(played) == 18

    def test_the_first_to_come_stays_the_occupant_and_is_listed_first(self):
        played = Play((30, two(QUIET, QUICK)), (30, two(SLOW, QUICK)), profile="room")
        listed = [(own.id, own.range_m) for own in played.of("targets")[-1].targets]
        assert (rate(played), listed) == (18, [(1, 1.4), (2, 0.7)])

    def test_someone_unproven_keeps_the_readings_from_another_and_only_they_are_listed(self):
        played = Play((20, two(QUIET, STIRRING)), (5, two(STIRRING, STIRRING)), profile="room")
        assert [own.range_m for own in played.of("targets")[-1].targets] == [1.4]
        assert rate(played.go((5, two(SLOW, STIRRING)))) == 12

    def test_a_track_that_is_not_known_yet_is_no_empty_room(self):
        played = Play((20, company(track(QUIET, 1), track(UNMEASURED, 2))), profile="room")
        assert played.presence[-1] == "unknown"

    @pytest.mark.parametrize(("t", "state"), [(10, State.UNKNOWN), (11, State.EMPTY)])
    def test_a_track_that_appears_after_the_start_was_empty_until_then(self, t, state):
        played = Play((t - 1, company(VACANT)), (1, company(VACANT, track(UNMEASURED, 1))))
        assert played.monitor.people[1].occupancy.state is state

    def test_anothers_arrest_names_them_and_leaves_the_occupants_rates(self):
        played = room((25, two(SLOW, BODY)))
        assert alarms(played) == [(50, "apnea", "raised", 2), (50, "no_vitals", "raised", 2)]
        assert rate(played) == 12
        assert played.monitor.attention == {
            0: Attention.FOLLOW,
            1: Attention.HOLD,
            2: Attention.LEARN_SCENE,
        }

    def test_the_occupants_arrest_gets_no_rate_from_the_other(self):
        played = room((90, two(BODY, QUICK)))
        assert (rate(played), alarms(played)[0]) == (None, (50, "apnea", "raised", None))

    def test_an_acknowledged_alarm_is_raised_anew_for_the_second_and_ends_with_the_last(self):
        played = room((25, two(HOLDING, QUICK)), "apnea", (25, two(HOLDING, HOLDING)))
        played.go((5, two(SLOW, HOLDING)), (5, two(SLOW, QUICK)))
        assert alarms(played) == [
            (50, "apnea", "raised", None),
            (55, "apnea", "acknowledged", None),
            (75, "apnea", "raised", 2),
            (86, "apnea", "cleared", 2),
        ]

    def test_two_at_once_are_both_named(self):
        assert alarms(room((20, two(HOLDING, HOLDING)))) == [
            (50, "apnea", "raised", None),
            (50, "apnea", "raised", 2),
        ]

    def test_a_latched_alarm_is_raised_anew_for_another_person_but_not_for_the_same(self):
        played = room((20, two(SLOW, BODY)), (5, two(SLOW, QUICK)), (20, two(SLOW, BODY)))
        played.go((5, two(SLOW, QUICK)), (20, two(BODY, QUICK)))
        latched = [(t, target) for t, name, _, target in alarms(played) if name == "no_vitals"]
        assert latched == [(50, 2), (100, None)]

    def test_only_its_own_person_keeps_an_alarm_open_by_being_unjudged(self):
        played = room(
            (25, two(SLOW, HOLDING)),
            (5, two(SLOW, breathing(None, motion=True, breath="not_measured"))),
        )
        assert played.go((2, two(SLOW, HOLDING))).changes == [(50, "apnea", "raised")]
        assert played.go((1, two(breathing(motion=True), QUICK))).changes[-1] == (
            63,
            "apnea",
            "cleared",
        )

    def test_when_the_occupant_leaves_the_other_takes_their_place(self):
        assert rate(room((5, two(GONE, QUICK)))) == 18

    def test_an_occupant_in_doubt_gives_way_after_30_s_and_stays_watched(self):
        played = room((32, two(QUIET, QUICK)))
        assert (played.presence[-1], rate(played.go((1, two(QUIET, QUICK))))) == ("unknown", 18)
        assert alarms(played.go((30, two(QUIET, QUICK)))) == [(90, "vitals_lost", "raised", 1)]

    def test_a_switch_that_says_empty_ends_the_wait_for_everyone_until_it_is_withdrawn(self):
        played = room((25, two(HOLDING, HOLDING)), False, (5, two(HOLDING, HOLDING)))
        assert (played.presence[-1], played.standing) == ("absent", set())
        played.go(None, (9, two(SLOW, QUICK)))
        assert len(played.of("targets")[-1].targets) == 2

    def test_a_fault_keeps_everyones_wait(self):
        played = room((15, two(SLOW, HOLDING)), (10, BLIND), (5, two(SLOW, HOLDING)))
        assert (60, "apnea", "raised", 2) in alarms(played)

    def test_everyones_wait_outlasts_a_restart(self):
        played = Play((30, two(QUIET, QUICK)), (30, two(SLOW, QUICK)), profile="room")
        after = played.go((15, two(HOLDING, QUICK))).restart(whole=True)
        assert set(after.monitor.people) == {0, 1}
        assert (alarms(after.go((9, two(HOLDING, QUICK)))), rate(after)) == (
            [(5, "apnea", "raised", 2)],
            18,
        )

    def test_anothers_alarm_is_not_the_occupants_after_a_restart(self):
        after = room((25, two(SLOW, HOLDING))).restart(whole=True)
        assert after.monitor.occupancy.no_breath_s == 0
        after.go((5, two(SLOW, HOLDING)), (1, two(SLOW, QUICK)))
        assert after.changes == [(6, "apnea", "cleared")]

    @pytest.mark.parametrize(("target", "waits"), [(2, [0, 20]), (None, [20, 0]), (7, [20, 0])])
    def test_an_alarm_that_is_newer_than_the_roster_is_its_targets(self, target, waits):
        before, after = room().monitor, Play(profile="room").monitor
        after.restore("apnea", "raised", None, target)
        after.resume(before.occupancy, 0, [], before.roster())
        assert [person.occupancy.no_breath_s for person in after.people.values()] == waits


class TestASeat:
    @pytest.mark.parametrize("passenger_m", [0.8, 1.4])
    def test_the_passenger_is_listed_and_not_watched(self, passenger_m):
        played = Play(*((90, two(SLOW, own, 0.7, passenger_m)) for own in (QUICK, HOLDING)))
        assert (rate(played), played.changes, len(played.of("targets")[-1].targets)) == (12, [], 2)

    def test_the_passenger_neither_ends_the_drivers_wait_nor_lends_a_rate(self):
        played = Play((30, two(SLOW, QUICK)), (30, two(BODY, QUICK)))
        assert (played.raised, rate(played)) == ({"apnea": 40, "no_vitals": 40}, None)

    @pytest.mark.parametrize("waiting", [BODY, HOLDING, UNMEASURED])
    def test_nor_does_a_helper_who_comes_nearer(self, waiting):
        gap = [(3, BLIND)] if waiting is UNMEASURED else []
        played = Play((30, two(SLOW, None)), *gap, (30, two(waiting, QUICK, 0.9, 0.4)))
        assert (rate(played), played.monitor.occupant()) == (None, 0)

    @pytest.mark.parametrize(("passenger_m", "presence"), [(0.95, "absent"), (0.94, "present")])
    def test_it_is_empty_when_the_driver_has_left_unless_the_other_is_as_near(
        self, passenger_m, presence
    ):
        played = Play((30, two(SLOW, QUICK)), (9, two(GONE, QUICK, 2, passenger_m)))
        assert played.presence[-1] == presence

    def test_a_passenger_who_got_out_and_in_is_anyone(self):
        played = Play((30, two(SLOW, QUICK)), (9, two(GONE, GONE)), (9, two(QUIET, QUICK)))
        assert rate(played) == 18

    def test_a_nearer_person_has_it_while_they_are_being_proved(self):
        assert rate(Play((15, two(STIRRING, QUICK)))) is None

    def test_something_nearer_that_only_moves_does_not_take_it_from_a_driver(self):
        assert rate(Play((30, two(QUIET, QUICK)), (15, two(STIRRING, QUICK)))) == 18

    @pytest.mark.parametrize(("seated_s", "expected"), [(58, {}), (59, {"apnea": 73})])
    def test_whoever_had_it_for_a_minute_stays_watched_when_another_comes_nearer(
        self, seated_s, expected
    ):
        played = Play(
            (seated_s, two(QUIET, QUICK)), (4, two(SLOW, QUICK)), (15, two(SLOW, HOLDING))
        )
        assert (rate(played), played.raised) == (12, expected)

    def test_a_switch_expects_someone_and_that_is_whoever_then_breathes(self):
        played = Play((20, company(VACANT, None, VACANT)), True, (3, company(VACANT, None, VACANT)))
        assert played.presence[-1] == "present"
        played.go((30, company(VACANT, track(SLOW, 0.7), VACANT)))
        assert (rate(played), played.changes, played.monitor.occupancy.seat) == (12, [], True)
        assert [person.is_proven for person in played.monitor.people.values()] == [
            False,
            True,
            False,
        ]

    def test_a_switch_is_not_answered_by_a_known_passenger(self):
        played = Play((30, two(SLOW, QUICK)), False, (9, two(GONE, QUICK)), True)
        assert played.go((15, two(QUIET, QUICK))).raised == {"apnea": 50, "no_vitals": 50}

    def test_a_passenger_is_one_after_a_restart_and_a_watched_person_is_none(self):
        after = Play((30, two(SLOW, QUICK))).restart(whole=True)
        assert after.go((30, two(SLOW, HOLDING))).changes == []
        after = Play((90, two(QUIET, QUICK)), (9, two(SLOW, QUICK))).restart(whole=True)
        assert after.go((30, two(SLOW, HOLDING))).raised == {"apnea": 10}

    def test_the_nearest_has_it_whatever_their_track(self):
        assert rate(Play((30, two(SLOW, QUICK, 1.4, 0.7)))) == 18

    def test_a_nearer_thing_with_no_rate_does_not_take_it_even_if_proven(self):
        assert rate(Play((30, two(QUIET, QUICK)), (30, two(breathing(None), QUICK)))) == 18

    def test_a_helper_who_came_nearer_than_a_still_driver_is_watched(self):
        played = Play((30, two(SLOW, None)), (30, two(BODY, QUICK, 0.9, 0.4)))
        played.go((10, two(BODY, HOLDING, 0.9, 0.4)))
        assert alarms(played)[-1] == (70, "apnea", "raised", 2)

    def test_when_the_drivers_track_ends_the_seat_is_the_vacancys(self):
        played = Play((30, two(SLOW, QUICK)), (9, two(GONE, QUICK)), (2, two(None, QUICK)))
        assert (played.presence[-1], played.monitor.occupant()) == ("absent", 2)

    def test_a_passenger_who_is_all_that_is_left_is_read(self):
        assert rate(Play((30, two(SLOW, QUICK)), (2, company(None, track(QUICK, 1.4))))) == 18

    def test_whoever_the_switch_stood_for_leaves_no_trace(self):
        played = Play(True, (3, company(VACANT)), (5, company(track(UNMEASURED), track(SLOW, 1))))
        assert played.monitor.people[0].occupancy.state is State.EMPTY

    @pytest.mark.parametrize("switch_first", [True, False])
    def test_a_driver_who_has_breathed_is_waited_for_with_a_switch_too(self, switch_first):
        seated = [True, (9, two(SLOW, None))][:: 1 if switch_first else -1]
        played = Play(*seated, (30, two(BODY, QUICK, 0.9, 0.4)))
        assert (rate(played), played.raised["no_vitals"]) == (None, 19)

    def test_someone_who_only_a_switch_spoke_for_is_waited_for_once_it_is_withdrawn(self):
        played = Play(True, (3, two(BODY, None)), None, (30, two(BODY, QUICK, 0.9, 0.4)))
        assert (rate(played), played.monitor.occupant()) == (None, 0)

    def test_a_switch_with_a_still_body_gives_way_to_a_nearer_person(self):
        played = Play(True, (3, two(BODY, None)), (5, two(BODY, QUICK, 0.9, 0.4)))
        assert rate(played) == 18


def test_in_a_room_a_switch_stands_for_whoever_is_then_seen():
    played = Play(
        True, (3, company(VACANT)), (2, company(VACANT, track(STIRRING, 1))), profile="room"
    )
    assert played.monitor.occupant() == 1


def test_in_a_room_someone_in_doubt_has_the_readings_before_something_that_moves():
    played = Play((30, two(SLOW, QUIET)), (40, two(QUIET, STIRRING)), profile="room")
    assert played.presence[-1] == "unknown"


def test_an_empty_rooms_readings_stay_with_one_track_or_go_to_the_nearest():
    played = Play((20, company(track(QUIET, 2), track(QUIET, 1))), profile="room")
    assert played.monitor.occupant() == 0
    assert played.go((2, company(None, VACANT, track(QUIET, 1)))).monitor.occupant() == 2


def test_a_fault_of_the_sensor_is_every_tracks_and_can_be_switched_off():
    faulty = replace(two(UNMEASURED, UNMEASURED), fault="no samples arrive")
    played = room((3, faulty))
    assert played.monitor.people[1].occupancy.state is State.UNACCOUNTED
    assert Play((9, faulty), alarms={"disabled": ["sensor_fault"]}).changes == []


def test_a_switchs_word_outlasts_only_a_short_stop():
    played = Play((30, two(SLOW, QUICK)), False, profile="room")
    for stop_s, seats in ((0, [False, False]), (61, [None, None])):
        people = played.restart(stop_s, whole=True).monitor.people.values()
        assert [person.occupancy.seat for person in people] == seats
