"""Reads the C header that Infineon's tools export: a radar's settings, and its register list."""

import re
from pathlib import Path

from ..antennas import rx_positions_m
from ..errors import InputError
from ..source import StreamInfo
from ..text import decode

MAX_BYTES = 1 << 18
EXPORT = "export it with Infineon's bgt60-configurator-cli, as docs/hardware.md shows"
# Older releases of the configurator call the sweep's ends LOWER and UPPER.
OLD_NAMES = {"LOWER_FREQ_HZ": "START_FREQ_HZ", "UPPER_FREQ_HZ": "END_FREQ_HZ"}
MAIN, SFCTL = 0x00, 0x06


def read_header(path: Path, max_samples: int) -> tuple[StreamInfo, dict[int, int]]:
    """The raw frames' description, and each register's value by its address."""
    try:
        with path.open("rb") as file:
            text = decode(file.read(MAX_BYTES))
    except OSError as error:
        raise InputError(
            f"cannot read source.registers {path}: {error.strerror}; {EXPORT}"
        ) from None
    text = re.sub(r"//.*|/\*[\s\S]*?\*/", "", text)
    found = re.findall(r"#define\s+\w*BGT60TRXX_CONF_(\w+)\s+\(?\s*([-+.\deE]+)", text)
    listed = re.findall(r"\b0[xX]([0-9A-Fa-f]{1,8})", text.partition("{")[2].partition("}")[0])
    registers = {int(word, 16) >> 25: int(word, 16) & 0xFFFFFF for word in listed}
    try:
        values = {OLD_NAMES.get(name, name): float(value) for name, value in reversed(found)}
        receivers, chirps, samples = (
            int(values[f"NUM_{name}"])
            for name in ("RX_ANTENNAS", "CHIRPS_PER_FRAME", "SAMPLES_PER_CHIRP")
        )
        low_hz, high_hz = values["START_FREQ_HZ"], values["END_FREQ_HZ"]
        rate_hz = 1 / values["FRAME_REPETITION_TIME_S"]
        is_whole = values["NUM_REGS"] == len(listed) and {MAIN, SFCTL} <= registers.keys()
    except (KeyError, ValueError, ArithmeticError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path} lacks the radar's settings or some registers; {EXPORT}")
    count = receivers * chirps * samples
    if count > max_samples or count % 2:
        raise InputError(
            f"{path} has {count} samples in a frame; export it with fewer chirps, so that they are "
            f"an even number up to {max_samples}, which the chip's FIFO holds"
        )
    info = StreamInfo(
        rate_hz,
        is_complex=False,
        channels=count,
        kind="fmcw",
        carrier_hz=(low_hz + high_hz) / 2,
        receiver_count=receivers,
        rx_positions_m=rx_positions_m("bgt60tr13c", receivers, (low_hz + high_hz) / 2),
        chirps=chirps,
        bandwidth_hz=abs(high_hz - low_hz),
    )
    return info, registers
