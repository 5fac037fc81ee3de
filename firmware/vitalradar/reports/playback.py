"""Plays a recording through the pipeline at the cost of its samples, whatever lies between them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from vitalradar_hal import Block

from ..events import Event
from ..processor import Processor

# After this long with no samples, every window has run empty, and one second is like the next.
SETTLING_S = 60


def play(
    processor: Processor,
    blocks: Iterable[Block],
    rate_hz: float,
    every_event: Callable[[Event], None] | None = None,
) -> Iterator[Event]:
    """The events, but none from the middle of a long gap: there `t` jumps.

    `every_event` gets those too, and then the gap is worked through second by second.
    """

    def push(block: Block) -> Iterator[Event]:
        for event in processor.push(block):
            if every_event:
                every_event(event)
            yield event

    edge = math.ceil(SETTLING_S * rate_hz)
    for block in blocks:
        skipped_s = math.floor(block.lost / rate_hz) - SETTLING_S - 2
        if skipped_s > 0:
            nothing = block.samples[:0]
            yield from push(Block(nothing, edge))
            frames = processor.frames_in(skipped_s)
            if every_event:
                for _ in push(Block(nothing, frames)):
                    pass
            else:
                processor.skip(skipped_s)
            block = replace(block, lost=block.lost - edge - frames)
        yield from push(block)
