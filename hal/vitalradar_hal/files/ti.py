"""Captures of TI's radars: a DCA1000's raw chirps, and the demo's data port.

The DCA1000's layouts are those of TI's application report SWRA581.
"""

import logging
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np

from ..antennas import rx_positions_m
from ..errors import InputError
from ..source import Block, Samples, Source
from ..ti_config import TiConfig, read_config
from ..ti_frames import COMPLEX_RANGE_ITEMS, MAGIC, Frame, Parser
from .matrix import Matrix, MatrixRecording, Store
from .options import FileOptions

log = logging.getLogger(__name__)

HEAD_BYTES = 1 << 16
MAX_FRAME_VALUES = 1 << 23
MAX_GAP_S = 60
NAME_CONFIG = (
    "put its .cfg or Studio XML beside it under the same name, or pass --radar-config FILE"
)


def open_capture(path: Path, head: bytes, options: FileOptions) -> Source | None:
    """None for a file that is neither."""
    beside = (path.with_suffix(ending) for ending in (".cfg", ".xml", ".CFG", ".XML"))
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
        _dca1000(path, read_config(config), options)
        if config and (is_bin or options.radar_config)
        else None
    )


def _dca1000(path: Path, config: TiConfig, options: FileOptions) -> Source:
    info = options.describe(
        sample_rate_hz=1e3 / config.period_ms,
        is_complex=config.is_complex,
        channels=config.receivers * config.samples,
        kind="fmcw",
        carrier_hz=config.carrier_hz,
        receiver_count=config.receivers,
        rx_positions_m=rx_positions_m("isk", config.receivers, config.carrier_hz),
        bandwidth_hz=config.bandwidth_hz,
    )
    # With four lanes there is one for each receiver, whether that is on or not.
    lanes = 4 if config.has_four_lanes else config.receivers
    width = config.chirps_per_loop * lanes * config.samples * (1 + config.is_complex)
    loops = path.stat().st_size // (2 * width)
    if not loops or width * config.loops > MAX_FRAME_VALUES or config.samples % 2:
        raise InputError("it does not fit its config; name the config that it was captured with")
    if loops % config.loops:
        log.warning(
            "%s ends in the middle of a frame; it is cut short, or of another config", path.name
        )
    raw = Store(path.open("rb")).matrix(0, np.dtype("<i2"), (loops, width))

    def frame(index: int) -> Samples:
        """The mean of the first transmitter's chirps, as (receivers, samples)."""
        mean = raw.rows(index * config.loops, (index + 1) * config.loops).mean(axis=0)
        return _receivers(mean[: width // config.chirps_per_loop], config)

    is_swapped = config.is_complex and _is_swapped(frame(0))

    def read(rows: slice, _: slice) -> Samples:
        z = np.array([frame(index).ravel() for index in range(rows.start, rows.stop)])
        return z.conj() if is_swapped else z

    frames = max(loops // config.loops, 1)
    return MatrixRecording(Matrix((frames, info.channels), config.is_complex, read), info)


def _receivers(chirp: Samples, config: TiConfig) -> Samples:
    if config.has_four_lanes:
        parts = chirp.reshape(config.samples, -1, 4).transpose(1, 2, 0)[:, : config.receivers]
    elif config.is_complex:  # I0 I1 Q0 Q1
        parts = chirp.reshape(-1, 2, 2).transpose(1, 0, 2).reshape(2, config.receivers, -1)
    else:
        parts = chirp.reshape(1, config.receivers, -1)
    return np.asarray(parts[0] + 1j * parts[1] if config.is_complex else parts[0])


def _is_swapped(chirps: Samples) -> bool:
    """Tools differ in whether I or Q comes first. The strong echoes are near, so at low beats."""
    power = (abs(np.fft.fft(chirps * np.hanning(chirps.shape[1]))) ** 2).sum(axis=0)[2:-1]
    return bool(power[: len(power) // 2].sum() < power[len(power) // 2 :].sum())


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
