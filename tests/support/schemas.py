"""Holds every event of every test to the shipped JSON Schemas."""

import json
from importlib.resources import files

from jsonschema import Draft202012Validator

SCHEMAS = {
    path.name.removesuffix(".json"): json.loads(path.read_text())
    for path in (files("vitalradar") / "schemas").iterdir()
}
# Stricter than for users, so that a new field cannot go undescribed.
VALIDATORS = {
    name: Draft202012Validator(schema | {"additionalProperties": False})
    for name, schema in SCHEMAS.items()
}
_seen = set()


def check_events(events):
    for event in events:
        gist = repr([item for item in event.items() if item[0] not in ("t", "time")])
        if (key := (gist, type(event["t"]), type(event.get("time")))) not in _seen:
            VALIDATORS[event["type"]].validate(event)
            _seen.add(key)
