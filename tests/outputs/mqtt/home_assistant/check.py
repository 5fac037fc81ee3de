"""Runs in Home Assistant's own venv: validates messages.py's output with its MQTT integration."""

import asyncio
import importlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import homeassistant
from homeassistant import const, core, loader
from homeassistant.helpers.template import Template

BLUEPRINT = Path(__file__).parents[4] / "config/home-assistant/vitalradar.yaml"


def install_requirements():
    """What Home Assistant would itself install on loading the integration."""
    root = Path(homeassistant.__file__).parent
    names, wanted = ["mqtt", "automation"], set()
    for name in names:
        manifest = json.loads((root / "components" / name / "manifest.json").read_text())
        wanted.update(manifest.get("requirements", []))
        names += [other for other in manifest.get("dependencies", []) if other not in names]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *sorted(wanted)], check=True)


async def check_blueprint(hass):
    """Validates it as an automation, and runs its action for an alarm and for `offline`."""
    from homeassistant.components.automation import config as automation
    from homeassistant.components.blueprint import models
    from homeassistant.components.mqtt import trigger
    from homeassistant.helpers import script
    from homeassistant.util import yaml

    blueprint = models.Blueprint(
        yaml.load_yaml(BLUEPRINT), schema=automation.AUTOMATION_BLUEPRINT_SCHEMA
    )
    assert not blueprint.validate()
    use = {"use_blueprint": {"path": "x.yaml", "input": {"notify_action": "notify.phone"}}}
    config = automation.PLATFORM_SCHEMA(models.BlueprintInputs(blueprint, use).async_substitute())
    variables = config["trigger_variables"].async_render(hass, None, limited=True)
    triggers = [trigger.TRIGGER_SCHEMA(own) for own in config["triggers"]]
    topics = [Template(own["topic"].template, hass).async_render(variables) for own in triggers]
    assert topics == ["vitalradar/+/alarm/+", "vitalradar/+/availability"]
    calls = []
    hass.services.async_register("notify", "phone", lambda call: calls.append(call.data))
    actions = script.Script(hass, config["actions"], "alarms", "automation")
    for ending in ("alarm/no_vitals", "availability"):
        fired = {"trigger": {"topic": f"vitalradar/cab1/{ending}"}}
        await actions.async_run(config["variables"].async_render(hass, fired), core.Context())
    assert [call["message"][:16] for call in calls] == ["Alarm: no vitals", "Offline: nobody "]
    assert all(call["data"]["push"]["sound"]["critical"] == 1 for call in calls)


async def check(cases):
    hass = core.HomeAssistant(tempfile.mkdtemp())
    loader.async_setup(hass)
    matcher = importlib.import_module("homeassistant.components.mqtt.discovery").TOPIC_MATCHER
    entities = 0
    for case in cases:
        for topic, payload in case["discovery"]:
            component = matcher.fullmatch(topic.removeprefix("homeassistant/"))["component"]
            schema = importlib.import_module(f"homeassistant.components.mqtt.{component}")
            given = json.loads(payload)
            assert schema.DISCOVERY_SCHEMA(dict(given)).keys() >= given.keys(), "a key was dropped"
            entities += 1
            if "value_template" in given:
                template = Template(given["value_template"], hass)
                own = [text for name, text in case["alarms"] if name == given["state_topic"]]
                render = template.async_render_with_possible_json_value
                assert not own or list(map(render, own)) == ["ON", "ON", "OFF"], topic
                shown = set(map(render, own or case["states"]))
                # "None" is how the integration is told that a state is unknown.
                if component == "binary_sensor":
                    assert shown <= {"ON", "OFF", "None"}, (topic, shown)
                else:
                    assert all(text == "None" or float(text) > -100 for text in shown), topic
    await check_blueprint(hass)
    await hass.async_stop(force=True)
    print(f"Home Assistant {const.__version__} accepts all {entities} entities and the blueprint")


if __name__ == "__main__":
    install_requirements()
    asyncio.run(check(json.load(sys.stdin)))
