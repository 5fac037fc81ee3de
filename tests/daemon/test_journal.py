"""The journal on a card that stalls, and after damage."""

import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.in_process import Collect, alarms
from tests.support.waiting import eventually
from vitalradar.config import Config
from vitalradar.daemon import journal
from vitalradar.daemon.assemble import assemble
from vitalradar.events import Alarm
from vitalradar_hal.simulator import SCENES, Simulator


def change(name, state="raised"):
    return Alarm(t=7, alarm=name, state=state, priority="high", detail='a {"brace"}')


def test_a_change_is_not_offered_before_it_is_on_disk(tmp_path, monkeypatch):
    own, offered = journal.Journal(tmp_path), []
    monkeypatch.setattr(journal, "SAVE_WAIT_S", 30)
    monkeypatch.setattr(journal, "write_atomically", lambda *_: offered.append(own.undelivered()))
    alarm = own.record(change("apnea"))
    assert (offered, own.undelivered()) == ([[]], [alarm])


def test_a_stalled_card_stops_neither_sensing_nor_the_alarm(
    broker, subscribe, tmp_path, monkeypatch
):
    subscriber, events, card = subscribe(broker.port), Collect(), threading.Event()
    config = Config(mqtt={"port": broker.port}, state_dir=tmp_path)
    daemon = assemble(config, Simulator(SCENES["arrest"]), stdout=False)
    daemon.outputs.append(events)
    monkeypatch.setattr("os.fsync", lambda _: card.wait())
    try:
        daemon.run()
        eventually(lambda: subscriber.states("no_vitals") == ["raised"])
    finally:
        card.set()
    assert "no_vitals" in str(alarms(events))
    assert "the disk has stalled" in str(events[-1].problems)
    eventually(lambda: daemon.journal.problem is None)
    assert journal.Journal(tmp_path).states["no_vitals"] == "raised"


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
    assert "in part" in opened.problem
    assert journal.Journal(tmp_path).problem is None
