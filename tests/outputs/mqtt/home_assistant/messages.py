"""Prints each profile's discovery messages and the states of a scene, for check.py."""

import json

from vitalradar.config import Config
from vitalradar.events import ALARM_NAMES
from vitalradar.outputs.mqtt.home_assistant import HomeAssistant
from vitalradar.processor import Processor
from vitalradar_hal.simulator import SCENES, Simulator


def messages(scene):
    config, source = Config(profile=scene.profile), Simulator(scene)
    assistant, processor = HomeAssistant(config), Processor(source.info, config)
    discovery = [(topic, payload) for topic, payload in assistant.discovery() if payload]
    events = (event for block in source.blocks() for event in processor.push(block))
    states = [assistant.update(event, processor.monitor.states) for event in events]
    alarms = [
        assistant.alarm_message(name, state)
        for name in ALARM_NAMES
        for state in ("raised", "acknowledged", "cleared")
    ]
    return {"discovery": discovery, "states": list(filter(None, states)), "alarms": alarms}


if __name__ == "__main__":
    print(json.dumps([messages(SCENES[name]) for name in ("driver", "sleeper", "rubble")]))
