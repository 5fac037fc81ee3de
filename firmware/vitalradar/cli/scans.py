"""Print the rescue probe's log of scans as CSV: a row for each find, or for a scan without one.

example:
  vitalradar scans -c /etc/vitalradar/config.yaml > scans.csv
"""

import argparse
import csv
import sys

from vitalradar_hal import InputError

from ..config_file import load_config
from ..logs import printable
from ..outputs.scan_log import read_scans
from ..reports.csv_rows import as_text
from . import options

SCAN_COLUMNS = ("number", "started", "place", "listening_s", "result")
FIND_COLUMNS = (
    "id",
    "range_m",
    "distance_m",
    "position_m",
    "rate_bpm",
    "last_heard_s",
    "gone_quiet",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser, required=True)


def main(arguments: argparse.Namespace) -> int:
    state_dir = load_config(arguments.config).state_dir
    if state_dir is None:
        raise InputError("the config has no state_dir, so no log is kept; set one")
    scans, writer = read_scans(state_dir), csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(SCAN_COLUMNS + FIND_COLUMNS)
    for scan in scans:
        place = as_text(printable(scan.place))
        own = scan.number, scan.started.isoformat(), place, round(scan.listening_s), scan.result
        finds = [[getattr(find, name) for name in FIND_COLUMNS] for find in scan.finds]
        writer.writerows([*own, *find] for find in finds or [[None] * len(FIND_COLUMNS)])
    return 0
