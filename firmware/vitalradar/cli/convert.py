"""Write any readable recording as SigMF, with what you say about it stored inside.

An output that ends in .edf is EDF+ instead: the chest's movement and both rates, with the pauses
and alarms as annotations.

example:
  vitalradar convert log.csv drive.sigmf-meta --rate 100 --carrier 24.125e9
  vitalradar convert night.sigmf-meta night.edf --profile room
"""

import argparse
from pathlib import Path

from vitalradar_hal import Source
from vitalradar_hal.files import open_recording
from vitalradar_hal.files.sigmf_meta import META, pair_of
from vitalradar_hal.files.sigmf_writer import SigmfWriter

from ..logs import printable
from ..reports.analysis import Analysis
from ..reports.wall_clock import WallClock
from . import options
from .progress import blocks_with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING")
    parser.add_argument("output", nargs="?", type=Path, metavar="OUTPUT", help="default: beside it")
    options.add_profile(parser)
    options.add_config(parser)
    options.add_force(parser)
    options.add_file_options(parser)


def main(arguments: argparse.Namespace) -> int:
    path = arguments.recording
    source = open_recording(path, options.file_options(arguments))
    output = arguments.output or path.with_suffix(META)
    (_write_edf if output.suffix.lower() == ".edf" else _write_sigmf)(source, output, arguments)
    return 0


def _write_edf(source: Source, output: Path, arguments: argparse.Namespace) -> None:
    options.check_not_read(output, arguments.recording)
    options.check_output(output, arguments.force)
    config = options.config_for(arguments, source)
    analysis = Analysis(source, config)
    write = analysis.edf(output, arguments.force)
    read = f"{printable(source.findings)}; profile {config.profile}"
    print(f"writing {printable(output)} from {read}", flush=True)
    analysis.run(blocks_with_progress(source, arguments.recording.name))
    for written in write():
        print(f"wrote {printable(written)}")


def _write_sigmf(source: Source, output: Path, arguments: argparse.Namespace) -> None:
    path, clock = arguments.recording, WallClock(source.started, source.clock_steps)
    for new in pair_of(output):
        options.check_not_read(new, path, *pair_of(path))
    description = f"Converted from {printable(path.name)}"
    print(f"writing {printable(pair_of(output)[0])} from {printable(source.findings)}", flush=True)
    # 64 bits hold the samples of every format exactly.
    writer = SigmfWriter(
        output,
        source.info,
        description,
        overwrite=arguments.force,
        bits=64,
        profile=getattr(arguments, "profile", None) or source.profile,
        started=source.started if clock.has_date else None,
    )
    with writer.whole_or_nothing():
        for block in blocks_with_progress(source, path.name):
            writer.write(block)
        for t in clock.steps_t if clock.has_date else ():
            if moment := clock.at(t):
                writer.set_date(t, moment)
    print(
        f"wrote {printable(writer.meta_path)}: {writer.frames / source.info.sample_rate_hz:.0f} s"
    )
