import json
import os
import pty
import re
import subprocess
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.process import COMMAND, simulated
from tests.support.waiting import eventually
from vitalradar.outputs.fleet import Fleet


def fleet_of(*messages):
    fleet = Fleet()
    for topic, payload in messages:
        raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        fleet.hear(f"vitalradar/{topic}", raw, now=0)
    return fleet


def test_alarms_come_first_and_a_silent_device_shows_no_old_rate():
    fleet = fleet_of(
        ("a/presence", {"t": 1, "state": "present"}),
        ("a/presence", {"t": 4, "state": "present"}),
        ("a/heart_rate", {"rate_bpm": 71.2}),
        ("z/alarm/apnea", {"state": "raised"}),
    )
    total, _, first, second = fleet.lines(now=1)
    assert "2 s missed" in total
    assert (first.split()[0], first.split()[-1]) == ("z", "APNEA")
    assert second.split() == ["a", "live", "present", "-", "71"]
    assert fleet.lines(now=6)[-1].split() == ["a", "SILENT", "-", "-", "-"]


def alarm(state="raised", minutes_ago=0, **more):
    moment = datetime.now(UTC) - timedelta(minutes=minutes_ago)
    return {"state": state, "time": moment.isoformat().replace("+00:00", "Z")} | more


def live(*names):
    return [(f"{name}/presence", {"t": 1, "state": "present"}) for name in names]


def test_thirty_technical_alarms_do_not_push_one_grave_alarm_off_the_screen():
    names = [f"bed{n:02}" for n in range(30)]
    lost = [(f"{name}/alarm/vitals_lost", alarm(minutes_ago=200)) for name in names]
    fleet = fleet_of(*live(*names, "well", "z"), *lost, ("z/alarm/no_vitals", alarm(minutes_ago=2)))
    _, _, first, second, *_, last = rows = fleet.table(now=1, rows=20, columns=79)
    assert (first.text.split(), first.tone) == (["z", "live", "2m", "NO_VITALS"], "high")
    assert (second.text.split()[-2:], second.tone) == (["3h20", "VITALS_LOST"], "low")
    assert (last.text, len(rows)) == ("12 more rows are hidden: 11 with alarms, 0 not live", 23)


def test_the_order_is_priority_then_unacknowledged_then_age():
    fleet = fleet_of(
        *live(*"abcdefg"),
        ("b/alarm/vitals_lost", alarm(minutes_ago=9000)),
        ("c/availability", b"offline"),
        ("d/alarm/tachycardia", alarm(minutes_ago=50)),
        ("e/alarm/no_vitals", alarm("acknowledged", 40)),
        ("f/alarm/vitals_lost", alarm(minutes_ago=99)),
        ("f/alarm/no_vitals", alarm(minutes_ago=1)),
        ("g/alarm/apnea", alarm(minutes_ago=5)),
    )
    assert [(line[0], line[68:]) for line in fleet.lines(now=1)[2:]] == [
        ("g", "5m APNEA"),
        ("f", "1m NO_VITALS, 1h39 VITALS_LOST"),
        ("e", "40m+ no_vitals(ack)"),
        ("d", "50m TACHYCARDIA"),
        ("c", ""),
        ("b", "6d VITALS_LOST"),
        ("a", ""),
    ]


def test_the_rows_of_zones_cost_no_device_with_an_alarm_its_own():
    zones = [(f"a/zone/z{n}/presence", {"state": "present"}) for n in range(6)]
    alarms = [
        (f"{where}/alarm/apnea", {"state": "raised"}) for where in ("a", "a/zone/z4", "b", "c")
    ]
    fleet = fleet_of(*zones, *alarms)
    for rows, shown in ((3, "a b c 6"), (4, "a z4 b c 5"), (9, "a z0 z1 z2 z3 z4 z5 b c")):
        assert [line.split()[0] for line in fleet.lines(1, rows)[2:]] == shown.split()


def test_only_a_new_high_alarm_counts_for_the_bell_and_acknowledging_keeps_its_age():
    fleet, counts = Fleet(), []
    for now, (name, event) in enumerate(
        [
            ("tachycardia", alarm(id="1")),
            ("apnea", alarm(id="2")),
            ("apnea", alarm(id="2")),
            ("apnea", alarm(id="3", target=2)),
            ("apnea", alarm("acknowledged", id="4")),
        ]
    ):
        fleet.hear(f"vitalradar/a/alarm/{name}", json.dumps(event).encode(), now)
        counts.append(fleet.high_alarms)
    assert counts == [0, 1, 1, 2, 2]
    assert fleet.lines(31)[-1].endswith("30s apnea(ack), 31s TACHYCARDIA")


def test_nothing_that_is_published_reaches_the_terminal_as_a_control_code():
    fleet = fleet_of(
        ("\x1b[2J/presence", {"t": 1, "state": "\x1b]0;x\x07"}),
        *(
            (f"b/{kind}", junk)
            for kind in ("presence", "heart_rate", "alarm/apnea")
            for junk in (b"\xff", b"[", [1], {"rate_bpm": "x", "t": "inf"})
        ),
    )
    assert all(line.isprintable() for line in fleet.lines(now=1))


@pytest.mark.slow
def test_watch_shows_live_devices(broker, subscribe, daemon):
    subscriber = subscribe(broker.port)
    for name, scene in (("cab1", "rest"), ("cab2", "arrest")):
        daemon(port=broker.port, device_id=name, source=simulated(scene, 40))
    eventually(lambda: subscriber.states("no_vitals"))
    command = [*COMMAND, "watch", "--port", str(broker.port), "--seconds", "2"]
    table = subprocess.check_output(command, text=True).strip().split("\n\n")[-1].splitlines()
    assert table[0].startswith("2 devices, 2 live, 1 with alarms")
    assert table[2].startswith("cab2") and "NO_VITALS" in table[2]
    assert abs(int(table[3].split()[3]) - 14) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("no_colour", ["", "1"])
def test_a_terminal_gets_colour_and_one_ring(broker, subscribe, daemon, no_colour):
    subscriber = subscribe(broker.port)
    daemon(port=broker.port, source=simulated("arrest", 40))
    eventually(lambda: subscriber.states("no_vitals") and subscriber.states("apnea"))
    ours, theirs = pty.openpty()
    command = [*COMMAND, "watch", "--port", str(broker.port), "--seconds", "4"]
    env, screen = os.environ | {"NO_COLOR": no_colour, "COLUMNS": "80", "LINES": "24"}, b""
    with subprocess.Popen(command, stdout=theirs, env=env), suppress(OSError):
        os.close(theirs)
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    assert (screen.count(b"\a"), b"\x1b[1;97;41mcab1" in screen) == (1, not no_colour)
    assert re.search(rb"cab1 +live .*\ds NO_VITALS", screen)
