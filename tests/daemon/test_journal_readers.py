"""The broker and each service read the journal at their own pace."""

import json

from vitalradar.daemon import journal
from vitalradar.daemon.journal import Journal
from vitalradar.events import Alarm


def change(state="raised", name="apnea", priority="high"):
    return Alarm(t=7, alarm=name, state=state, priority=priority)


def serving(folder, *services, queued=True):
    own = Journal(folder, queued)
    own.serve(services)
    return own


def owed(own):
    return [own.undelivered(), own.undelivered("ntfy"), own.undelivered("mail")]


def test_each_reader_is_owed_a_change_until_it_has_had_it_also_after_a_restart(tmp_path):
    own = serving(tmp_path, "ntfy", "mail")
    first, second = own.record(change()), own.record(change("cleared"))
    own.delivered(first, "ntfy")
    own.delivered(second)
    own.tidy(now=True)
    for each in (own, again := serving(tmp_path, "ntfy", "mail")):
        assert owed(each) == [[first], [second], [first, second]]
        assert each.delivered_latest() == [second]
    for alarm, reader in ((first, "mail"), (second, "mail"), (second, "ntfy"), (second, "ntfy")):
        again.delivered(alarm, reader)
    again.tidy(now=True)
    stored = json.loads((tmp_path / "alarms.json").read_text())
    assert (owed(again), stored["owed"], len(stored["undelivered"])) == ([[first], [], []], {}, 1)


def test_with_no_broker_a_change_waits_for_the_services_alone():
    own = serving(None, "ntfy", queued=False)
    alarm = own.record(change())
    assert owed(own) == [[], [alarm], []]


def test_a_new_service_gets_no_old_news_and_a_removed_one_is_forgotten(tmp_path):
    alarm = serving(tmp_path, "ntfy").record(change())
    assert owed(serving(tmp_path, "mail")) == [[alarm], [], []]


def test_a_dead_services_backlog_does_not_push_out_the_brokers(monkeypatch):
    monkeypatch.setattr(journal, "MAX_UNDELIVERED", 4)
    own = serving(None, "ntfy")
    high = [own.record(change(state)) for state in ("raised", "cleared") * 2]
    for alarm in high:
        own.delivered(alarm)
    minor = [own.record(change(state, "vitals_lost", "low")) for state in ("raised", "cleared")]
    assert owed(own) == [minor, high[2:] + minor, []]
