"""Write a simulated scene as a SigMF recording, with its truth beside it.

example:
  vitalradar simulate driver drive.sigmf-meta --carrier 10.525e9
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

from vitalradar_hal import InputError
from vitalradar_hal.atomic import write_atomically
from vitalradar_hal.files.sigmf_writer import SigmfWriter
from vitalradar_hal.simulator import SCENES, Scene, Simulator, truth_of

from ..logs import printable
from . import options
from .progress import blocks_with_progress

RADAR_OPTIONS = {"carrier": "carrier_hz", "rate": "sample_rate_hz", "snr": "snr_db"}
PERSON_OPTIONS = {"breathing": "breathing_bpm", "heart": "heart_bpm"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number = options.number
    parser.add_argument("scene", nargs="?", choices=SCENES, metavar="SCENE")
    parser.add_argument("output", nargs="?", type=Path, metavar="OUTPUT", help="default: SCENE")
    parser.add_argument("--list", action="store_true", help="show the scenes")
    parser.add_argument("--seed", type=number(0, 2**32 - 1), default=0)
    parser.add_argument("--duration", type=number(1, 7 * 86400, "s"), metavar="SECONDS")
    parser.add_argument("--carrier", type=number(1e8, 3e11, "Hz"), metavar="HZ")
    parser.add_argument("--rate", type=number(4, 1e5, "Hz"), metavar="HZ", help="the sample rate")
    parser.add_argument("--snr", type=number(-40, 120), metavar="DB", help="in one sample")
    parser.add_argument("--breathing", type=number(2, 80), metavar="BPM")
    parser.add_argument("--heart", type=number(20, 240), metavar="BPM")
    options.add_force(parser)


def main(arguments: argparse.Namespace) -> int:
    if arguments.list:
        print("\n".join(f"{name:<16}{scene.about}" for name, scene in SCENES.items()))
        return 0
    if not arguments.scene:
        raise InputError("name a scene; `vitalradar simulate --list` shows them")
    scene = _adjusted(SCENES[arguments.scene], arguments)
    source, path = Simulator(scene), arguments.output or Path(arguments.scene)
    about = f"Simulated: {scene.about}"
    out = SigmfWriter(path, source.info, about, overwrite=arguments.force, profile=scene.profile)
    with out.whole_or_nothing():
        for block in blocks_with_progress(source, path.name):
            out.write(block)
        truth = json.dumps(truth_of(scene)).encode()
        write_atomically(out.meta_path.with_suffix(".truth.json"), truth)
    print(f"wrote {printable(out.meta_path)}: {scene.duration_s:g} s, for profile {scene.profile}")
    return 0


def _adjusted(scene: Scene, arguments: argparse.Namespace) -> Scene:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    radar, person = (
        {field: given[option] for option, field in names.items() if option in given}
        for names in (RADAR_OPTIONS, PERSON_OPTIONS)
    )
    return replace(
        scene,
        seed=int(arguments.seed),
        duration_s=arguments.duration or scene.duration_s,
        radar=replace(scene.radar, **radar),
        people=(*(replace(first, **person) for first in scene.people[:1]), *scene.people[1:]),
    )
