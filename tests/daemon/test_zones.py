"""Zones, through the daemon to each output, and over a restart."""

import csv
import json
from dataclasses import asdict, replace

import pytest

from tests.daemon.test_restart import earlier, edit
from tests.support import board
from tests.support.in_process import alarms, run_here
from tests.support.process import simulated
from tests.support.scenes import Part, save
from tests.support.waiting import eventually
from vitalradar.cli import main
from vitalradar.commands import Acknowledge
from vitalradar.config import Config
from vitalradar.daemon.journal import Journal
from vitalradar.events import Alarm
from vitalradar.outputs.fleet import Fleet
from vitalradar.outputs.mqtt.home_assistant import HomeAssistant
from vitalradar_hal import Block
from vitalradar_hal.simulator import SCENES, Person, Radar, Scene, Step
from vitalradar_hal.simulator.library import BED, SEATS

SIDES = [asdict(zone) for zone in BED]
LEFT, RIGHT = SCENES["bed"].people
ARREST = replace(SCENES["bed"], people=(LEFT, replace(RIGHT, script=(Step(45, "arrest"),))))
ROOM = {"profile": "room", "zones": SIDES}


def latched(folder, *zones):
    journal = Journal(folder, zones=("left", "right"))
    return [
        journal.record(Alarm(t=0, alarm="no_vitals", state="raised", priority="high", zone=zone))
        for zone in zones
    ]


@pytest.mark.slow
def test_each_zone_has_its_topics_and_the_plain_ones_miss_nothing(broker, subscribe, daemon):
    subscriber = subscribe(broker.port)
    running = daemon(port=broker.port, source=simulated("bed", 0, 115), **ROOM)
    assert running.wait() == 0
    eventually(lambda: "offline" in subscriber.texts("availability"))
    for zone in ("left", "right"):
        own = [event for event in running.events("respiration") if event["zone"] == zone]
        assert subscriber.events(f"zone/{zone}/respiration") == own
    assert subscriber.events("cab1/respiration") == subscriber.events("zone/left/respiration")
    assert subscriber.events("zone/right/alarm/apnea") == running.events("alarm")
    plain = [(own["state"], own.get("detail")) for own in subscriber.events("cab1/alarm/apnea")]
    assert plain == [("raised", "in zone right"), ("cleared", None)]
    for topic, was_up in {"state/apnea": True, "right/apnea": True, "left/apnea": False}.items():
        assert ({"state": "raised"} in subscriber.events(topic)) == was_up
    rates = [
        subscriber.events(f"state/zone/{zone}")[-1]["respiration"] for zone in ("left", "right")
    ]
    assert rates == pytest.approx([12, 16], abs=2)

    fleet = Fleet()
    for message in subscriber.messages:
        fleet.hear(message.topic, message.payload, 0)
        if message.topic.endswith("right/alarm/apnea"):
            break
    total, _, device, left, right = fleet.lines(0)
    assert ("0 s missed" in total, "APNEA" in device, "APNEA" in left) == (True, False, False)
    assert right.split()[0::6] == ["right", "APNEA"]


def test_with_no_journal_a_zones_alarm_is_taken_over_from_the_broker(
    broker, subscribe, daemon, tmp_path
):
    latched(tmp_path, "right")
    first = daemon(port=broker.port, state_dir=tmp_path, source=simulated("bed", 1), **ROOM)
    subscriber = subscribe(broker.port)
    eventually(lambda: subscriber.on("cab1/alarm/no_vitals"))
    first.kill()
    second = daemon(port=broker.port, source=simulated("bed", 5), **ROOM)
    eventually(lambda: len(second.events("presence")) > 10)
    assert [(own["alarm"], own["zone"]) for own in second.events("alarm")] == [
        ("no_vitals", "right")
    ]


def test_home_assistant_has_entities_for_each_zone_and_none_more_without_zones():
    def names(config, zone=None):
        found = HomeAssistant(config, zone).discovery()
        return {topic.split("/")[3]: json.loads(own) for topic, own in found if own}

    config = Config(zones=[asdict(zone) for zone in SEATS])
    driver, _, rear = (names(config, zone) for zone in config.zones)
    assert {key.removeprefix("rear-") for key in rear} == {
        *("occupancy", "motion", "respiration", "heart_rate", "apnea", "no_vitals", "vitals_lost"),
        *("tachycardia", "bradycardia", "tachypnea", "bradypnea", "left_behind"),
    }
    assert rear["rear-apnea"]["state_topic"] == "vitalradar/vitalradar/state/zone/rear/apnea"
    assert (len(driver), driver["driver-motion"]["name"]) == (11, "driver: Motion")
    assert names(config).keys() - names(Config()).keys() == {"left_behind"}
    assert "out_of_bed" in names(Config(profile="room", alarms={"out_of_bed_s": 600}))
    assert "out_of_bed" not in str(HomeAssistant(Config(profile="room")).discovery())


@pytest.mark.parametrize("by", ["zone", "id", "plain id", "name", "an old id"])
def test_an_acknowledgement_reaches_one_zone_or_all(tmp_path, by):
    _, right = latched(tmp_path, "left", "right")
    ids = {
        "id": right.id,
        "plain id": Journal(tmp_path, zones=("left", "right")).id_of("no_vitals"),
        "an old id": "x",
    }
    command = Acknowledge(
        command="acknowledge", alarm="all", id=ids.get(by), zone="right" if by == "zone" else None
    )
    events = run_here(
        Part(replace(ARREST, duration_s=1), 0, 1), commands=[command], state_dir=tmp_path, **ROOM
    )
    expected = {"zone": ["right"], "id": ["right"], "an old id": []}.get(by, ["left", "right"])
    assert [event.zone for event in events if event.type == "alarm"] == expected


@pytest.mark.slow
@pytest.mark.parametrize("keys", [ROOM, {"profile": "room"}], ids=["zones", "no zones"])
def test_an_arrest_during_a_power_cut_is_not_hidden_by_the_other_sleeper(tmp_path, keys):
    run_here(Part(ARREST, 0, 40), state_dir=tmp_path, **keys)
    edit(tmp_path, earlier(3600))
    events = run_here(Part(ARREST, 70, 110), state_dir=tmp_path, **keys)
    assert {name for _, name, _ in alarms(events)} == {"apnea", "no_vitals"}
    assert {event.zone for event in events if event.type == "alarm"} == {
        keys.get("zones") and "right"
    }
    rates = [own.rate_bpm for own in [e for e in events if e.type == "targets"][-1].targets]
    assert [*filter(None, rates)] == pytest.approx([12], abs=1.5)


def test_a_vehicle_that_wakes_with_its_driver_seated_still_knows_its_empty_seat(tmp_path):
    """The driver goes while samples are lost, so only the empty scene can prove it."""
    radar = Radar(carrier_hz=2.4e9, lost_s=((100, 115),), drift=0.002)
    scene = Scene(
        140, (Person(breath_mm=2, script=(Step(30, "enter"), Step(105, "leave"))),), radar
    )

    class Later(Part):
        def blocks(self):
            yield Block(self._samples[:4000])
            yield Block(self._samples[4000:], lost=1500)

    run_here(Part(scene, 0, 50), state_dir=tmp_path)
    edit(tmp_path, earlier(86400))
    for folder, state in ((tmp_path, "absent"), (tmp_path / "new", "unknown")):
        events = run_here(Later(scene, 60, 125), state_dir=folder)
        assert [event.state for event in events if event.type == "presence"][-1] == state


@pytest.mark.slow
def test_the_relay_drops_for_any_zone(daemon, tmp_path):
    cab = {"gpio_chip": board.GPIO_CHIP, "output_line": 23}
    running = daemon(source=simulated("bed", 15), cab=cab, **ROOM, **board.launcher(tmp_path))
    eventually(lambda: "cleared" in running.states("apnea"))
    eventually(lambda: "".join((tmp_path / "lines").read_text().split()[1::2]).lstrip("0") == "101")


@pytest.mark.slow
def test_analyze_gives_each_zone_its_summary_rows_and_part_of_the_report(tmp_path, capsys):
    (config := tmp_path / "c.yaml").write_text(json.dumps(ROOM))
    call = [
        "analyze",
        str(save(replace(SCENES["bed"], duration_s=90), tmp_path / "bed")),
        "-c",
        str(config),
    ]
    assert main([*call, "--report", str(tmp_path / "r.html")]) == 0
    _, left, right = capsys.readouterr().out.split("\nzone ")
    assert ["apnea raised" in own or "of 10 s or more" in own for own in (left, right)] == [
        False,
        True,
    ]
    assert ("present" in left, "of 90 s" in left, "in zone right" in left) == (True, True, False)
    page = (tmp_path / "r.html").read_text()
    assert "left: Someone is breathing; no alarm" in page and "right: Alarm: apnea" in page
    assert main([*call, "--format", "csv"]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    last = [(row["t"], row["zone"], row["targets"], row["alarms"]) for row in rows[-2:]]
    assert (len(rows), last) == (180, [("90", "left", "1", ""), ("90", "right", "1", "apnea")])
