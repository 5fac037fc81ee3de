"""Run the daemon's pipeline on recordings, as fast as it goes.

It reads SigMF, CSV and text, WAV, EDF, npy, npz, MATLAB, bare samples, and the files of Acconeer,
Infineon, TI and Novelda.

example:
  vitalradar analyze drive.sigmf-meta --profile seat
  vitalradar analyze log.csv --rate 100 --columns I,Q --report out.html
  vitalradar analyze night.sigmf-meta --profile room --edf night.edf
"""

import argparse
import json
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from vitalradar_hal import InputError, Source
from vitalradar_hal.atomic import write_atomically
from vitalradar_hal.files import open_recording

from ..config_file import load_config
from ..events import Event
from ..intake.chirps import strongest_echoes_m
from ..logs import printable
from ..reports.analysis import Analysis
from ..reports.csv_rows import CsvRows
from ..reports.summary import NOTICE, clock
from . import complain, options
from .progress import blocks_with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", type=Path, metavar="RECORDING")
    options.add_profile(parser)
    options.add_config(parser)
    parser.add_argument("--format", choices=("summary", "jsonl", "csv"), default="summary")
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="also write a page")
    parser.add_argument("--edf", type=Path, metavar="OUT.edf", help="also write EDF+")
    options.add_force(parser)
    options.add_file_options(parser)


def main(arguments: argparse.Namespace) -> int:
    load_config(arguments.config)  # a bad one is refused once, not for each file
    if arguments.report:
        if arguments.report.suffix.lower() not in (".html", ".htm"):
            raise InputError("--report must end in .html")
        options.check_output(arguments.report, force=True)
    if arguments.edf:
        if len(arguments.recordings) > 1 or arguments.edf.suffix.lower() != ".edf":
            raise InputError("--edf takes one recording, and a name that ends in .edf")
        options.check_not_read(arguments.edf, arguments.recordings[0])
        options.check_output(arguments.edf, arguments.force)
    failures, sections = 0, []
    rows = CsvRows(sys.stdout)
    for path in arguments.recordings:
        try:
            sections.append(_analyze(path, arguments, rows))
        except InputError as error:
            failures += 1
            complain(error, 2)
    if sections and arguments.report:
        from ..reports.report import page

        write_atomically(arguments.report, page(sections).encode())
    if sections and arguments.format == "summary":
        print(NOTICE)
    return 2 if failures else 0


def _analyze(path: Path, arguments: argparse.Namespace, rows: CsvRows) -> str:
    """Returns the recording's part of the report, if one is wanted."""
    source = open_recording(path, options.file_options(arguments))
    info, name = source.info, printable(path)
    config = options.config_for(arguments, source)
    analysis, reports = Analysis(source, config), {}
    summaries = analysis.summaries(_what_was_read(source))
    if arguments.report:
        from ..reports.report import Report  # plotting is slow to import

        reports = {
            zone: Report(analysis.processor, info, source.started, zone, source.clock_steps)
            for zone in summaries
        }
        analysis.add(reports)
    write_edf = analysis.edf(arguments.edf, arguments.force) if arguments.edf else list
    if arguments.format == "csv":
        rows.start(name, source.started, source.clock_steps)
    ending = f',"recording":{json.dumps(name)}}}' if len(arguments.recordings) > 1 else "}"
    writers: dict[str, Callable[[Event], None]] = {
        "csv": rows.publish,
        "jsonl": lambda event: print(event.to_json()[:-1] + ending),
    }
    lines_scroll = arguments.format in writers and sys.stdout.isatty()
    blocks = blocks_with_progress(source, path.name, not lines_scroll)
    analysis.run(blocks, writers.get(arguments.format))
    rows.close()
    about = f"{clock(analysis.processor.monitor.t)} of {info.kind} at {info.sample_rate_hz:.4g} Hz"
    about += f", profile {config.profile}"
    if arguments.format == "summary":
        texts = (f"zone {zone}\n" * bool(zone) + own.text() for zone, own in summaries.items())
        print(f"{name}: {about}", *texts, "", sep="\n")
    for written in write_edf():
        print(f"wrote {printable(written)}", file=sys.stderr)
    return "".join(own.section(name, about, summaries[zone]) for zone, own in reports.items())


def _what_was_read(source: Source) -> str:
    info, read = source.info, printable(source.findings)
    if info.kind == "fmcw":
        with closing(source.blocks()) as blocks:
            frames = next((block.samples for block in blocks if len(block.samples)), None)
        echoes_m = [] if frames is None else strongest_echoes_m(info, frames[0])
        return f"{read}; strongest echoes at {', '.join(f'{m:.2f}' for m in echoes_m) or 'no'} m"
    if info.kind == "radargram" and info.range_step_m:
        last_m = info.range_start_m + info.range_step_m * (info.bins - 1)
        return f"{read}; {info.range_start_m:.2f} to {last_m:.2f} m"
    return read
