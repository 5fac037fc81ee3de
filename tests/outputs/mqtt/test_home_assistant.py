import json
from dataclasses import replace

import pytest

from tests.outputs.mqtt.home_assistant.messages import messages
from tests.support.scenes import save
from vitalradar.cli import main
from vitalradar.events import ALARM_NAMES
from vitalradar_hal.simulator import SCENES, Person, Scene, Step


def test_one_device_has_every_entity_and_its_values_expire():
    discovery = messages(replace(SCENES["rest"], duration_s=2))["discovery"]
    found = {topic.split("/")[3]: json.loads(payload) for topic, payload in discovery}
    assert found.keys() >= {
        "occupancy",
        "motion",
        "respiration",
        "heart_rate",
        "acknowledge",
        "snr",
    }
    assert found.keys() >= {"apnea", "no_vitals", "bradycardia", "vitals_lost", "sensor_fault"}
    assert len({str(entity["device"]) for entity in found.values()}) == 1
    assert len({entity["unique_id"] for entity in found.values()}) == len(found)
    readings = [
        own for name, own in found.items() if name not in ALARM_NAMES and "state_topic" in own
    ]
    assert all("expire_after" in entity for entity in readings)
    assert "expire_after" not in found["no_vitals"]


@pytest.mark.slow
def test_a_steady_person_updates_only_at_a_slow_heartbeat():
    assert 20 <= len(messages(replace(SCENES["rest"], duration_s=600))["states"]) <= 75


def test_leaving_makes_the_rates_null_not_zero_or_stale():
    states = [json.loads(state) for state in messages(SCENES["leaves"])["states"]]
    assert any(state["heart_rate"] for state in states)
    last = states[-1]
    assert (last["presence"], last["respiration"], last["heart_rate"]) == ("absent", None, None)


@pytest.mark.slow
def test_the_summary_and_the_sensor_count_the_same_pauses(tmp_path, capsys):
    holds = Step(50, "hold_breath", 20), Step(110, "hold_breath", 5), Step(150, "hold_breath", 16)
    scene = Scene(200, (Person(script=holds),))
    assert main(["analyze", str(save(scene, tmp_path / "night"))]) == 0
    assert "2 of 10 s or more" in capsys.readouterr().out
    assert json.loads(messages(scene)["states"][-1])["pauses"] == 2
