"""Home Assistant: the discovery messages, and a state that changes only when it matters.

Its recorder stores every change, so its entities do not read the topics that tick each second.
Each alarm's entity reads a retained topic of its own. Unlike `alarm/<name>`, which is silent until
the first change, that one says `cleared` from the start, so the entity is never unknown.
"""

import json
from collections.abc import Mapping
from typing import Any

from ... import __version__
from ...commands import ACKNOWLEDGE_ALL
from ...config import Config, Zone
from ...events import (
    Alarm,
    AlarmName,
    AlarmState,
    Event,
    Presence,
    Rate,
    Status,
    Targets,
)
from .client import ROOT

HEARTBEAT_S = 30
EXPIRE_S = 75
# A rate is news once it has moved this far, and then at most this often.
REAL_CHANGE_BPM = {"respiration": 1.0, "heart_rate": 3.0}
MIN_INTERVAL_S = 5
# Movement stays on this long, as a motion sensor's does.
MOTION_HOLD_S = 10
ZONE_KEYS = ("occupancy", "motion", "respiration", "heart_rate")

Entity = tuple[str, str, dict[str, Any] | None]
"""Its component, its key, and its settings; or None to remove it."""


class HomeAssistant:
    """The entities of the whole device, or those of one zone."""

    def __init__(self, config: Config, zone: Zone | None = None) -> None:
        self._config, self._zone, self._alarms = config, zone, config.alarms_of(zone)
        self._base = f"{ROOT}/{config.device_id}/"
        self.state_topic = self._base + (f"state/zone/{zone.name}" if zone else "state")
        self.birth_topic = f"{config.mqtt.discovery_prefix}/status"
        self._state: dict[str, Any] = dict.fromkeys(
            ("presence", "motion", "respiration", "heart_rate", "people", "snr_db", "lost_samples")
        ) | {"pauses": 0}
        self._sent: dict[str, Any] = {}
        self._changed_t = dict.fromkeys((*REAL_CHANGE_BPM, "motion", "snr_db"), float("-inf"))
        self._sent_t = 0.0

    def update(self, event: Event, alarms: Mapping[AlarmName, AlarmState]) -> str | None:
        """The state to publish, if there is news or the heartbeat is due."""
        self._note(event)
        if not isinstance(event, Alarm) and event.type != "heart_rate":
            return None  # the second's other events are still to come
        state = self._state | {name: alarms.get(name, "cleared") for name in self._alarms}
        if state == self._sent and event.t - self._sent_t < HEARTBEAT_S:
            return None
        self._sent, self._sent_t = state, event.t
        return json.dumps(state)

    def discovery(self) -> list[tuple[str, str]]:
        """Retained (topic, payload) pairs. The state follows within a second."""
        self._sent = {}
        config = self._config
        shared = {
            "availability_topic": self._base + "availability",
            "device": {
                "identifiers": [f"{ROOT}_{config.device_id}"],
                "name": config.device_id,
                "model": f"vitalradar ({config.profile})",
                "sw_version": __version__,
            },
            "origin": {"name": ROOT, "sw_version": __version__},
        }
        return [
            (
                f"{config.mqtt.discovery_prefix}/{component}/{ROOT}_{config.device_id}/{key}/config",
                # An empty message removes an entity that an earlier config announced.
                json.dumps(own | shared | {"unique_id": f"{ROOT}_{config.device_id}_{key}"})
                if own
                else "",
            )
            for component, key, own in (
                self._of_zone(self._zone) if self._zone else self._entities()
            )
        ]

    def alarm_message(self, name: AlarmName, state: AlarmState) -> tuple[str, str]:
        return self._alarm_topic(name), json.dumps({"state": state})

    def _alarm_topic(self, name: AlarmName) -> str:
        return f"{self.state_topic}/{name}"

    def _note(self, event: Event) -> None:
        state, changed_t = self._state, self._changed_t
        if isinstance(event, Status):
            state["pauses"] = event.pauses
        if isinstance(event, Presence):
            if event.motion:
                changed_t["motion"] = event.t
            state["presence"] = event.state
            state["motion"] = event.t - changed_t["motion"] < MOTION_HOLD_S
        elif isinstance(event, Rate):
            old, new, age_s = state[event.type], event.rate_bpm, event.t - changed_t[event.type]
            moved = old and new and abs(new - old) >= REAL_CHANGE_BPM[event.type]
            if not (old and new) or age_s >= (MIN_INTERVAL_S if moved else HEARTBEAT_S):
                state[event.type], changed_t[event.type] = new, event.t
        elif isinstance(event, Targets):
            state["people"] = len(event.targets)
        elif isinstance(event, Status) and event.t - changed_t["snr_db"] >= 2 * HEARTBEAT_S:
            state["snr_db"] = event.snr_db and round(event.snr_db)
            state["lost_samples"], changed_t["snr_db"] = event.lost_samples, event.t

    def _of_zone(self, zone: Zone) -> list[Entity]:
        return [
            (component, f"{zone.name}-{key}", own and own | {"name": f"{zone.name}: {own['name']}"})
            for component, key, own in self._entities()
            if key in ZONE_KEYS or key in self._alarms
        ]

    def _entities(self) -> list[Entity]:
        config = self._config

        def reads(name: str, template: str, **more: Any) -> dict[str, Any]:
            source = {"state_topic": self.state_topic, "expire_after": EXPIRE_S}
            return {"name": name, "value_template": "{{ " + template + " }}"} | source | more

        def rate(name: str, key: str, unit: str, icon: str) -> dict[str, Any]:
            shown = {"unit_of_measurement": unit, "state_class": "measurement", "icon": icon}
            return reads(name, f"value_json.{key}", suggested_display_precision=0, **shown)

        def button(name: str, payload: str) -> dict[str, Any] | None:
            own = {"name": name, "command_topic": self._base + "command", "payload_press": payload}
            return own if config.mqtt.commands else None

        def alarm(name: AlarmName) -> dict[str, Any] | None:
            technical = name in ("sensor_fault", "vitals_lost")
            own = {
                "name": name.replace("_", " ").capitalize(),
                "state_topic": self._alarm_topic(name),
                "value_template": "{{ 'OFF' if value_json.state == 'cleared' else 'ON' }}",
                "device_class": "problem" if technical else "safety",
                "qos": 1,
            }
            unused = name in ("life_detected", "gone_quiet") and not is_probe
            return None if unused or name in config.alarms.disabled else own

        is_probe = config.profile == "rescue"
        occupied = "{'present': 'ON', 'absent': 'OFF'}.get(value_json.presence)"
        moving = (
            "None if value_json.presence == 'unknown' else 'ON' if value_json.motion else 'OFF'"
        )
        diagnostic = {"entity_category": "diagnostic"}
        snr = reads("Signal to noise", "value_json.snr_db", unit_of_measurement="dB", **diagnostic)
        pauses = reads("Breathing pauses", "value_json.pauses", state_class="total_increasing")
        acknowledge = ACKNOWLEDGE_ALL.model_dump_json(exclude_none=True)
        new_scan = button("New scan", '{"command":"new_scan"}')
        return [
            ("binary_sensor", "occupancy", reads("Occupancy", occupied, device_class="occupancy")),
            ("binary_sensor", "motion", reads("Motion", moving, device_class="motion")),
            ("sensor", "respiration", rate("Breathing rate", "respiration", "/min", "mdi:lungs")),
            ("sensor", "heart_rate", rate("Heart rate", "heart_rate", "bpm", "mdi:heart-pulse")),
            ("sensor", "people", reads("People found", "value_json.people") if is_probe else None),
            *(("binary_sensor", name, alarm(name)) for name in self._alarms),
            ("button", "acknowledge", button("Acknowledge", acknowledge)),
            ("button", "new_scan", new_scan if is_probe else None),
            ("sensor", "pauses", None if is_probe else pauses),
            ("sensor", "snr", snr),
            ("sensor", "lost", reads("Lost samples", "value_json.lost_samples", **diagnostic)),
        ]
