"""What a service is told, and when. The clock is the test's."""

import time
from dataclasses import replace

import pytest

from vitalradar.daemon.journal import Journal
from vitalradar.events import ALARM_NAMES, Alarm
from vitalradar.monitor.alarms import PRIORITIES
from vitalradar.outputs.alarm_words import HEADLINES
from vitalradar.outputs.notify.output import Delivery
from vitalradar.outputs.notify.services import Service


class Phone(Service):
    def __init__(self, lowest="low", zones=()):
        super().__init__("phone", lowest, None)
        self.journal, self.messages, self.tries, self.failure = (
            Journal(None, False, zones),
            [],
            0,
            None,
        )
        self.journal.serve([self.name])
        self.delivery = Delivery(self, self.journal, "bed1", repeat_s=60)

    def send(self, message):
        self.tries += 1
        self.messages += [] if self.failure else [message]
        return self.failure

    def happens(self, name, state="raised", **more):
        alarm = Alarm(t=1, alarm=name, state=state, priority=PRIORITIES[name], **more)
        self.journal.record(replace(alarm, time="2026-03-04T02:00:42.000Z"))

    def titles(self, *times_s):
        """Those that are sent at these times."""
        before = len(self.messages)
        for now in times_s:
            self.delivery.step(now)
        return [message.title for message in self.messages[before:]]


def test_every_alarm_has_words():
    assert set(HEADLINES) == set(ALARM_NAMES)


@pytest.mark.parametrize("ending", ["acknowledged", "cleared"])
def test_a_high_alarm_is_repeated_until_it_is_acknowledged_or_over(ending):
    phone = Phone()
    phone.happens("apnea")
    assert phone.titles(*range(181)) == ["bed1: Not breathing"] * 4
    assert "still not acknowledged, since 2026-03-0" in phone.messages[-1].body
    phone.happens("apnea", ending)
    assert [title.count("(") for title in phone.titles(181)] == [1]
    assert (phone.titles(*range(182, 999)), phone.journal.undelivered("phone")) == ([], [])
    assert [message.kind for message in phone.messages] == ["failure"] * 4 + ["info"]


def test_a_minor_alarm_is_told_at_once_and_only_once_and_its_end_waits_its_turn():
    phone = Phone()
    phone.happens("tachycardia")
    assert phone.titles(0, 61, 122) == ["bed1: Heart too fast"]
    phone.happens("sensor_fault")
    phone.titles(130)
    phone.happens("sensor_fault", "cleared")
    assert phone.titles(131, 189) == []
    assert phone.titles(190) == ["bed1: Sensor fault: nobody is watched (over)"]


def test_a_service_for_high_alarms_hears_no_other_and_owes_nothing():
    phone = Phone("high")
    phone.happens("tachycardia")
    assert (phone.titles(0), phone.journal.undelivered("phone")) == ([], [])
    phone.happens("no_vitals")
    assert phone.titles(1) == ["bed1: No vital signs"]


def test_a_zones_alarm_is_told_once_by_its_zone():
    phone = Phone(zones=("left", "right"))
    phone.happens("apnea", zone="right")
    assert phone.titles(0) == ["bed1: Not breathing in zone right"]
    assert len(phone.messages[0].body.splitlines()) == 1


def test_after_an_outage_one_message_leads_with_what_is_still_true(monkeypatch):
    phone = Phone()
    phone.failure = "down"
    for state in ("raised", "cleared"):
        phone.happens("apnea", state)
    phone.happens("bradycardia", detail="a\nb")
    for state in ("raised", "cleared") * 100:
        phone.happens("vitals_lost", state)
    assert (phone.titles(*range(300)), "phone: down" in phone.delivery.problem) == ([], True)
    assert 10 <= phone.tries <= 16
    phone.failure = None
    with monkeypatch.context() as local:
        local.setenv("TZ", "CET-1")
        time.tzset()
        assert phone.titles(*range(300, 400)) == ["bed1: Heart too slow"]
    time.tzset()
    lines = phone.messages[0].body.splitlines()
    assert lines[:3] == [
        "apnea: raised at 2026-03-04 03:00:42 CET",
        "apnea: cleared at 2026-03-04 03:00:42 CET",
        "bradycardia: raised at 2026-03-04 03:00:42 CET; a\\nb",
    ]
    assert (lines[-1], phone.delivery.problem) == (f"and {204 - len(lines)} more", None)
    assert len(phone.messages[0].body) < 1024


def test_a_new_alarm_does_not_wait_for_the_next_retry():
    phone = Phone()
    phone.failure = "down"
    phone.happens("vitals_lost")
    phone.titles(*range(64))
    phone.failure = None
    assert phone.titles(64) == []
    phone.happens("apnea")
    assert phone.titles(64) == ["bed1: Not breathing"]
