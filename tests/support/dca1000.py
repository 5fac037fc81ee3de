"""Writes chirps as a DCA1000 does, after SWRA581, SPRUIJ4 and the SDK's hsiprotocol.h."""

import struct

import numpy as np

PAYLOAD = 1456


def words(z, layout, order="iq"):
    """From (chirps, receivers, samples) to (chirps, words)."""
    if layout == "four-lane":
        z = np.pad(z, ((0, 0), (0, 4 - z.shape[1]), (0, 0)))
    if layout == "four-lane" or "interleaved" in layout:
        z = z.transpose(0, 2, 1)
    if np.iscomplexobj(z):
        z = z.reshape(len(z), -1, 4 if layout == "four-lane" else 1 if "pairs" in layout else 2)
        z = np.concatenate([z.real, z.imag][:: 1 if order == "iq" else -1], axis=2)
    return z.reshape(len(z), -1).round().astype("<i2")


def hsi_header(payload_bytes, ident=0x0CDA0ADC0CDA0ADC, size=64):
    length = size - 16 + payload_bytes
    header = struct.pack(
        "<QHHIHH6BHH", ident, length & 0xFFF, length >> 12, 0, 0x744, size // 2,
        4, 2, 0, 2, 15, 1, 1, payload_bytes // 8,
    )  # fmt: skip
    return header.ljust(52, b"\0").ljust(size, b"\x0f")


def through_two_lanes(data):
    return np.frombuffer(data, "<i2").reshape(-1, 4)[:, [0, 2, 1, 3]].tobytes()


def with_headers(rows, is_sorted=False, size=64, per_frame=None):
    """With `per_frame`, the demo's own packet of points follows each frame."""
    arrange = bytes if is_sorted else through_two_lanes
    header = arrange(hsi_header(rows[0].nbytes, size=size))
    points = arrange(hsi_header(48, 0x09CC0CC909CC0CC9)) + bytes(range(48))
    return b"".join(
        header + row.tobytes() + points * bool(per_frame and n % per_frame == 0)
        for n, row in enumerate(rows, 1)
    )


def packets(data):
    pieces = ((at, data[at : at + PAYLOAD]) for at in range(0, len(data), PAYLOAD))
    return [
        struct.pack("<II", at // PAYLOAD + 1, len(piece)) + at.to_bytes(6, "little") + piece
        for at, piece in pieces
    ]
