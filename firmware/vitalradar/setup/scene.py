"""The steps at the radar: aiming, zones and the empty scene."""

import math
import time
from contextlib import closing

from vitalradar_hal import InputError

from ..calibrate import MIN_SECONDS, Calibration, calibrate
from ..daemon.acquisition import live_blocks
from ..daemon.assemble import open_source
from ..people.zones import check_zones
from .aiming import aim
from .dialogue import Dialogue, say
from .draft import Draft
from .zones import Place, zones_around

UNATTENDED_AIM_S, LEAVING_S = 30, 8


def aim_and_offer_zones(
    dialogue: Dialogue, draft: Draft, seconds: float | None, names: list[str] | None
) -> None:
    """`names` are the zones' if the user has given them; with none, there are to be no zones."""
    config = draft.config(zones=())
    source = open_source(config)
    if seconds is None:
        seconds = math.inf if dialogue.is_attended else UNATTENDED_AIM_S * bool(names)
    places = []
    if seconds:
        say("", "Aim at the chest, with everyone still in their places. A rate takes about 20 s.")
        if dialogue.is_attended:
            say("Press Enter when the echo is as high as it goes.")
        places = aim(dialogue, source, config, seconds)
    if names == [] or config.profile == "rescue":
        draft.document.pop("zones", None)
    elif names and len(names) != len(places):
        raise InputError(
            f"--zones has {len(names)} names, but {len(places)} people were seen; "
            "aim for longer, with everyone still"
        )
    elif names or len(places) > 1:
        _offer_zones(dialogue, draft, places, names)
    check_zones(draft.config().zones, source.info)


def _offer_zones(
    dialogue: Dialogue, draft: Draft, places: list[Place], names: list[str] | None
) -> None:
    offered, has_zones = zones_around(places), bool(draft.document.get("zones"))
    question = f"{len(places)} people are seen. Give each a zone, with its own readings and alarms?"
    if not (names or dialogue.confirm(question, dialogue.is_attended and not has_zones)):
        return
    while True:
        own = names or [
            dialogue.ask(f"Name of the zone {place}:", "--zones", f"zone{number}")
            for number, place in enumerate(offered, 1)
        ]
        zones = [{"name": name} | zone for name, zone in zip(own, offered.values(), strict=True)]
        if not names:
            first = dialogue.choose(
                "Which is the main one?", {z["name"]: z for z in zones}, "", own[0]
            )
            zones.sort(key=lambda zone: zone is not first)
        try:
            config = draft.config(zones=zones)
            check_zones(config.zones, open_source(config).info)
            break
        except InputError as error:
            if names:
                raise
            say(f"That does not work: {error}")
            if not dialogue.confirm("Try other names?", False):
                return
    draft.document["zones"] = zones
    if any("angle_deg" in zone for zone in zones):
        say("Angles are true only after `vitalradar calibrate --receivers`; then run setup again.")


def measure_empty_scene(
    dialogue: Dialogue, draft: Draft, is_wanted: bool | None
) -> Calibration | None:
    config = draft.config()
    source = open_source(config)
    if config.profile == "rescue" or source.info.is_phase_only:
        return None  # neither uses one
    before = Calibration.load(source.info, config)
    question = "Measure the empty scene now? It helps to prove that someone has left."
    if is_wanted is None:
        is_wanted = dialogue.confirm(question, dialogue.is_attended and not before)
    source.keep_leakage()
    while is_wanted:
        if dialogue.is_attended:
            say(f"Everyone must leave the beam within {LEAVING_S} s.")
            time.sleep(LEAVING_S)
        say(f"Measuring the empty scene for {MIN_SECONDS} s.")
        try:
            with closing(live_blocks(source)) as blocks:
                made = calibrate(blocks, source.info, config, MIN_SECONDS)
            return made.model_copy(update={"rx_phases_deg": before and before.rx_phases_deg})
        except InputError as error:
            if not dialogue.is_attended:
                raise
            say(f"That did not work: {error}")
            is_wanted = dialogue.confirm("Try again?", True)
    return None
