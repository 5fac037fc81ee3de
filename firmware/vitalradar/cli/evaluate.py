"""Compare a recording's rates with a contact sensor's: coverage, mean error, Bland-Altman.

The reference is a table with a time column, in seconds since the recording's start, and a column
for the breathing rate, the heart rate or both. It may also be an EDF file. Dated files are aligned
by their dates.

example:
  vitalradar evaluate night.sigmf-meta --reference belt.csv --plot agreement.png
  vitalradar evaluate rest.sigmf-meta --beats r-peaks.csv
"""

import argparse
import json
import sys
from array import array
from pathlib import Path

import numpy as np

from vitalradar_hal import InputError
from vitalradar_hal.files import open_recording

from ..config import PROFILES
from ..events import Beat, Presence, Rate, zone_of
from ..logs import printable
from ..processor import Processor
from ..reports.agreement import Agreement
from ..reports.beats import BeatAgreement
from ..reports.playback import play
from ..reports.reference import Reference, read_beat_times
from ..reports.wall_clock import WallClock
from ..scene.calibration import Calibration
from . import options
from .progress import blocks_with_progress

# No beat is due before the first of these times, or in the last seconds.
WARM_UP_S, LATEST_S = 10, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING")
    add("--reference", type=Path, metavar="FILE", help="the rates")
    add("--beats", type=Path, metavar="FILE", help="the times of single heartbeats, in seconds")
    add(
        "--offset",
        type=options.number(-1e7, 1e7, "s"),
        metavar="S",
        help="added to its times, in place of aligning by dates",
    )
    add("--breathing-column", metavar="NAME")
    add("--heart-column", metavar="NAME")
    add("--profile", choices=PROFILES)
    options.add_config(parser)
    add("--format", choices=("summary", "json"), default="summary")
    add("--plot", type=Path, metavar="OUT.png", help="the Bland-Altman plot; also .svg or .pdf")
    options.add_force(parser)
    options.add_file_options(parser)


def main(arguments: argparse.Namespace) -> int:
    if not arguments.reference and (arguments.plot or not arguments.beats):
        raise InputError("give --reference FILE with the rates, or --beats FILE with no --plot")
    if arguments.plot:
        options.check_picture(arguments.plot, arguments.force)
    named = {"respiration": arguments.breathing_column, "heart_rate": arguments.heart_column}
    table = Reference(arguments.reference, named) if arguments.reference else None
    true_s = read_beat_times(arguments.beats, arguments.offset or 0) if arguments.beats else None
    beats: list[Beat] = []
    source = open_recording(arguments.recording, options.file_options(arguments))
    config = options.config_for(arguments, source)
    clock = WallClock(source.started, source.clock_steps)
    by_dates = table.offset_from(clock) if table and arguments.offset is None else None
    offset_s = by_dates or arguments.offset or 0
    reference = (
        {kind: (t + offset_s, own) for kind, (t, own) in table.rates.items()} if table else {}
    )
    read = {"recording": source.findings}
    if table:
        aligned = [] if by_dates is None else [f"by the dates, it starts at {by_dates:+.1f} s"]
        read["reference"] = "; ".join(table.notes + aligned)
    processor = Processor(source.info, config, Calibration.load(source.info, config))
    rates = {key: array("d") for key in ("t", *named)}
    blocks = blocks_with_progress(source, arguments.recording.name)
    for event in play(processor, blocks, source.info.sample_rate_hz):
        if zone_of(event) not in (None, config.first_zone):
            continue
        if isinstance(event, Presence):
            rates["t"].append(event.t)
        elif isinstance(event, Rate):
            rates[event.type].append(event.rate_bpm or np.nan)
        elif isinstance(event, Beat) and true_s is not None:
            beats.append(event)
    t = np.array(rates["t"])
    results = {
        kind: Agreement.of((t, np.array(rates[kind])), own) for kind, own in reference.items()
    }
    if results and not any(result.referenced_s for result in results.values()):
        if by_dates is not None:
            apart = f"{abs(by_dates) / 3600:.2f} hours {'after' if by_dates > 0 else 'before'}"
            raise InputError(
                f"the files do not overlap: the reference starts {apart} the recording; "
                "if a clock or a zone is wrong, pass --offset 0 to start them together"
            )
        raise InputError("the reference has no rate within the recording's time; check --offset")
    if arguments.plot:
        from ..reports.agreement_plot import save_agreement

        save_agreement(results, arguments.plot)
    figures = {kind: result.figures() for kind, result in results.items()}
    tables = [_table(figures)] if figures else []
    if true_s is not None:
        figures["beats"] = BeatAgreement.of(
            beats, true_s, WARM_UP_S, processor.monitor.t - LATEST_S
        ).figures()
        if not figures["beats"]["beats"]:
            raise InputError("none of the beats lies within the recording's time; check --offset")
        tables.append(_table({"beats": figures["beats"]}))
    said = "\n".join(f"{name:11}{printable(text)}" for name, text in read.items())
    if arguments.format == "json":
        print(said, file=sys.stderr)
    print(json.dumps(figures) if arguments.format == "json" else "\n\n".join([*tables, said]))
    return 0


def _table(figures: dict[str, dict[str, float | None]]) -> str:
    lines = [f"{'':18}" + "".join(f"{kind:>13}" for kind in figures)]
    for name in next(iter(figures.values())):
        shape = {"seconds": ".0f", "beats": ".0f"}
        shape |= dict.fromkeys(("coverage", "found", "unmatched"), ".1%")
        form = shape.get(name, ".2f")
        cells = ("-" if own[name] is None else format(own[name], form) for own in figures.values())
        lines.append(f"{name.replace('_', ' '):18}" + "".join(f"{cell:>13}" for cell in cells))
    return "\n".join(lines)
