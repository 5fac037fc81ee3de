"""Novelda's module communication protocol: the two framings of its packets.

From novelda/Legacy-SW, MCPWrapper 1.3.1: protocol.c and xtserial_definitions.h.

    escaped:  START, payload, checksum, END; a flag byte inside is preceded by ESCAPE
    plain:    four MARK bytes, a 32-bit length, one unused byte, payload; it has no checksum
"""

import re
from functools import reduce
from operator import xor

START, END, ESCAPE = 0x7D, 0x7E, 0x7F
MARK = b"\x7c" * 4
PLAIN_HEADER = 9
MAX_PAYLOAD = 16384

OPENING = re.compile(rb"\x7d|\x7c{4}(?!\x7c)")
BODY = re.compile(rb"(?:[^\x7d-\x7f]|\x7f.)*+", re.DOTALL)


def encode(payload: bytes) -> bytes:
    body = payload + bytes([reduce(xor, payload, START)])
    return bytes([START]) + re.sub(rb"([\x7d-\x7f])", b"\x7f\\1", body) + bytes([END])


class Parser:
    """Skips whatever is not a sound packet, and holds a bounded number of bytes."""

    def __init__(self) -> None:
        self._held = b""

    def push(self, data: bytes) -> list[bytes]:
        held, at, payloads = self._held + data, 0, []
        while opening := OPENING.search(held, at):
            at = opening.start()
            payload, end = (_escaped if held[at] == START else _plain)(held, at)
            if end is None:
                break
            at = end
            if payload:
                payloads.append(payload)
        self._held = held[at:] if opening else held[max(at, len(held) - len(MARK)) :]
        return payloads


def _escaped(held: bytes, at: int) -> tuple[bytes | None, int | None]:
    """The payload, if it is sound, and where to go on; None there if more must arrive first."""
    body = BODY.match(held, at + 1, at + 2 * MAX_PAYLOAD)
    end = body.end() if body else at + 1
    is_open = end == len(held) or (end == len(held) - 1 and held[end] == ESCAPE)
    if is_open:
        # A stray START must not hold up the plain packets behind it.
        return None, at + 1 if MARK in held[at:] else None
    content = re.sub(rb"\x7f(.)", rb"\1", held[at + 1 : end], flags=re.DOTALL)
    if held[end] == END and len(content) > 1 and reduce(xor, content, START) == 0:
        return content[:-1], end + 1
    return None, at + 1


def _plain(held: bytes, at: int) -> tuple[bytes | None, int | None]:
    start = at + PLAIN_HEADER
    length = int.from_bytes(held[at + len(MARK) : start - 1], "little")
    # As a float, MARK is 5e36. So inside a packet it means that the packet was cut short.
    if length > MAX_PAYLOAD or MARK in held[at + 1 : start + length]:
        return None, at + 1
    if len(held) < start + length:
        return None, None
    return held[start : start + length], start + length
