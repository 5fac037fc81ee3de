"""Where each old name leads. All paths are within `vitalradar`."""

from typing import NamedTuple


class Old(NamedTuple):
    home: str
    """What serves it now: `module`, or `module:name`."""
    replacement: str | None = None
    """What new code should use, if that is not the home. Spaces part several."""


METHODS = ("autocorrelation", "base", "cyclic", "spectral_peak", "subspace")
REPORTS = ("agreement_plot", "csv_rows", "plan_plot", "report", "summary")

MODULES = {
    "agreement": Old("reports.agreement"),
    "calibration": Old("scene.calibration", "calibrate"),
    "daemon.notify": Old("daemon.systemd"),
    "monitor.machine": Old("compat.machine", "monitor"),
    "monitor.observation": Old("evidence", "monitor"),
    "outputs.home_assistant": Old("outputs.mqtt.home_assistant"),
    "outputs.mqtt_client": Old("outputs.mqtt.client"),
    "outputs.narration": Old("outputs.console"),
    "outputs.report_figures": Old("compat.report_figures", "reports.report_figures"),
    **{f"outputs.{name}": Old(f"reports.{name}") for name in REPORTS},
    "vitals": Old("compat.vitals", "methods people scene subject"),
    "vitals.activity": Old("scene.activity"),
    "vitals.breathing": Old("compat.vitals.breathing", "processor:Processor"),
    "vitals.calibrate": Old("calibrate"),
    "vitals.chest": Old("compat.vitals.chest", "processor:Processor"),
    "vitals.demodulate": Old("intake.demodulate"),
    "vitals.follow": Old("people.follower"),
    "vitals.heart": Old("methods.comb"),
    "vitals.methods": Old("methods"),
    **{f"vitals.methods.{name}": Old(f"methods.{name}") for name in METHODS},
    "vitals.motion": Old("scene.motion"),
    "vitals.pauses": Old("compat.vitals.pauses", "processor:Processor"),
    "vitals.pipeline": Old("compat.vitals.pipeline", "processor:Processor"),
    "vitals.presence": Old("compat.vitals.presence", "processor:Processor"),
    "vitals.sensing": Old("compat.vitals.sensing", "processor:Processor"),
    "vitals.single_channel": Old("compat.vitals.single_channel", "processor:Processor"),
}
"""Modules that are gone."""

MQTT = ("MqttOutput", "CLOSE_S", "FIRST_RETRY_S", "LONGEST_RETRY_S", "POLL_S", "log")
REFERENCE = ("NAMES", "PLAUSIBLE_BPM", "MAX_ROWS")
WEB = ("WebPage", "FILES", "HEADERS", "Handler", "WAVEFORM_S", "log")

NAMES = {
    "daemon.journal": {"parse_alarm": Old("commands:parse_alarm")},
    "methods.comb": {"HANDICAP": Old("methods.comb:OFFSET")},
    "outputs.console": {"Narrator": Old("outputs.console:ConsoleLines")},
    "outputs.fleet": {"STALE_S": Old("outputs.fleet_device:STALE_S")},
    "outputs.mqtt": {name: Old(f"outputs.mqtt.output:{name}") for name in MQTT},
    "outputs.web": {name: Old(f"outputs.web.server:{name}") for name in WEB},
    "rescue.people": {"HARMONIC_ECHO": Old("multipath:MUCH_WEAKER")},
    "reports.agreement": {
        "read_reference": Old("compat.agreement:read_reference", "reports.reference:Reference"),
        "EPOCH_S": Old("compat.agreement:EPOCH_S", "reports.reference:Reference"),
        **{name: Old(f"reports.reference:{name}") for name in REFERENCE},
    },
    "reports.report": {"STATES": Old("reports.timeline:STATES")},
    "reports.report_figures": {
        "chest": Old("compat.report_figures:chest", "reports.report_figures:details"),
        "timeline": Old("compat.report_figures:timeline", "reports.report:Report"),
    },
}
"""Names that are gone from a module, by that module's present path."""

MEMBERS = {
    "daemon.journal": {"Journal.next_undelivered": "Journal.undelivered"},
    "outputs.mqtt.client": {"Connection.was_refused": "Connection.outcome"},
    "people.follower": {
        "Follower.anyone_near": "Follower.update",
        "Follower.is_near": "Follower.update",
    },
    "processor": {"Processor.pipeline": "Processor.snapshot"},
    "rescue.tracks": {"Tracker.update": "Tracker.match"},
}
"""Methods that are gone from a class, and what replaces each. Their code is in `members.py`."""
