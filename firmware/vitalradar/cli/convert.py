"""Write any readable recording as SigMF, with what you say about it stored inside.

example:
  vitalradar convert log.csv drive.sigmf-meta --rate 100 --carrier 24.125e9
"""

import argparse
from pathlib import Path

from vitalradar_hal import InputError
from vitalradar_hal.files import open_recording
from vitalradar_hal.files.cells import NO_DATE
from vitalradar_hal.files.sigmf_meta import META, pair_of
from vitalradar_hal.files.sigmf_writer import SigmfWriter

from ..logs import printable
from . import options
from .progress import blocks_with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING")
    parser.add_argument("output", nargs="?", type=Path, metavar="OUTPUT", help="default: beside it")
    options.add_force(parser)
    options.add_file_options(parser)


def main(arguments: argparse.Namespace) -> int:
    path = arguments.recording
    source = open_recording(path, options.file_options(arguments))
    output = arguments.output or path.with_suffix(META)
    read = [own for own in (path, *pair_of(path)) if own.exists()]
    if any(new.exists() and new.samefile(old) for new in pair_of(output) for old in read):
        raise InputError(f"{output} is the recording itself; choose another name")
    description = f"Converted from {printable(path.name)}"
    print(f"writing {printable(pair_of(output)[0])} from {printable(source.findings)}", flush=True)
    # 64 bits hold the samples of every format exactly.
    writer = SigmfWriter(
        output,
        source.info,
        description,
        overwrite=arguments.force,
        bits=64,
        profile=source.profile,
        started=source.started if source.started and source.started.date() != NO_DATE else None,
    )
    with writer.whole_or_nothing():
        for block in blocks_with_progress(source, path.name):
            writer.write(block)
    print(
        f"wrote {printable(writer.meta_path)}: {writer.frames / source.info.sample_rate_hz:.0f} s"
    )
    return 0
