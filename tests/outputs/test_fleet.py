import json
import subprocess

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
