"""A signal that is a chest's phase, which is all that the cheapest modules give."""

import logging
import math
import re
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..source import Block, Samples, Source
from .datatypes import BLOCK_VALUES
from .matrix import Matrix, Store
from .options import FileOptions

log = logging.getLogger(__name__)

PHASE = re.compile(r"(?<!\bin )(?<!quadrature )(?<!\bi )(?<!\bq )\b(total ?)?(phase|phi)\b")
DEGREES = re.compile(r"\b(deg|degrees?)\b|°")
TURNS = {"rad": math.tau, "deg": 360.0}
# A phase that usually moves further from one sample to the next cannot be followed. At random, it
# would move by a quarter of a turn.
LARGEST_USUAL_TURN = 1 / 8


def phase_unit(signal: Matrix, words: str, options: FileOptions) -> str | None:
    """None if the signal is no phase. `words` are those of its name."""
    is_named = options.phase is None and PHASE.search(words)
    if signal.is_complex or not (options.is_phase or is_named):
        return None
    unit = options.phase_unit or ("deg" if DEGREES.search(words) else "rad")
    head = signal.rows(0, BLOCK_VALUES)[:, 0]
    steps = np.diff(head[abs(head) < 1e30]) / TURNS[unit]
    if not len(steps) or np.median(abs(steps - np.rint(steps))) <= LARGEST_USUAL_TURN:
        return unit
    cause = f"as a phase in {unit} it jumps at random"
    if options.is_phase:
        raise InputError(f"{cause}; pass --phase-unit deg if it is in degrees, or else --no-phase")
    log.warning("%s, so it is read as a plain signal; for degrees pass --phase-unit deg", cause)
    return None


def unwrapped(signal: Matrix, unit: str) -> Matrix:
    """So that resampling draws no line across a wrap."""

    def chunks() -> Iterator[bytes]:
        last: Samples = np.zeros(0)
        for start in range(0, signal.shape[0], BLOCK_VALUES):
            values = signal.rows(start, start + BLOCK_VALUES)[:, 0].copy()
            is_known = abs(values) < 1e30
            joined = np.unwrap(np.concatenate([last, values[is_known]]), period=TURNS[unit])
            values[is_known], last = joined[len(last) :], joined[-1:]
            yield values.tobytes()

    store = Store()
    store.append(chunks())
    return store.matrix(0, np.dtype(float), signal.shape)


class OnUnitCircle(Source):
    def __init__(self, recording: Source, unit: str) -> None:
        info = recording.info
        if info.is_complex or info.channels > 1 or info.kind != "cw":
            raise InputError("--phase takes one real channel; name it with --columns")
        self._recording, self._per_unit = recording, math.tau / TURNS[unit]
        self.info = replace(info, is_complex=True, is_phase_only=True)
        self.describe_as(recording)

    def blocks(self) -> Generator[Block, None, None]:
        for block in self._recording.blocks():
            with np.errstate(invalid="ignore"):
                samples = np.exp(1j * self._per_unit * block.samples)
            yield replace(block, samples=samples)
