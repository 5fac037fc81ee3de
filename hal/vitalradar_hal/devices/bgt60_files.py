"""Reads a BGT60's register list: Infineon's C header, or the text file that a DreamHAT+ comes with.

Only the registers count. What either file's other parts state is not what the chip samples.
"""

import re
from pathlib import Path

from ..errors import InputError
from ..text import decode
from .bgt60_registers import NEEDED, Registers

MAX_BYTES = 1 << 18
FIX = "export it again, or remove source.registers to use the built-in sweep"
TEXT_LINE = re.compile(
    r"^\s*\S+\s+(?:0x)?([0-9a-f]{1,4})\s+(?:0x)?([0-9a-f]{1,8})\s*$", re.I | re.M
)


def read_registers(path: Path) -> Registers:
    try:
        path = _list_at(path)
        with path.open("rb") as file:
            text = re.sub(r"//.*|/\*[\s\S]*?\*/", "", decode(file.read(MAX_BYTES)))
    except OSError as error:
        raise InputError(f"cannot read source.registers {path}: {error.strerror}; {FIX}") from None
    listed = re.findall(r"\b0[xX]([0-9A-Fa-f]{1,8})", text.partition("{")[2].partition("}")[0])
    pairs = [(int(word, 16) >> 25, int(word, 16)) for word in listed]
    pairs = pairs or [(int(key, 16), int(value, 16)) for key, value in TEXT_LINE.findall(text)]
    registers = {address & 0x7F: value & 0xFFFFFF for address, value in pairs}
    stated = re.search(r"_NUM_REGS\s+\(?\s*(\d{1,4})", text)
    if NEEDED - registers.keys() or (stated and int(stated[1]) != len(pairs)):
        raise InputError(f"{path} lacks some of the chip's registers; {FIX}")
    return registers


def _list_at(path: Path) -> Path:
    """A DreamHAT+ keeps each list in a folder, with a .json of the same settings."""
    if not path.is_dir() and path.suffix.lower() != ".json":
        return path
    found = sorted((path if path.is_dir() else path.parent).glob("*registers*.txt"))
    if len(found) != 1:
        raise InputError(
            f"{path} has {len(found)} register lists with it; "
            "name the .txt or .h file itself in source.registers"
        )
    return found[0]
