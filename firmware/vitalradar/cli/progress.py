"""A progress bar on stderr, when that is a terminal."""

import sys
from collections.abc import Iterator

from vitalradar_hal import Block, Source

from ..logs import printable


def blocks_with_progress(source: Source, label: str, wanted: bool = True) -> Iterator[Block]:
    if not (wanted and sys.stderr.isatty()):
        yield from source.blocks()
        return
    from tqdm import tqdm

    shape = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    with tqdm(total=source.frames, desc=printable(label), bar_format=shape, leave=False) as bar:
        for block in source.blocks():
            yield block
            bar.update(block.lost + len(block.samples))
