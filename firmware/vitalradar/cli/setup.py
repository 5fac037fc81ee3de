"""Find the radar, aim it, write the config, start the service and show the first readings.

It asks only what it cannot find out, and every answer has a flag. Run again, it keeps the earlier
answers and a copy of the old config. It sends nothing to a serial port that it has not recognised,
unless you name that port.

example:
  sudo vitalradar setup
  sudo vitalradar setup --yes --radar mr60bha2 --port /dev/ttyUSB0 --use room --broker hub
"""

import argparse
import logging
import secrets
import sys
from contextlib import ExitStack
from pathlib import Path

from vitalradar_hal import DeviceError

from ..config import PROFILES, Config
from ..daemon.doctor import examine
from ..daemon.signals import interruptible
from ..outputs.secret_files import read_secret
from ..setup import service
from ..setup.broker import choose_broker
from ..setup.dialogue import Dialogue, say
from ..setup.draft import Draft
from ..setup.first_readings import show_first_readings
from ..setup.page import page_address, set_up_page
from ..setup.radar import KINDS, choose_source
from ..setup.scene import aim_and_offer_zones, measure_empty_scene
from . import options

USES = {
    "seat: a driver's seat, with a dead-man alarm": "seat",
    "room: a bed or a room": "room",
    "rescue: a probe that listens for people under rubble": "rescue",
}
DOCTOR_S = 8
# A bed is further off than the A121's usual range ends.
A121_ROOM_M = 2.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, either = parser.add_argument, argparse.BooleanOptionalAction
    add("-c", "--config", type=Path, metavar="FILE", help=f"default: {service.CONFIG}")
    add("-y", "--yes", action="store_true", help="ask nothing, and take the usual answers")
    add("--radar", type=str.lower, choices=KINDS, help="default: the one that is found")
    add("--port", type=Path, action="append", default=[], help="its serial or SPI device")
    add("--use", "--profile", type=str.lower, choices=PROFILES)
    add("--name", metavar="ID", help="the device_id; default: the use and four random digits")
    add("--broker", metavar="ADDRESS", help="name, name:port or mqtts://name")
    add("--username", metavar="NAME", help="for the broker")
    add("--password-file", type=Path, metavar="FILE", help="it is copied beside the config")
    add("--page", metavar="ADDRESS", help="where the live page listens, or off; default: 0.0.0.0")
    add("--aim", type=options.number(0, 3600, "s"), metavar="SECONDS", help="default: until Enter")
    add("--zones", type=_names, metavar="A,B", help="for those seen, near to far; or none")
    add("--calibrate", action=either, help="measure the empty scene")
    add("--start", action=either, help="default: if `doctor` finds no failure")


def _names(text: str) -> list[str]:
    return [] if text.lower() in ("none", "no") else [name.strip() for name in text.split(",")]


def main(arguments: argparse.Namespace) -> int:
    for name in ("daemon", "scene"):  # setup says it better
        logging.getLogger(f"vitalradar.{name}").setLevel(logging.ERROR)
    dialogue = Dialogue(not arguments.yes and sys.stdin.isatty())
    draft = Draft(arguments.config or service.CONFIG)
    daemon = service.Service(draft.path)
    say("vitalradar is not a certified medical or safety device.")
    with interruptible(), ExitStack() as afterwards:
        afterwards.callback(draft.remove_unused_secrets)
        afterwards.callback(daemon.close)
        if daemon.stop():
            afterwards.callback(daemon.resume)
            say(f"{daemon.unit} is stopped: nobody is watched until setup ends.")
        _gather_answers(dialogue, draft, daemon, arguments)
        with daemon.as_its_user():
            aim_and_offer_zones(dialogue, draft, arguments.aim, arguments.zones)
            calibration = measure_empty_scene(dialogue, draft, arguments.calibrate)
        copy, config = draft.save(), draft.config()
        say("", f"Wrote {draft.path}" + f"; the old one is {copy}" * bool(copy))
        with daemon.as_its_user():
            if calibration and config.state_dir:
                calibration.save(config.state_dir)
            has_failed = _doctor_finds_a_failure(config)
        starts = arguments.start
        if starts is None:
            starts = not has_failed or dialogue.confirm("Start it all the same?", False)
        if starts:
            _start(draft, daemon)
        elif has_failed:
            raise DeviceError("a check has failed; mend what it says, and run setup again")
    return int(has_failed)


def _gather_answers(
    dialogue: Dialogue, draft: Draft, daemon: service.Service, arguments: argparse.Namespace
) -> None:
    document, earlier = draft.document, draft.config()
    source = choose_source(dialogue, draft.section("source"), arguments.radar, arguments.port)
    usual = None if draft.is_new else next(own for own in USES if USES[own] == earlier.profile)
    use = arguments.use or dialogue.choose("What is it for?", USES, "--use", usual)
    if source["type"] == "a121" and use == "room" and source is not document["source"]:
        source.setdefault("range_end_m", A121_ROOM_M)
    if use == "rescue":
        document.pop("zones", None)
    name = arguments.name or (
        f"{use}-{secrets.token_hex(2)}" if draft.is_new else earlier.device_id
    )
    document |= {"profile": use, "device_id": name, "source": source}
    if name != earlier.device_id or not earlier.state_dir:  # a state_dir is one device's for good
        document["state_dir"] = daemon.state_dir(draft.config().device_id)
    login = {"username": arguments.username} if arguments.username else {}
    if arguments.password_file:
        password = read_secret(arguments.password_file, "--password-file")
        login["password_file"] = draft.add_secret("mqtt-password", password)
    choose_broker(dialogue, draft, arguments.broker, login)
    set_up_page(draft, arguments.page)
    if draft.is_new:
        draft.save()  # if the radar fails, these answers need not be given again


def _doctor_finds_a_failure(config: Config) -> bool:
    say(f"Checking it, which takes {DOCTOR_S} s.")
    results = set()
    for check in examine(config, DOCTOR_S):
        say(check)
        results.add(check.result)
    return "FAIL" in results


def _start(draft: Draft, daemon: service.Service) -> None:
    config = draft.config()
    say("", f"Starting {daemon.unit or 'the daemon'}.")
    daemon.start()
    if config.mqtt.enabled:
        show_first_readings(config)
        if config.mqtt.home_assistant:
            say("", f"Home Assistant shows it as {config.device_id}, if it uses this broker.")
    if not daemon.unit:
        say(f"No unit reads this config, so it stops now. Run: vitalradar run -c {draft.path}")
    if config.web.enabled:
        say(f"The live page: {page_address(config.web)}")
