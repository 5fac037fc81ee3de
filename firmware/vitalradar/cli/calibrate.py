"""Measure the empty scene and store it in state_dir: leakage, noise and the PSNS pattern.

Nobody may be in the beam. The default estimator needs no calibration.

Zones with angles also need --receivers, afterwards, with one person seated straight ahead.

example:
  vitalradar calibrate -c /etc/vitalradar/config.yaml
"""

import argparse
from contextlib import closing
from pathlib import Path

from vitalradar_hal import InputError
from vitalradar_hal.files import open_recording

from ..calibrate import MIN_SECONDS, Calibration, calibrate, receiver_phases_deg
from ..config_file import load_config
from ..daemon.acquisition import live_blocks
from ..daemon.assemble import open_source
from ..daemon.signals import interruptible
from ..logs import printable
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser, required=True)
    parser.add_argument(
        "recording", nargs="?", type=Path, metavar="RECORDING", help="use this, not the source"
    )
    parser.add_argument("--seconds", type=options.number(MIN_SECONDS, 300, "s"), default=30)
    parser.add_argument(
        "--receivers", action="store_true", help="measure their phases, on a person straight ahead"
    )


def main(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config)
    if config.state_dir is None:
        raise InputError("the config has no state_dir to keep the calibration in; add one")
    source = open_recording(arguments.recording) if arguments.recording else open_source(config)
    info, seconds = source.info, int(arguments.seconds)
    before = Calibration.load(info, config)
    source.keep_leakage()
    is_device = source.speed is None and not arguments.recording
    with interruptible(), closing(live_blocks(source) if is_device else source.blocks()) as blocks:
        if not arguments.receivers:
            calibration = calibrate(blocks, info, config, seconds)
            phases_deg = before.rx_phases_deg if before else None
        elif before:
            calibration, phases_deg = before, receiver_phases_deg(blocks, info, seconds)
        else:
            raise InputError("there is no calibration to add to; run it without --receivers first")
    calibration = calibration.model_copy(update={"rx_phases_deg": phases_deg})
    print(f"wrote {printable(calibration.save(config.state_dir))}")
    return 0
