"""Each zone's own events and alarms; a child left behind; a sleeper out of bed."""

from dataclasses import replace

import pytest

from tests.support.scripts import (
    BLIND,
    BODY,
    BREATHING,
    GONE,
    HOLDING,
    QUIET,
    STIRRING,
    Play,
    breathing,
    company,
    track,
)

SEATS = [
    {"name": "driver", "range_m": (0.3, 1)},
    {"name": "passenger", "range_m": (1, 1.5)},
    {"name": "rear", "range_m": (1.5, 2.2), "infant": True},
]
CHILD = breathing(40, 130)


def seats(driver, passenger=QUIET, rear=CHILD, *more):
    own = zip((driver, passenger, rear), SEATS, strict=True)
    return company(*(track(seen, zone["range_m"][1], zone["name"]) for seen, zone in own), *more)


def cab(*script, **keys):
    return Play((30, seats(BREATHING)), *script, **{"zones": SEATS} | keys)


def alarms(played):
    return [(e.t, e.alarm, e.state, e.zone) for e in played.of("alarm")]


def test_each_zone_has_its_own_readings_and_beats_in_the_configs_order():
    played = cab((1, seats(replace(breathing(heart=70), beats=((0.25, 0.8),)))))
    assert [(e.zone, e.state) for e in played.of("presence")[-3:]] == [
        ("driver", "present"),
        ("passenger", "absent"),
        ("rear", "present"),
    ]
    for kind, rates in {"respiration": [14, None, 40], "heart_rate": [70, None, 130]}.items():
        last = {event.zone: event.rate_bpm for event in played.of(kind)}
        assert last == dict(zip(("driver", "passenger", "rear"), rates, strict=True))
    assert [(e.zone, e.beat_s, e.interval_ms) for e in played.of("beat")] == [
        ("driver", 30.75, 800)
    ]


def test_before_there_are_tracks_each_zone_is_not_known():
    assert Play((1, BLIND), zones=SEATS).presence == ["unknown"] * 3


def test_an_infants_zone_has_an_infants_limits_and_no_other_has():
    assert cab((40, seats(BREATHING))).changes == []
    played = cab((40, seats(HOLDING, CHILD, HOLDING)))
    raised = {(name, zone): t for t, name, _, zone in alarms(played)}
    assert (raised["apnea", "driver"], raised["apnea", "rear"]) == (40, 50)
    assert {key for key in raised if key[1] == "passenger"} == {
        ("tachypnea", "passenger"),
        ("tachycardia", "passenger"),
    }


def test_someone_outside_the_zones_is_listed_and_not_watched():
    outside = [track(seen, 3) for seen in (BREATHING, BODY)]
    played = cab(*((30, seats(BREATHING, QUIET, CHILD, own)) for own in outside))
    assert (played.changes, played.of("targets")[-1].targets[-1].range_m) == ([], 3)
    assert played.restart(whole=True).monitor.people[3].zone is None


def test_a_second_person_in_a_zone_is_watched_too():
    second = [track(seen, 0.3, "driver") for seen in (breathing(18), HOLDING)]
    played = cab(*((15, seats(BREATHING, QUIET, CHILD, own)) for own in second))
    assert [(e.alarm, e.zone, e.target) for e in played.of("alarm")] == [("apnea", "driver", 3)]
    assert played.of("respiration")[-3].rate_bpm == 14


def test_a_fault_is_the_devices_and_leaves_every_zone_unknown():
    played = cab((3, BLIND))
    assert alarms(played) == [(33, "sensor_fault", "raised", None)]
    assert played.presence[-3:] == ["unknown"] * 3
    assert played.monitor.acknowledge("sensor_fault", "driver") == []
    assert played.go("sensor_fault").monitor.states["sensor_fault"] == "acknowledged"


def test_the_devices_alarm_is_the_gravest_of_the_zones_and_each_can_be_acknowledged():
    played = cab((20, seats(HOLDING, QUIET, HOLDING)))
    monitor = played.monitor
    assert [e.zone for e in monitor.acknowledge("apnea", "rear")] == ["rear"]
    assert monitor.states["apnea"] == "raised"
    assert [e.zone for e in monitor.acknowledge("apnea")] == ["driver"]
    assert (
        played.go((1, seats(BREATHING, QUIET, HOLDING))).monitor.states["apnea"] == "acknowledged"
    )
    assert played.go((1, seats(BREATHING))).standing == set()


def test_pauses_and_occupants_are_each_zones_own():
    monitor = cab((12, seats(BREATHING, QUIET, HOLDING))).monitor
    assert [monitor.pauses_in(zone).count for zone in (None, "driver", "rear")] == [0, 0, 1]
    assert [monitor.occupant(zone) for zone in (None, "passenger", "rear")] == [0, 1, 2]


def test_the_switch_is_the_first_zones():
    assert cab(False, (5, seats(BREATHING))).presence[-3:] == ["absent", "absent", "present"]
    assert cab(True, (5, seats(GONE))).presence[-3:] == ["present", "absent", "present"]


def test_another_zones_doubt_is_settled_by_a_word_for_that_zone():
    played = cab((15, seats(BREATHING, QUIET, QUIET)))
    played.monitor.seat(False, "rear")
    assert played.go((2, seats(BREATHING, QUIET, QUIET))).presence[-3:] == [
        "present",
        "absent",
        "absent",
    ]


def test_a_zones_alarm_goes_on_in_it_after_a_restart():
    after = cab((25, seats(BREATHING, QUIET, HOLDING))).restart(600, whole=True)
    after.go((5, seats(BREATHING, QUIET, HOLDING)), (1, seats(BREATHING)))
    assert alarms(after) == [(6, "apnea", "cleared", "rear")]


def test_an_alarm_with_no_zone_goes_on_in_the_first():
    after = Play(zones=SEATS)
    after.monitor.restore("apnea", "raised")
    assert alarms(after.go((1, seats(BREATHING)))) == [(1, "apnea", "cleared", "driver")]


def test_a_driver_who_moves_to_another_seat_leaves_the_switch_behind():
    vacancy = track(QUIET, None, "driver")
    moved = company(track(BREATHING, 1.2, "passenger"), None, track(CHILD, 2, "rear"), vacancy)
    people = cab(True, (1, moved)).monitor.people
    assert [person.occupancy.seat for person in people.values()] == [None, None, True]


def test_another_zones_switch_says_nothing_after_a_restart():
    played = cab()
    played.monitor.seat(True, "rear")
    assert played.restart(whole=True).monitor.people[2].occupancy.seat is None


def test_an_alarm_with_no_roster_has_its_zones_person_expected_by_that_zones_limits():
    monitor = Play(zones=SEATS).monitor
    monitor.restore("apnea", "raised", "rear")
    assert [own.occupancy.no_breath_s for own in monitor.people.values()] == [0, 0, 20]


@pytest.mark.parametrize(
    ("before", "after", "zones"),
    [
        (SEATS, [], [None, None, None]),
        (SEATS, SEATS[1:], ["passenger", "passenger", "rear"]),
        ([], SEATS, ["driver", "passenger", "rear"]),
    ],
)
def test_when_the_zones_change_whoever_was_there_is_expected_in_the_first(before, after, zones):
    played = Play((30, seats(BREATHING) if before else company(track(BREATHING, 1))), zones=before)
    people = played.restart(whole=True, zones=after).monitor.people
    assert [(number, own.zone) for number, own in people.items()] == [*enumerate(zones)]
    assert (people[0].is_proven, people[2].is_proven) == (True, bool(before))


class TestLeftBehind:
    def test_it_is_raised_when_every_other_zone_has_been_empty_for_60_s(self):
        played = cab((30, seats(GONE, BREATHING)), (70, seats(QUIET, GONE)))
        assert alarms(played) == [(122, "left_behind", "raised", "rear")]
        assert played.of("alarm")[0].priority == "high"

    def test_only_a_proven_adult_ends_it(self):
        played = cab((70, seats(GONE)), (5, seats(STIRRING)))
        assert played.standing == {"left_behind"}
        assert played.go((5, seats(BREATHING))).standing == set()

    def test_an_adult_who_comes_back_starts_the_wait_anew(self):
        played = cab((50, seats(GONE)), (10, seats(BREATHING)), (70, seats(GONE)))
        assert played.raised == {"left_behind": 152}

    def test_so_does_the_child_who_is_taken_out(self):
        assert cab((70, seats(GONE)), (5, seats(QUIET, QUIET, GONE))).standing == set()

    def test_a_zone_that_is_not_known_holds_the_wait(self):
        played = cab((42, seats(GONE)), (20, BLIND), (40, seats(QUIET)))
        assert played.raised["left_behind"] == 119

    def test_another_child_is_no_adult(self):
        zones = [SEATS[0], SEATS[1] | {"infant": True}, SEATS[2]]
        played = cab((70, seats(GONE, CHILD)), zones=zones)
        assert {zone for *_, zone in alarms(played)} == {"passenger", "rear"}

    @pytest.mark.parametrize(
        "keys",
        [
            {"profile": "room"},
            {"zones": [zone | {"infant": True} for zone in SEATS]},
            {"zones": [zone | {"infant": False} for zone in SEATS]},
            {"alarms": {"disabled": ["left_behind"]}},
        ],
    )
    def test_it_needs_a_vehicle_with_both_kinds_of_zone(self, keys):
        assert "left_behind" not in cab((99, seats(GONE)), **keys).raised

    def test_its_wait_and_the_alarm_outlast_a_restart(self):
        after = cab((52, seats(GONE))).restart(whole=True).go((30, seats(QUIET)))
        assert after.raised == {"left_behind": 19}
        assert after.restart(3600, whole=True).go((30, seats(QUIET))).changes == []

    def test_with_only_the_alarm_left_the_child_is_expected(self):
        after = Play(zones=SEATS, alarms={"left_behind_s": 10.5})
        after.monitor.restore("left_behind", "raised", "rear")
        assert after.go((5, seats(QUIET, QUIET, STIRRING))).changes == []


class TestOutOfBed:
    def sleeper(self, *script, **keys):
        return Play(*script, **{"profile": "room", "alarms": {"out_of_bed_s": 100}} | keys)

    def test_it_is_raised_after_the_set_time_and_ends_when_they_are_back(self):
        played = self.sleeper((30, BREATHING), (120, GONE), (5, STIRRING), (9, BREATHING))
        assert played.changes == [(132, "out_of_bed", "raised"), (158, "out_of_bed", "cleared")]

    @pytest.mark.parametrize("keys", [{"alarms": {}}, {"profile": "seat"}])
    def test_it_is_off_by_default_and_in_a_seat(self, keys):
        assert self.sleeper((30, BREATHING), (200, GONE), **keys).changes == []

    def test_a_bed_that_nobody_was_in_raises_none(self):
        assert self.sleeper((200, QUIET)).changes == []
        assert self.sleeper((9, QUIET)).restart(whole=True).go((200, QUIET)).changes == []

    def test_its_wait_and_the_alarm_outlast_a_restart(self):
        after = self.sleeper((30, BREATHING), (92, GONE)).restart(600, whole=True)
        assert after.go((30, QUIET)).raised == {"out_of_bed": 19}
        assert after.restart().go((30, QUIET)).changes == []


def test_a_latched_alarm_waits_in_its_own_zone():
    own = cab((5, seats(BREATHING, BREATHING)), (20, seats(BREATHING, BODY)))
    monitor = own.go((9, seats(BREATHING, BREATHING))).monitor
    assert [monitor.waiting(zone) for zone in (None, "passenger")] == [[], ["no_vitals"]]
