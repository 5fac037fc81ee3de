"""Record the config's source as SigMF, until Ctrl-C or for a given time.

The recording is readable at every moment, so a kill or a full disk loses nothing already written.

example:
  vitalradar record -c /etc/vitalradar/config.yaml drive.sigmf-meta --seconds 120
"""

import argparse
import math
import signal
import sys
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

from vitalradar_hal import Block, DeviceError
from vitalradar_hal.files.sigmf_writer import SigmfWriter

from ..config_file import load_config
from ..daemon.acquisition import Acquisition
from ..daemon.assemble import open_source
from ..daemon.signals import STOP_SIGNALS, on_signals
from ..logs import printable
from ..processor import Processor
from ..scene.calibration import Calibration
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser, required=True)
    parser.add_argument("output", type=Path, metavar="OUTPUT")
    parser.add_argument("--seconds", type=options.number(1, 1e7, "s"), default=math.inf)
    parser.add_argument("--description", default="", metavar="TEXT")
    parser.add_argument("--events", action="store_true", help="print the live events too")
    options.add_force(parser)


def main(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config)
    source = open_source(config)
    info, acquisition, stop = source.info, Acquisition(source), threading.Event()
    processor = (
        Processor(info, config, Calibration.load(info, config)) if arguments.events else None
    )
    left = arguments.seconds * info.sample_rate_hz
    # 64 bits keep every sample exactly, so that a replay gives the live events.
    writer = SigmfWriter(
        arguments.output,
        info,
        arguments.description,
        overwrite=arguments.force,
        bits=64,
        profile=config.profile,
    )
    try:
        with on_signals(stop.set, signal.SIGHUP, *STOP_SIGNALS), writer:
            acquisition.start()
            while left > 0 and not stop.is_set() and (block := acquisition.take(0.1)) is not None:
                left -= block.lost * bool(writer.frames)  # a recording starts at its first sample
                samples = block.samples[: math.ceil(max(min(left, len(block.samples)), 0))]
                block = Block(samples, block.lost if writer.frames else 0, block.acceleration)
                left -= len(samples)
                if len(samples) and not writer.frames:
                    ago = timedelta(seconds=len(samples) / info.sample_rate_hz)
                    writer.set_start(datetime.now(UTC) - ago)
                writer.write(block)
                for event in processor.push(block) if processor else ():
                    print(event.to_json())
    except OSError as error:
        kept = f"{writer.frames / info.sample_rate_hz:.0f} s are kept in {writer.meta_path}"
        raise DeviceError(
            f"cannot write any more to {writer.data_path}: {error.strerror}; {kept}"
        ) from None
    finally:
        acquisition.stop()
        if not writer.frames:
            writer.discard()
    if not writer.frames:
        raise DeviceError("no samples came, so nothing was recorded; run `vitalradar doctor`")
    seconds = writer.frames / info.sample_rate_hz
    print(f"wrote {printable(writer.meta_path)}: {seconds:.0f} s", file=sys.stderr)
    return 0
