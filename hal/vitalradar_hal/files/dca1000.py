"""The raw chirps that a DCA1000 card captures from a TI radar."""

import logging
from collections.abc import Generator
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np

from ..antennas import rx_positions_m
from ..errors import InputError
from ..source import Block, Samples, Source
from ..ti_config import TiConfig
from . import dca1000_layout as layouts
from .dca1000_stream import ByteStream, Chirps
from .options import FileOptions, TiLayout

log = logging.getLogger(__name__)

MAX_FRAME_VALUES = 1 << 23
# The layout is judged on this many words, and on chirps from this many places in the capture.
HEAD_WORDS, PLACES = 1 << 19, 64
NO_FIT = "it does not fit its config; name the config that it was captured with, by --radar-config"


class Dca1000(Source):
    """A frame is the mean of the first transmitter's chirps."""

    def __init__(self, path: Path, config: TiConfig, options: FileOptions) -> None:
        self._config, self._per_frame = config, config.loops * config.chirps_per_loop
        self.info = options.describe(
            sample_rate_hz=1e3 / config.period_ms,
            is_complex=config.is_complex,
            channels=config.receivers * config.samples,
            kind="fmcw",
            carrier_hz=config.carrier_hz,
            receiver_count=config.receivers,
            rx_positions_m=rx_positions_m("isk", config.receivers, config.carrier_hz),
            bandwidth_hz=config.bandwidth_hz,
        )
        if config.has_more_than_samples:
            raise InputError("its config streams more than the ADC's samples; capture only those")
        if 2 * self.info.channels * self._per_frame > MAX_FRAME_VALUES or config.samples % 2:
            raise InputError(NO_FIT)
        stream = ByteStream(path)
        self._chirps_of = cache(lambda words: Chirps(stream, words, config.has_header))
        self._layout = options.ti_layout or self._find_layout()
        self._chirps, spread = self._chirps_in(self._layout), self._spread(self._layout)
        if not len(spread):
            raise InputError(NO_FIT)
        self._lanes = self._lanes_in(self._layout, spread) or [*range(config.receivers)]
        order = options.iq_order or "iq"
        if config.is_complex and not options.iq_order:
            order = layouts.iq_order(self._unpack(spread, self._layout, self._lanes), config)
        self._is_mirrored = config.is_complex and order == "qi"
        self._first = -(-self._chirps.first // self._per_frame)
        self.frames = max(self._chirps.end // self._per_frame - self._first, 1)
        if self._chirps.end % self._per_frame:
            log.warning(
                "%s ends in the middle of a frame; it is cut short, or of another config", path.name
            )
        notes = {
            f"{config.receivers} receiver{'s' * (config.receivers > 1)}, {self._layout}": True,
            f"{order[0].upper()} first": config.is_complex,
            "against its config": config.is_complex and config.is_q_first == (order == "iq"),
            "in packets": stream.has_packets,
            "with a header on each chirp": self._chirps.has_headers,
        }
        self.findings = ", ".join(note for note, is_so in notes.items() if is_so)

    def blocks(self) -> Generator[Block, None, None]:
        config, lost = self._config, 0
        for frame in range(self._first, self._first + (self.frames or 0)):
            words = self._chirps.read(frame * self._per_frame, config.loops, config.chirps_per_loop)
            if not len(words := self._whole(words)):
                lost += 1
                continue
            z = self._unpack(words.mean(axis=0)[None], self._layout, self._lanes).reshape(1, -1)
            yield Block(z.conj() if self._is_mirrored else z, lost)
            lost = 0

    def _find_layout(self) -> TiLayout:
        """Of those under which the scene repeats, the one with the cleanest echoes."""
        config, scores = self._config, {}
        repeats = cache(self._repeats)
        for layout in get_args(TiLayout):
            spread = self._spread(layout)
            lanes = self._lanes_in(layout, spread)
            if len(spread) and lanes and repeats(self._chirps_in(layout)):
                is_stated = layout == config.layout
                clutter_db = layouts.clutter_db(self._unpack(spread, layout, lanes))
                scores[layout] = clutter_db - is_stated * layouts.STATED_LAYOUT_DB
        if not scores:
            raise InputError(
                "under no layout does its scene repeat from chirp to chirp; name the config that "
                "it was captured with by --radar-config, or pass --ti-layout and --iq-order"
            )
        best: TiLayout = min(scores, key=lambda layout: scores[layout])
        return best

    def _repeats(self, chirps: Chirps) -> bool:
        per_loop = self._config.chirps_per_loop
        width = per_loop * chirps.read(chirps.first, 1).shape[1]
        count = min(max(HEAD_WORDS // width, 4), (chirps.end - chirps.first) // per_loop)
        loops = self._whole(chirps.read(chirps.first, count * per_loop).reshape(count, width))
        return len(loops) > 1 and layouts.repeats(loops, self._config)

    def _chirps_in(self, layout: TiLayout) -> Chirps:
        return self._chirps_of(layouts.words_of(layout, self._config))

    def _spread(self, layout: TiLayout) -> Samples:
        """Chirps of the first transmitter from all over the capture, as words."""
        chirps, per_loop = self._chirps_in(layout), self._config.chirps_per_loop
        first = -(-chirps.first // per_loop) * per_loop
        every = max((chirps.end - first) // per_loop // PLACES, 1) * per_loop
        return self._whole(chirps.read(first, PLACES, every))

    def _lanes_in(self, layout: TiLayout, words: Samples) -> list[int]:
        """The receivers' rows among what is unpacked. Empty if the silent lanes rule it out."""
        used, receivers = layouts.lanes_in_use(words), self._config.receivers
        if layout == "four-lane":
            return used if len(used) == receivers else []
        return [*range(receivers)] if len(used) == layouts.LANES else []

    def _unpack(self, words: Samples, layout: TiLayout, lanes: list[int]) -> Samples:
        return np.asarray(layouts.unpack(words, layout, self._config)[:, lanes])

    def _whole(self, words: Samples) -> Samples:
        """The rows that lost nothing, with the sign of a converter of fewer than 16 bits."""
        words, half = words[~np.isnan(words).any(axis=1)], 1 << self._config.bits - 1
        return np.asarray(np.where(words >= half, words - 2 * half, words))
