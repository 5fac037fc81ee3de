"""The journal with zones: each one's alarms, and the plain alarm that sums them up."""

import json

import pytest

from vitalradar.daemon.journal import Journal
from vitalradar.daemon.salvage import salvage
from vitalradar.events import Alarm

ZONES = ("left", "right")


def record(journal, *changes):
    for state, zone in changes:
        more = {"detail": "in doubt", "target": 2} if zone == "right" else {}
        journal.record(Alarm(t=1, alarm="apnea", state=state, priority="high", zone=zone, **more))
    return journal


def plain(journal):
    return [(a.state, a.detail, a.target) for a in journal.undelivered() if not a.zone]


def test_the_plain_alarm_is_up_while_any_zones_is_and_is_raised_with_each():
    journal = record(
        Journal(None, zones=ZONES),
        *[("raised", "left"), ("raised", "right"), ("acknowledged", "left")],
        *[("cleared", "right"), ("cleared", "left")],
    )
    assert plain(journal) == [
        ("raised", "in zone left", None),
        ("raised", "in zone right; in doubt", 2),
        ("acknowledged", None, None),
        ("cleared", None, None),
    ]
    assert len({alarm.id for alarm in journal.undelivered()}) == 9


def test_a_zone_that_only_clears_gives_no_plain_change():
    assert plain(record(Journal(None, zones=ZONES), ("cleared", "left"))) == []


def test_each_zones_state_and_id_outlast_a_restart(tmp_path):
    before = record(Journal(tmp_path, zones=ZONES), ("raised", "right"))
    before.record(Alarm(t=2, alarm="sensor_fault", state="raised", priority="medium"))
    after = Journal(tmp_path, zones=ZONES)
    assert after.undelivered() == before.undelivered()
    assert [(a.alarm, a.zone) for a in after.standing()] == [
        ("apnea", "right"),
        ("sensor_fault", None),
    ]
    assert (after.states_in("right"), after.states_in("left")) == ({"apnea": "raised"}, {})
    ids = [after.id_of("apnea", zone) for zone in ("right", None, "left")]
    assert ids == [*(alarm.id for alarm in after.undelivered()[:2]), None]


@pytest.mark.parametrize(
    ("before", "after", "home"),
    [
        ((), ZONES, "left"),
        (ZONES, (), None),
        (ZONES, ("bed", "cot"), "bed"),
        (ZONES, ("cot", "right"), "right"),
    ],
)
def test_a_change_of_the_zones_ends_no_alarm(tmp_path, before, after, home):
    changes = [("cleared", "left"), ("raised", "right")] if before else [("raised", None)]
    count = len(record(Journal(tmp_path, zones=before), *changes).undelivered())
    journal = Journal(tmp_path, zones=after)
    assert [(alarm.state, alarm.zone) for alarm in journal.standing()] == [("raised", home)]
    assert journal.states == {"apnea": "raised"}
    ended = [(a.zone, a.detail) for a in journal.undelivered()[count:] if a.state == "cleared"]
    assert ended == [("right", "the zone was removed")] * (bool(before) and home != "right")
    assert len({alarm.id for alarm in journal.undelivered()}) == len(journal.undelivered())


def test_a_damaged_file_keeps_the_zones_apart(tmp_path):
    record(Journal(tmp_path, False, ZONES), ("raised", "right"), ("cleared", "left"))
    path = tmp_path / "alarms.json"
    assert json.loads(path.read_text())["version"] == 2
    path.write_text(path.read_text()[:-3])
    journal = Journal(tmp_path, zones=ZONES)
    assert [journal.knows("apnea", zone) for zone in ZONES] == [True, True]
    assert [alarm.zone for alarm in journal.standing()] == ["right"]


def test_a_zones_undelivered_alarm_is_its_own_in_what_is_left_of_a_file():
    alarm = Alarm(t=1, alarm="apnea", state="raised", priority="high", zone="left")
    assert salvage(f"[{alarm.to_json()}".encode()) == ({"left/apnea": alarm}, [alarm])


def test_a_file_of_version_1_is_stored_as_version_2(tmp_path):
    (tmp_path / "alarms.json").write_text('{"version": 1}')
    record(Journal(tmp_path), ("raised", None))
    assert json.loads((tmp_path / "alarms.json").read_text())["version"] == 2


def test_a_full_journal_keeps_each_zones_latest_change(monkeypatch):
    monkeypatch.setattr("vitalradar.daemon.journal.MAX_UNDELIVERED", 3)
    journal = record(Journal(None, zones=ZONES), ("raised", "left"), *[("raised", "right")] * 3)
    assert [alarm.zone for alarm in journal.undelivered()] == ["left", "right", None]


def test_a_removed_zones_alarm_keeps_its_own_detail(tmp_path):
    record(Journal(tmp_path, zones=ZONES), ("raised", "right"))
    assert [alarm.detail for alarm in Journal(tmp_path, zones=("bed",)).standing()] == ["in doubt"]
