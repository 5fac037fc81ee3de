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


def install_requirements():
    """What Home Assistant would itself install on loading the integration."""
    root = Path(homeassistant.__file__).parent
    names, wanted = ["mqtt"], set()
    for name in names:
        manifest = json.loads((root / "components" / name / "manifest.json").read_text())
        wanted.update(manifest.get("requirements", []))
        names += [other for other in manifest.get("dependencies", []) if other not in names]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *sorted(wanted)], check=True)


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
                shown = {template.async_render_with_possible_json_value(s) for s in case["states"]}
                # "None" is how the integration is told that a state is unknown.
                if component == "binary_sensor":
                    assert shown <= {"ON", "OFF", "None"}, (topic, shown)
                else:
                    assert all(text == "None" or float(text) > -100 for text in shown), topic
    await hass.async_stop(force=True)
    print(f"Home Assistant {const.__version__} accepts all {entities} entities and their templates")


if __name__ == "__main__":
    install_requirements()
    asyncio.run(check(json.load(sys.stdin)))
