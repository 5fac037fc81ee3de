"""Captures of TI's radars: their kind, their config, and those of the demo's data port."""

import re
from collections.abc import Generator, Iterator
from pathlib import Path

from ..errors import InputError
from ..source import Block, Source
from ..ti_config import read_config
from ..ti_frames import COMPLEX_RANGE_ITEMS, MAGIC, Frame, Parser
from .dca1000 import Dca1000
from .options import FileOptions

HEAD_BYTES = 1 << 16
MAX_GAP_S = 60
CONFIG_ENDINGS = (".cfg", ".xml", ".mmwave.json", ".CFG", ".XML")
NAME_CONFIG = (
    "put its .cfg, Studio XML or .mmwave.json beside it under the same name, "
    "or pass --radar-config FILE"
)


def open_capture(path: Path, head: bytes, options: FileOptions) -> Source | None:
    """None for a file that is neither."""
    stems = path.stem, re.sub(r"_raw_\d+$", "", path.stem, flags=re.IGNORECASE)
    beside = (path.with_name(stem + ending) for stem in stems for ending in CONFIG_ENDINGS)
    config = options.radar_config or next(filter(Path.is_file, beside), None)
    with path.open("rb") as file:
        start = file.read(HEAD_BYTES)
    if MAGIC in start:
        return _Uart(path, config, options)
    is_bin = path.suffix.lower() == ".bin" and any(byte < 9 or byte == 255 for byte in head)
    if is_bin and not config:
        raise InputError(
            f"if this is a DCA1000 capture, {NAME_CONFIG}; for bare samples, pass --datatype TYPE"
        )
    return (
        Dca1000(path, read_config(config), options)
        if config and (is_bin or options.radar_config)
        else None
    )


class _Uart(Source):
    def __init__(self, path: Path, config: Path | None, options: FileOptions) -> None:
        self._path, parser, count = path, Parser(), 0
        for count, frame in enumerate(self._frames(parser), 1):  # noqa: B007
            if frame.items.keys() & COMPLEX_RANGE_ITEMS:
                break
        else:
            damaged = f" and {parser.damaged} damaged" if parser.damaged else ""
            raise InputError(
                f"it holds {count} whole frames{damaged} of a TI demo, with no complex range data "
                "and so no phase; capture again with `guiMonitor -1 0 0 0 1 0 0`"
            )
        if not config:
            raise InputError(f"this is a capture of a TI demo's data port; {NAME_CONFIG}")
        self.info = options.describe(**vars(read_config(config).range_bins()))
        if frame.range_bins(self.info) is None:
            raise InputError(f"its frames do not fit {config}; name the config that was sent")

    def blocks(self) -> Generator[Block, None, None]:
        last = None
        for frame in self._frames(Parser()):
            if (samples := frame.range_bins(self.info)) is not None:
                lost = 0 if last is None else frame.number - last - 1
                yield Block(
                    samples, lost if 0 <= lost < MAX_GAP_S * self.info.sample_rate_hz else 0
                )
                last = frame.number

    def _frames(self, parser: Parser) -> Iterator[Frame]:
        with self._path.open("rb") as file:
            while data := file.read(HEAD_BYTES):
                yield from parser.push(data)
        yield from parser.push(MAGIC)  # which ends the last frame
