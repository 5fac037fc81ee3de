"""The journal: what it keeps and delivers, also on a card that fails, and after damage."""

import errno
import json
import re
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.waiting import eventually
from vitalradar.daemon import journal
from vitalradar.events import Alarm


def change(name, state="raised"):
    return Alarm(t=7, alarm=name, state=state, priority="high", detail='a {"brace"}')


def test_a_change_is_not_offered_before_it_is_on_disk(tmp_path, monkeypatch):
    own, offered = journal.Journal(tmp_path), []
    monkeypatch.setattr(journal, "SAVE_WAIT_S", 30)
    monkeypatch.setattr(journal, "write_atomically", lambda *_: offered.append(own.undelivered()))
    alarm = own.record(change("apnea"))
    assert (offered, own.undelivered()) == ([[]], [alarm])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("journal")
    own = journal.Journal(folder)
    own.delivered(own.record(change("no_vitals")))
    for state in ("raised", "cleared", "raised"):
        own.record(change("apnea", state))
    own.save()
    return folder, (folder / "alarms.json").read_bytes(), own


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([b"", b"\0", b"\xff", b"}", b'"']))
def test_a_damaged_byte_costs_at_most_one_entry(stored, place, byte):
    _, content, whole = stored
    place %= len(content)
    latest, undelivered = journal.salvage(content[:place] + byte + content[place + 1 :])
    found = {*latest.values(), *undelivered}
    lost = {*whole.undelivered(), *whole.delivered_latest()} - found
    assert len(lost) <= 1
    assert latest["apnea"].state == "raised"


def test_a_journal_with_a_null_time_keeps_every_alarm(stored, tmp_path):
    (tmp_path / "alarms.json").write_bytes(stored[1].replace(b'"t":7.0', b'"t":null', 1))
    opened = journal.Journal(tmp_path)
    assert (opened.states, opened.undelivered()) == (stored[2].states, stored[2].undelivered())
    assert ("in part" in opened.problem, opened.delivered_latest()[0].t) == (True, 0)
    assert journal.Journal(tmp_path).problem is None


def test_a_version_1_journal_opens_whole(tmp_path):
    alarm = {"type": "alarm", "t": 71, "time": "2026-12-21T10:00:00.000Z", "alarm": "no_vitals"}
    alarm |= {"state": "raised", "priority": "high", "detail": None, "id": "a-1"}
    stored = {"version": 1, "latest": {"no_vitals": alarm}, "undelivered": [alarm]}
    (tmp_path / "alarms.json").write_text(json.dumps(stored))
    assert journal.Journal(tmp_path).undelivered() == [Alarm(**alarm)]


def test_changes_wait_in_order_across_a_restart_until_each_is_delivered(tmp_path):
    folder = tmp_path / "new" / "state"
    own = journal.Journal(folder)
    assert (own.problem, own.states, own.knows("apnea"), own.id_of("apnea")) == (
        None,
        {},
        False,
        None,
    )
    first, second, third = map(
        own.record, [change("apnea"), change("no_vitals"), change("apnea", "cleared")]
    )
    assert first == replace(change("apnea"), id=first.id)
    again = journal.Journal(folder)
    assert again.undelivered() == [first, second, third]
    assert again.states == {"apnea": "cleared", "no_vitals": "raised"}
    assert (again.knows("apnea"), again.id_of("apnea"), again.delivered_latest()) == (
        True,
        third.id,
        [],
    )
    again.delivered(second)
    again.delivered(second)  # a broker may answer twice
    assert (again.undelivered(), again.delivered_latest()) == ([first, third], [second])
    again.tidy()
    eventually(lambda: journal.Journal(folder).undelivered() == [first, third])


def test_an_id_is_never_given_twice_even_without_a_disk_and_one_that_exists_stays():
    runs = [journal.Journal(None) for _ in range(2)]
    ids = [own.record(change("apnea")).id for own in runs for _ in range(2)]
    assert [re.fullmatch(r"[0-9a-f]{12}-(\d)", own)[1] for own in ids] == ["1", "2", "1", "2"]
    assert (len(set(ids)), len(runs[0].undelivered()), runs[0].problem) == (4, 2, None)
    assert runs[0].record(replace(change("apnea"), id="a-1")).id == "a-1"


def test_with_no_broker_only_the_latest_states_are_kept(tmp_path):
    journal.Journal(tmp_path, queued=False).record(change("apnea"))
    again = journal.Journal(tmp_path)
    assert (again.states, again.undelivered()) == ({"apnea": "raised"}, [])


def test_a_full_journal_drops_minor_changes_first_and_never_an_alarms_latest(monkeypatch, caplog):
    monkeypatch.setattr(journal, "MAX_UNDELIVERED", 10)
    own = journal.Journal(None)
    changes = [("vitals_lost", "low")] + [("apnea", "high")] * 2 + [("sensor_fault", "medium")] * 50
    kept = [own.record(replace(change(name), priority=priority)) for name, priority in changes]
    assert own.undelivered() == kept[:3] + kept[-7:]
    assert (
        caplog.messages == ["the alarm journal is full; its oldest minor changes are dropped"] * 43
    )


class Card:
    """Stands in for the disk: it counts the writes, and can fail or stall."""

    def __init__(self, monkeypatch):
        self.writes, self.error, self.is_free = [], None, threading.Event()
        self.is_free.set()
        monkeypatch.setattr(journal, "write_atomically", self.write)

    def write(self, _, content):
        time.sleep(0.02)  # so that whoever does not wait for the write is always too early
        assert self.is_free.wait(10)
        if self.error:
            raise self.error
        self.writes.append(json.loads(content))


@pytest.fixture
def card(monkeypatch):
    own = Card(monkeypatch)
    monkeypatch.setattr(journal, "SAVE_WAIT_S", 10)
    yield own
    own.is_free.set()


def test_a_delivery_is_written_within_a_minute_or_on_closing(tmp_path, card, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now_s)
    monkeypatch.setattr(journal, "time", clock)
    now_s = 1000
    own = journal.Journal(tmp_path)
    alarms = [own.record(change(name)) for name in ("apnea", "no_vitals")]

    def waiting_on_disk():
        assert own._writer.wait(10)
        return [len(stored["undelivered"]) for stored in card.writes]

    own.delivered(alarms[0])
    now_s = 1060
    own.tidy()
    assert waiting_on_disk() == [0, 1, 2]
    now_s = 1061
    own.tidy()
    assert waiting_on_disk() == [0, 1, 2, 1]
    own.tidy(now=True)
    own.delivered(alarms[1])
    own.tidy(now=True)
    assert [len(stored["undelivered"]) for stored in card.writes] == [0, 1, 2, 1, 0]


def test_a_disk_that_fails_is_reported_and_written_again_once_it_works(tmp_path, card, caplog):
    card.error = OSError(errno.ENOSPC, "No space left on device")
    own = journal.Journal(tmp_path)
    assert own.problem == "cannot write the alarm journal: No space left on device"
    assert caplog.messages == [
        f"{own.problem}; until {tmp_path / 'alarms.json'} is mended, a restart loses alarms"
    ]
    alarm = own.record(change("apnea"))
    assert own.undelivered() == [alarm]
    card.error = None
    own.tidy(now=True)
    assert (own.problem, card.writes[-1]["latest"]["apnea"]["id"]) == (None, alarm.id)


def test_any_other_failure_of_a_write_holds_up_neither_the_alarm_nor_the_next_write(
    tmp_path, card, caplog
):
    own = journal.Journal(tmp_path)
    card.error = MemoryError()
    first = own.record(change("apnea"))
    card.error = None
    second = own.record(change("no_vitals"))
    assert (own.undelivered(), len(card.writes[-1]["undelivered"])) == ([first, second], 2)
    assert caplog.messages == ["the alarm journal could not be written"]


def test_a_stalled_card_is_waited_for_only_so_long_and_gets_every_change_later(
    tmp_path, card, monkeypatch
):
    own = journal.Journal(tmp_path)
    monkeypatch.setattr(journal, "SAVE_WAIT_S", 0.01)
    card.is_free.clear()
    first = own.record(change("apnea"))
    monkeypatch.setattr(journal, "SAVE_WAIT_S", 30)  # it is not waited for again
    second = own.record(change("no_vitals"))
    monkeypatch.setattr(journal, "CLOSE_S", 0.01)
    own.tidy(now=True)
    assert (own.undelivered(), len(card.writes)) == ([first, second], 1)
    assert own.problem == "the disk has stalled; a restart now can lose alarms"
    (thread,) = (own for own in threading.enumerate() if own.name == "alarm journal")
    assert thread.daemon  # or it would keep the process from ending
    card.is_free.set()
    thread.join(10)
    assert (own.problem, len(card.writes[-1]["undelivered"])) == (None, 2)


@pytest.mark.parametrize(("cut", "extent"), [(20, ""), (-3, " in part")])
def test_a_damaged_file_is_kept_aside_and_written_anew(stored, tmp_path, caplog, cut, extent):
    (tmp_path / "alarms.json").write_bytes(stored[1][:cut])
    problem = journal.Journal(tmp_path).problem
    (kept,) = tmp_path.glob("alarms.json.unreadable-*")
    assert problem == f"the alarm journal was unreadable{extent}; earlier alarms may be lost"
    assert (caplog.messages, kept.read_bytes()) == (
        [f"{problem}; it is kept as {kept}"],
        stored[1][:cut],
    )
    assert journal.Journal(tmp_path).states == (stored[2].states if extent else {})


def test_no_more_is_read_than_the_limit(stored, tmp_path, monkeypatch):
    (tmp_path / "alarms.json").write_bytes(stored[1])
    monkeypatch.setattr(journal, "MAX_BYTES", len(stored[1]) - 1)
    assert "unreadable in part" in journal.Journal(tmp_path).problem


def test_a_journal_that_cannot_be_opened_does_not_stop_the_alarms(tmp_path):
    (tmp_path / "alarms.json").mkdir()
    own = journal.Journal(tmp_path)
    alarm = own.record(change("apnea"))
    assert (own.undelivered(), own.problem) == (
        [alarm],
        "cannot write the alarm journal: Is a directory",
    )
