"""The command line. Each command is a module with `add_arguments` and `main`."""

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

# Threads only slow the small matrices here down. This must precede the first import of numpy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import vitalradar_native
from vitalradar_hal import DeviceError, InputError

from .. import __version__, logs

COMMANDS = {
    "setup": "find the radar, aim it, write the config and start the service",
    "run": "run the daemon",
    "demo": "run the daemon on a simulated scene, through a broker of its own",
    "analyze": "run the same pipeline on recordings",
    "evaluate": "compare the rates with a contact sensor's",
    "convert": "write any readable recording as SigMF",
    "simulate": "write a simulated recording",
    "record": "record the radar as SigMF",
    "doctor": "check the device, its signal and the broker",
    "calibrate": "measure and store the empty scene",
    "check-config": "check a config, or print the schema or an example",
    "watch": "show devices live from the broker",
    "plan": "plan a radar's range and check its RF exposure",
    "scans": "print the rescue probe's log of scans as CSV",
    "drop-relay": "switch the cab's output off, after the daemon has died",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for bad usage, config or input, and 1 for anything else."""
    words = list(sys.argv[1:] if argv is None else argv)
    logs.set_up(logging.INFO if words[:1] == ["run"] else logging.WARNING)
    try:
        arguments = _parser(words[0] if words else "").parse_args(words)
        status: int = arguments.main(arguments)
        if sys.stdout:
            sys.stdout.flush()
    except InputError as error:
        return complain(error, 2)
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Python would flush again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        where = error.filename or "the output"
        return complain(DeviceError(f"{where}: {error.strerror or error}; check the disk"), 1)
    except DeviceError as error:
        return complain(error, 1)
    except KeyboardInterrupt:
        return 1
    return status


def complain(error: Exception, status: int) -> int:
    print(f"vitalradar: {logs.printable(error)}", file=sys.stderr)
    return status


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vitalradar",
        description="Presence, breathing rate, heart rate and alarms from raw radar samples.\n"
        "Not a certified medical or safety device.",
        epilog="example:\n  vitalradar demo",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    version = f"vitalradar {__version__} (vector path: {vitalradar_native.best_path()})"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, formatter_class=parser.formatter_class)
        # Only the chosen command is imported, so none pays for another's libraries.
        if name == chosen:
            module = importlib.import_module(f".{name.replace('-', '_')}", __name__)
            command.description, _, examples = str(module.__doc__).partition("\nexample:")
            command.epilog = f"example:{examples}"
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser
